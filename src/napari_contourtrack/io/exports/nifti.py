"""NIfTI. Its array is the stack transposed, so the planes are written in the order in which they come."""

import gzip
import json
import warnings
from pathlib import Path

import nibabel
import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.io.outlines.legends import NIFTI_COMMENT, listed
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project

_UNITS = {"m": "meter", "mm": "mm", "µm": "micron"}
_ALIGNED = 2  # the code of a world that is not a scanner's
_LONGEST_IN_VERSION_1 = 2**15 - 1


def write(project: Project, what: str, draft: Path, name: str) -> None:
    raster = Raster.of(project, what)
    raster.warn_if_uneven("NIfTI")
    header = _header(raster, what)
    if what == "labels" and project.legend:
        notes = json.dumps({"objects": listed(project.legend, project.objects)})
        header.extensions.append(nibabel.nifti1.Nifti1Extension(NIFTI_COMMENT, notes.encode()))
    with draft.open("wb") as file, gzip.GzipFile("", "wb", 1, file, mtime=0) if name.endswith(".gz") else file as out:
        header.write_to(out)
        for plane in raster.planes():
            out.write(plane.tobytes())


def _header(raster: Raster, what: str) -> nibabel.Nifti1Header:
    geometry, unit = raster.stack.geometry, raster.placement.unit
    affine = raster.affine[:, [2, 1, 0, 3]]
    if unit in METRES and unit not in _UNITS:
        affine[:3] *= METRES[unit] / METRES["mm"]
        unit = "mm"
    frames, rows, columns = raster.shape
    through_time = raster.kind is Kind.TIME or raster.timeline is not None
    header = nibabel.Nifti1Header() if max(raster.whole_shape) <= _LONGEST_IN_VERSION_1 else nibabel.Nifti2Header()
    header.set_data_dtype(raster.dtype)
    # The third axis is always a length.
    header.set_data_shape((columns, rows, 1, frames) if raster.kind is Kind.TIME else raster.whole_shape[::-1])
    if forms := geometry.nifti_forms:  # whichever a viewer trusts, it is the source's
        header.set_sform(forms.sform @ affine, forms.sform_code)
        header.set_qform(forms.qform @ affine, forms.qform_code)
    else:
        code = _ALIGNED if geometry.affine is None else geometry.nifti_code
        header.set_sform(affine, code)
        header.set_qform(affine, code)
        if not np.allclose(header.get_qform(), affine, atol=1e-3):  # a qform cannot hold the shear of a tilted gantry
            header["qform_code"] = 0
            warnings.warn(
                "The slices are sheared, as those of a tilted gantry are. NIfTI holds that, but ITK and 3D Slicer "
                "read it only from NRRD.",
                stacklevel=2,
            )
    if through_time:
        header["pixdim"][4] = raster.interval or 1
    header.set_xyzt_units(_UNITS.get(unit or "", "unknown"), "sec" if through_time and raster.interval else "unknown")
    header.set_intent("label" if what == "labels" else "none")
    header.set_slope_inter(1, 0)
    return header
