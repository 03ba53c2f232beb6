"""NRRD, in the left-posterior-superior space of ITK and 3D Slicer. pynrrd would need the whole image in memory."""

import gzip
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.io.exports.segments import segment_fields
from napari_contourtrack.measures.ruler import spelt
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.project import Project


def write(project: Project, what: str, draft: Path, name: str) -> None:
    raster = Raster.of(project, what)
    raster.warn_if_uneven("NRRD")
    for_slicer = what == "labels" and name.endswith(".seg.nrrd")
    fields = {
        "type": "float" if raster.dtype.kind == "f" else raster.dtype.name,
        "endian": sys.byteorder,
        "encoding": "gzip",
        **_geometry(raster, for_slicer),
    }
    lines = [f"{key}: {value}" for key, value in fields.items()]
    if for_slicer or (what == "labels" and project.legend):
        lines += segment_fields(project, raster.shape)
    with draft.open("wb") as file:
        file.write("\n".join(["NRRD0005", *lines, "", ""]).encode())
        with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
            for plane in raster.planes():
                packed.write(plane.tobytes())


def _geometry(raster: Raster, for_slicer: bool) -> dict[str, object]:
    """A segmentation of Slicer's has three axes in a named space, so times become its slices."""
    frames, rows, columns = raster.shape
    geometry, unit = raster.stack.geometry, raster.placement.unit
    affine = raster.affine
    if geometry.nifti_forms:  # NRRD has one place, and its readers are ITK's
        affine, unit = geometry.nifti_forms.itk @ affine, "mm"
    affine = (LPS_TO_RAS @ affine)[:3]
    directions = " ".join(_vector(affine[:, axis]) for axis in (2, 1, 0))
    fields: dict[str, object] = {"dimension": 3, "sizes": f"{columns} {rows} {frames}", "kinds": "domain domain domain"}
    if raster.timeline or (raster.kind is Kind.TIME and not for_slicer):
        last = f"{frames} {raster.timeline.count}" if raster.timeline else f"1 {frames}"
        # A "list", since ITK counts the kind "time" as a fourth axis of space, and refuses it.
        fields = {"dimension": 4, "sizes": f"{columns} {rows} {last}", "kinds": "domain domain domain list"}
        fields["labels"] = '"" "" "" "time"'
        fields |= {"spacings": f"nan nan nan {raster.interval}", "units": '"" "" "" "s"'} if raster.interval else {}
        directions += " none"
    fields |= (
        {"space dimension": 3} if geometry.affine is None and not for_slicer else {"space": "left-posterior-superior"}
    )
    fields |= {"space directions": directions, "space origin": _vector(affine[:, 3])}
    return fields | ({"space units": " ".join([f'"{spelt(unit)}"'] * 3)} if unit else {})


def _vector(values: Iterable[float]) -> str:
    return f"({','.join(np.format_float_positional(value + 0.0, trim='-') for value in values)})"
