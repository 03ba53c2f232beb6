"""Files of named arrays, read by the CF conventions: NetCDF, HDF5 and Zarr groups."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from posixpath import basename, dirname
from typing import Any

import numpy as np

from napari_contourtrack.io.reading import by, some
from napari_contourtrack.io.stacks.values import Calibration
from napari_contourtrack.io.stacks.volume import ChoiceNeeded, Key, Read, Volume, check_shape, unnamed_axes
from napari_contourtrack.model.axis import Axis
from napari_contourtrack.model.coordinates import Coordinate, axis_of, times_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind

_UNWRITTEN = 9.969209968386869e36  # what NetCDF leaves in floats that declare no fill value


@dataclass(frozen=True, eq=False)
class Variable:
    """
    Attributes:
        name: With its groups, as in "grid/rain".
        dims: None where the file does not name them.
    """

    name: str
    dims: tuple[str, ...] | None
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    read: Read
    chunks: tuple[int, ...] | None = None


def volume_of(path: Path, variables: Sequence[Variable], wanted: str | None) -> Volume:
    numeric = [variable for variable in variables if variable.dtype.kind in "biuf"]
    chosen = _chosen(path, numeric, wanted)
    check_shape(path, chosen.shape)
    bare = unnamed_axes(chosen.shape)
    dims = chosen.dims or tuple(axis.name for axis in bare)
    dtype, read = _decoded(chosen)
    volume = Volume(path, bare, chosen.shape, dtype, read, chosen.chunks)  # checks the limits before anything is read
    coordinates = _coordinates(chosen, dims, numeric)
    axes = [axis_of(dim, coordinates) for dim in dims]
    if bare[-1].kind is Kind.CHANNEL and axes[-1].kind is Kind.UNKNOWN:
        axes[-1] = replace(axes[-1], kind=Kind.CHANNEL)
    if "element_size_um" in chosen.attrs:  # as Fiji and ilastik write it
        spatial = [k for k, axis in enumerate(axes) if axis.kind is not Kind.CHANNEL]
        for k, step in zip(spatial[::-1], np.ravel(chosen.attrs["element_size_um"])[::-1], strict=False):
            axes[k] = Axis(axes[k].name, Kind.SPACE, float(step), "µm")
    moments = [times for c in coordinates if not c.dims and (times := times_of(c)) is not None]
    places = tuple(coordinate for coordinate in coordinates if coordinate.bearing and coordinate.dims)
    return replace(volume, axes=tuple(axes), places=places, moment=np.ravel(moments[0]) if moments else None)


def plain(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes with their text decoded."""
    return {key: value.decode(errors="replace") if isinstance(value, bytes) else value for key, value in attrs.items()}


def _chosen(path: Path, variables: Sequence[Variable], wanted: str | None) -> Variable:
    images = [variable for variable in variables if len(variable.shape) > 1]
    if wanted is None:
        helpers = {name for v in variables for key in ("coordinates", "bounds") for name in _named(v, key)}
        found = [v for v in images if basename(v.name) not in helpers and not _is_place(v)]
        found = [v for v in found if len(v.shape) == max(len(other.shape) for other in found)]
    else:
        name = str(wanted).strip("/")
        found = [v for v in images if v.name == name] or [v for v in images if basename(v.name) == name]
    if len(found) == 1:
        return found[0]
    if not images:
        raise ContourTrackError(f"{path.name} holds no array with rows and columns. Choose another file.")
    listed = some((f"{variable.name} ({by(variable.shape)})" for variable in found or images), most=12)
    if wanted is not None and not found:
        raise ContourTrackError(f"{path.name} has no variable {wanted!r} with rows and columns. Choose from {listed}.")
    titles = {variable.name: f"{variable.name} ({by(variable.shape)})" for variable in found or images}
    raise ChoiceNeeded(f"{path.name} holds several variables", "variable", titles)


def _named(variable: Variable, attribute: str) -> list[str]:
    return str(variable.attrs.get(attribute, "")).split()


def _is_place(variable: Variable) -> bool:
    return Coordinate(basename(variable.name), (), np.empty(0), variable.attrs).bearing is not None


def _coordinates(chosen: Variable, dims: tuple[str, ...], variables: Sequence[Variable]) -> list[Coordinate]:
    """Those in the variable's own group come last, so that they count before those of the groups around it."""
    size, coordinates = dict(zip(dims, chosen.shape, strict=True)), []
    for variable in sorted(variables, key=lambda variable: variable.name.count("/")):
        name, own = basename(variable.name), variable.dims
        related = name in (*dims, *_named(chosen, "coordinates")) or name.lower() == "time" or _is_place(variable)
        if variable is chosen or not related or not chosen.name.startswith(dirname(variable.name)):
            continue
        if own is None and _is_place(variable) and len(variable.shape) == 1:  # plain HDF5: only the length tells
            own = tuple(dim for dim in dims[-2:] if size[dim] == variable.shape[0])
        elif own is None:
            own = dims[-2:] if _is_place(variable) else dims[: len(variable.shape)]
        alone = math.prod(variable.shape) == 1 and tuple(map(size.get, own)) != variable.shape
        if alone or tuple(map(size.get, own)) == variable.shape:
            values = _decoded(variable)[1](tuple(slice(0, count) for count in variable.shape))
            coordinates.append(Coordinate(name, () if alone else own, values, variable.attrs))
    return coordinates


def _decoded(variable: Variable) -> tuple[np.dtype, Read]:
    attrs, stored, read = variable.attrs, variable.dtype, variable.read
    wrap = 0
    if str(attrs.get("_Unsigned", "")).lower() == "true" and stored.kind == "i":
        stored, wrap = np.dtype(f"u{stored.itemsize}"), 256**stored.itemsize
        read = partial(_cast, read, stored)

    def numbers(name: str) -> list[float]:
        try:
            return np.ravel(attrs.get(name, [])).astype(np.float64).tolist()
        except ValueError:  # a remark such as "none"
            return []

    def counts(name: str) -> list[float]:
        return [number % wrap if wrap else number for number in numbers(name)]

    scale, offset = (numbers("scale_factor") or [1.0])[0], (numbers("add_offset") or [0.0])[0]
    low, high = (counts("valid_range") or [-np.inf, np.inf])[:2]
    valid = np.array([*(counts("valid_min") or [low]), *(counts("valid_max") or [high])])
    limits = [np.asarray(attrs[name]) for name in ("valid_range", "valid_min", "valid_max") if name in attrs]
    if stored.kind != "f" and any(limit.dtype.kind == "f" for limit in limits):  # given as values, not as stored
        valid = np.sort((valid - offset) / scale) + (-0.5, 0.5)
    missing = counts("_FillValue") + counts("missing_value")
    if stored.kind == "f" and stored.itemsize > 2:
        missing.append(_UNWRITTEN)
    return Calibration(scale, offset, tuple(missing), (valid[0], valid[1])).applied(read, stored)


def _cast(read: Read, dtype: np.dtype, key: Key) -> np.ndarray:
    return read(key).astype(dtype)
