"""Images as CF NetCDF, on the source's grid."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack

LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
_MOST_FLAGS = 1000  # more would pass the size of an attribute


def write(project: Project, what: str, draft: Path, name: str) -> None:
    raster = Raster.of(project, what)
    stack, variable = raster.stack, _word(what)
    dims = _dimensions(stack)
    with created(draft) as file:
        file.dimensions = dict(zip(dims, raster.shape, strict=True))
        about: dict[str, Any] = _add_places(file, stack.geo, dims) if stack.geo else {}
        _add_axes(file, stack, dims)
        if what == "labels" and len(objects := project.objects) <= _MOST_FLAGS:
            about["flag_values"] = np.array([0, *objects], raster.dtype)
            about["flag_meanings"] = " ".join(["background", *(_word(project.legend.title(obj)) for obj in objects)])
        chunks = (1, *(min(side, 1024) for side in raster.shape[1:]))
        image = file.create_variable(variable, dims, raster.dtype, chunks=chunks, compression="gzip")
        image.attrs.update({"long_name": what, **about})
        for index, plane in enumerate(raster.planes()):
            image[index] = plane


@contextmanager
def created(draft: Path, **attributes: str) -> Iterator[Any]:
    """The file is made in memory, compressed as it is: HDF5 crashes the process when the disk runs full."""
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        file.attrs.update({"Conventions": "CF-1.10", "source": "napari-contourtrack", **attributes})
        yield file
    draft.write_bytes(content.getbuffer())


def add(file: Any, name: str, dims: tuple[str, ...], values: np.ndarray, **attributes: Any) -> None:
    dtype = h5py.string_dtype() if values.dtype == object else values.dtype
    file.create_variable(name, dims, dtype, data=values).attrs.update(attributes)


def add_times(file: Any, name: str, dim: str, times: np.ndarray) -> None:
    if times.dtype.kind != "M":
        seconds = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times
        return add(file, name, (dim,), np.asarray(seconds, float), long_name="time", units="s")
    origin = times.min().astype("M8[s]")
    units, seconds = f"seconds since {str(origin).replace('T', ' ')}", (times - origin) / np.timedelta64(1, "s")
    add(file, name, (dim,), seconds, standard_name="time", units=units, calendar="proleptic_gregorian")


def _word(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "_", text).strip("_") or "unnamed"


def _dimensions(stack: Stack) -> tuple[str, ...]:
    names = [_word(name) for name in stack.geometry.names]
    names = names if len(set(names)) == 3 else ["frame", "row", "column"]
    return ("time", *names[1:]) if stack.times is not None and "time" not in names else tuple(names)


def _add_axes(file: Any, stack: Stack, dims: tuple[str, ...]) -> None:
    """Those that the map has not described."""
    if stack.times is not None:
        add_times(file, dims[0], dims[0], stack.times)
    for axis, (dim, kind, along) in enumerate(zip(dims, stack.geometry.kinds, stack.geometry.positions, strict=True)):
        unit = stack.units[axis] if stack.units else None
        if dim not in file.variables and kind is not Kind.TIME and stack.spacing and unit in (*METRES, DEGREE):
            along = np.arange(stack.data.shape[axis]) * stack.spacing[axis] if along is None else along
            add(file, dim, (dim,), np.asarray(along, float), units=str(unit).replace("µ", "u"))


def _add_places(file: Any, geo: GeoGrid, dims: tuple[str, ...]) -> dict[str, str]:
    """Returns the attributes by which the image refers to them."""
    kinds, about, auxiliary = {"lon": LONGITUDE, "lat": LATITUDE}, {}, []
    if geo.crs:
        from pyproj import CRS

        crs = CRS(geo.crs)
        add(file, "crs", (), np.zeros((), np.int32), **crs.to_cf())
        about["grid_mapping"], metres = "crs", crs.axis_info[0].unit_conversion_factor
        units = {1.0: "m", 1000.0: "km"}.get(metres, f"{metres!r} m")
        kinds = {
            name: {"standard_name": f"grid_{angle}", "units": "degrees"}
            if crs.is_geographic
            else {"standard_name": f"projection_{name}_coordinate", "units": units}
            for name, angle in (("x", "longitude"), ("y", "latitude"))
        }
    places = (geo.east, geo.north) if geo.crs else (geo.longitude, geo.latitude)
    for (name, attributes), values in zip(kinds.items(), places, strict=True):
        own = tuple(dim for dim, side in zip(dims, values.shape, strict=True) if side > 1)
        if len(own) == 1 and own[0] not in (dims[0], *file.variables):
            name = own[0]
        else:
            name = f"{name}_of_pixel" if name in dims else name
            auxiliary.append(name)
        add(file, name, own, values.squeeze(), **attributes)
    return about | ({"coordinates": " ".join(auxiliary)} if auxiliary else {})
