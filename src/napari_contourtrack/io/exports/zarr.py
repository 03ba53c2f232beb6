"""OME-Zarr 0.4, the version that most viewers read."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numcodecs
import numpy as np
import zarr
from zarr.core.sync import sync

from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project

_TILE = 1024
UNITS = {
    "nm": "nanometer",
    "µm": "micrometer",
    "mm": "millimeter",
    "cm": "centimeter",
    "m": "meter",
    "km": "kilometer",
    "inch": "inch",
}


@contextmanager
def writes_ended() -> Iterator[None]:
    """When one write fails, zarr's others go on, and would bring back the folder that is then removed."""

    async def others() -> None:
        await asyncio.gather(*(asyncio.all_tasks() - {asyncio.current_task()}), return_exceptions=True)

    try:
        yield
    except BaseException:
        sync(others())
        raise


@writes_ended()
def write(project: Project, what: str, draft: Path, name: str) -> None:
    raster = Raster.of(project, what)
    raster.warn_if_uneven("OME-Zarr")
    attributes: dict[str, Any] = {"multiscales": [_multiscale(raster, what)], "contourtrack": raster.notes()}
    geo = raster.stack.geo
    if geo and not geo.moves and geo.east.size + geo.north.size == sum(raster.shape[1:]):  # a vector each
        attributes["contourtrack"]["map"] = {"east": geo.east.tolist(), "north": geo.north.tolist(), "crs": geo.crs}
    if what == "labels":
        attributes["image-label"] = {
            "version": "0.4",
            "colors": [{"label-value": obj, "rgba": [*project.legend.rgb(obj), 255]} for obj in project.objects],
            "properties": [{"label-value": obj, "name": project.legend.title(obj)} for obj in project.objects],
        }
    array = zarr.create_group(str(draft), zarr_format=2, attributes=attributes).create_array(
        "0",
        shape=raster.whole_shape,
        dtype=raster.dtype,
        chunks=(*[1] * len(raster.whole_shape[:-2]), *(min(side, _TILE) for side in raster.shape[1:])),
        compressors=numcodecs.Blosc("zstd", 3),
        fill_value=0,
        chunk_key_encoding={"name": "v2", "separator": "/"},
    )
    for index, plane in zip(np.ndindex(raster.whole_shape[:-2]), raster.planes(), strict=True):
        if plane.any():
            array[index] = plane


def _multiscale(raster: Raster, what: str) -> dict[str, Any]:
    placement, scale, shift = raster.placement, raster.steps, [0.0] * 3
    if raster.stack.geometry.affine is None:  # a scan's world has other axes than its array
        scale, shift = np.diag(placement.affine[2::-1]).tolist(), placement.affine[2::-1, 3].tolist()
    unit = UNITS.get(placement.unit or "")
    axes = [
        {"name": name, "type": "space"} | ({"unit": unit} if unit and known else {})
        for name, known in zip("zyx", placement.known, strict=True)
    ]
    time = {"name": "t", "type": "time"} | ({"unit": "second"} if raster.interval else {})
    if raster.timeline:
        axes, scale, shift = [time, *axes], [raster.interval or 1.0, *scale], [0.0, *shift]
    elif raster.kind is Kind.TIME:
        axes[0], scale[0] = time, raster.interval or 1.0
    transforms = [{"type": "scale", "scale": scale}, {"type": "translation", "translation": shift}]
    datasets = [{"path": "0", "coordinateTransformations": transforms}]
    return {"version": "0.4", "name": what, "axes": axes, "datasets": datasets}
