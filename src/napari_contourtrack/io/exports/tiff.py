"""TIFF: ImageJ's kind, or OME-TIFF if the name asks for it or ImageJ's cannot hold the image."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project

_CLASSIC_BYTES = 2**32 - 2**25


def write(project: Project, what: str, draft: Path, name: str) -> None:
    raster = Raster.of(project, what)
    big = math.prod(raster.whole_shape) * raster.dtype.itemsize > _CLASSIC_BYTES
    ome = ".ome." in name or big or raster.dtype.char not in "BHf"
    raster.warn_if_uneven("TIFF")
    wide = raster.dtype.itemsize > 4  # OME has no type for it
    options = {"metadata": raster.notes()} if wide else _ome(raster) if ome else _imagej(raster)
    with tifffile.TiffWriter(draft, bigtiff=big, ome=ome and not wide, imagej=not ome) as file:
        file.write(
            raster.planes(),
            shape=raster.whole_shape,
            dtype=raster.dtype,
            photometric="minisblack",
            compression="zlib",
            compressionargs={"level": 1},
            maxworkers=1,
            **options,
        )


def _axes(raster: Raster) -> str:
    return "TZYX" if raster.timeline else "TYX" if raster.kind is Kind.TIME else "ZYX"


def _imagej(raster: Raster) -> dict[str, Any]:
    steps, unit, known = raster.steps, raster.placement.unit, raster.placement.known
    metadata: dict[str, Any] = {"axes": _axes(raster)}
    options: dict[str, Any] = {"metadata": metadata}
    if unit and all(known[1:]):
        metadata["unit"] = unit.replace("µ", "u").encode("ascii", "ignore").decode()
        metadata |= {"spacing": steps[0]} if known[0] else {"zunit": "pixel"}
        options["resolution"] = 1 / steps[2], 1 / steps[1]
        if raster.stack.geometry.affine is None:  # ImageJ places an image by the index that lies at 0
            corner = -raster.placement.affine[:3, 3] / np.diag(raster.placement.affine[:3, 2::-1])
            metadata |= {f"{letter}origin": index for letter, index in zip("xyz", corner, strict=True) if index}
    if raster.interval:
        metadata["finterval"] = raster.interval
    if notes := raster.notes():
        metadata["Info"] = json.dumps(notes)
    return options


def _ome(raster: Raster) -> dict[str, Any]:
    metadata: dict[str, Any] = {"axes": _axes(raster)}
    unit = raster.placement.unit
    for letter, step, known in zip("ZYX", raster.steps, raster.placement.known, strict=True):
        if known and unit in METRES:
            metadata |= {f"PhysicalSize{letter}": step, f"PhysicalSize{letter}Unit": "in" if unit == "inch" else unit}
    if raster.interval:
        metadata |= {"TimeIncrement": raster.interval, "TimeIncrementUnit": "s"}
    if notes := raster.notes():
        metadata["Description"] = json.dumps(notes)
    return {"metadata": metadata}
