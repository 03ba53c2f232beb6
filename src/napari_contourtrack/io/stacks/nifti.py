"""NIfTI-1 and NIfTI-2. The stack is the file's array transposed, so that a frame is a stored slice."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.values import Calibration
from napari_contourtrack.io.stacks.volume import CHANNELS, Request, Volume, check_shape
from napari_contourtrack.model.axis import Axis
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind


def describe(path: Path, request: Request) -> Volume:
    image: Any = nibabel.load(path)
    if "sform_code" not in image.header:  # Analyze, which shares the extension .hdr
        raise ContourTrackError(f"{path.name} is not NIfTI, so its left and right are unknown. Convert it to NIfTI.")
    header, proxy = image.header, image.dataobj
    shape = (*map(int, image.shape), 1, 1)[: max(len(image.shape), 3)]
    check_shape(path, shape)
    length_unit, time_unit = header.get_xyzt_units()
    steps = np.linalg.norm(image.affine[:3, :3], axis=0)
    unit = "mm" if length_unit == "unknown" else length_unit  # as every viewer assumes
    axes = [Axis(name, Kind.SPACE, step, unit) for name, step in zip("xyz", steps, strict=True)]
    if len(shape) > 3:
        axes.append(Axis.of_time(shape[3], float(header.get_zooms()[3]), time_unit))
    axes += [CHANNELS, Axis("v"), Axis("w")][: len(shape) - len(axes)]
    axes, shape, stored = axes[::-1], shape[::-1], np.dtype(proxy.dtype)
    calibration = Calibration(float(proxy.slope), float(proxy.inter))
    if stored.names:  # RGB or RGBA
        axes, shape, stored = [*axes, CHANNELS], (*shape, len(stored.names)), np.dtype(np.uint8)
    file = Path(image.file_map["image"].filename)
    raw = Raw(file, shape, stored, int(proxy.offset), "gzip" if file.suffix.lower() == ".gz" else None)
    dtype, read = calibration.applied(raw, stored)
    volume = Volume(
        path,
        tuple(axes),
        shape,
        dtype,
        read,
        sequential=raw.packing is not None,
        affine=image.affine[:, [2, 1, 0, 3]],
        nifti_code=int(header["sform_code"] or header["qform_code"] or 1),
        files=(file,),
    )
    raw.check_length()
    return volume
