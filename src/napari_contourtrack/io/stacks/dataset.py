"""Files of named arrays, read by the CF conventions: NetCDF, HDF5 and Zarr groups."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from posixpath import basename, dirname
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.axes.coordinates import Coordinate, axes_and_places, axis_of, mapping_names, value_unit_of
from napari_contourtrack.geo.projection import is_mapping
from napari_contourtrack.io.stacks.cf_times import as_text, in_usual_units
from napari_contourtrack.io.stacks.cf_values import decoded
from napari_contourtrack.io.stacks.volume import ChoiceNeeded, Read, Request, Titles, Volume, check_shape, unnamed_axes
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.wording import by, some

_TIME_NAMES = ("time", "times")


@dataclass(frozen=True, eq=False)
class Variable:
    """
    Attributes:
        name: With its groups, as in "grid/rain".
        dims: None where the file does not name them.
        alias: Another name to ask for it by, such as a radar's quantity.
        offered: False if it opens only by name.
    """

    name: str
    dims: tuple[str, ...] | None
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    read: Read
    chunks: tuple[int, ...] | None = None
    alias: str | None = None
    offered: bool = True


def volume_of(path: Path, variables: Sequence[Variable], request: Request) -> Volume:
    chosen = _chosen(path, [variable for variable in variables if variable.dtype.kind in "biuf"], request)
    check_shape(path, chosen.shape)
    bare = unnamed_axes(chosen.shape)
    dims = chosen.dims or tuple(axis.name for axis in bare)
    dtype, read = decoded(chosen.read, chosen.dtype, chosen.attrs)
    volume = Volume(path, bare, chosen.shape, dtype, read, chosen.chunks)  # checks the limits before anything is read
    coordinates = _coordinates(chosen, dims, variables)
    axes, places = axes_and_places(dims, coordinates, chosen.attrs)
    if bare[-1].kind is Kind.CHANNEL and axes[-1].kind is Kind.UNKNOWN:
        axes[-1] = replace(axes[-1], kind=Kind.CHANNEL)
    if "element_size_um" in chosen.attrs:  # as Fiji and ilastik write it
        spatial = [k for k, axis in enumerate(axes) if axis.kind is not Kind.CHANNEL]
        for k, step in zip(spatial[::-1], np.ravel(chosen.attrs["element_size_um"])[::-1], strict=False):
            axes[k] = Axis(axes[k].name, Kind.SPACE, float(step), "µm")
    moments = (
        Axis("t", Kind.TIME, None, None, np.ravel(c.times.values), c.times.epoch)
        for c in coordinates
        if not c.dims and c.times
    )
    volume = replace(volume, value_unit=value_unit_of(chosen.attrs))
    return replace(volume, axes=tuple(axes), places=places, moment=next(moments, None))


def plain(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes with their text decoded."""
    return {key: value.decode(errors="replace") if isinstance(value, bytes) else value for key, value in attrs.items()}


def _chosen(path: Path, variables: Sequence[Variable], request: Request) -> Variable:
    images = [variable for variable in variables if len(variable.shape) > 1]
    if not images:
        raise ContourTrackError(f"{path.name} holds no array with rows and columns. Choose another file.")
    helpers = {name for v in variables for key in ("coordinates", "bounds") for name in _named(v, key)}
    offered = [
        v for v in images if v.offered and basename(v.name) not in helpers and not _is_place(v) and _has_plane(v)
    ] or images
    flags = {name for v in offered for name in _named(v, "ancillary_variables")}
    if request.variable is None:
        most = max(len(variable.shape) for variable in offered)
        found, lesser = ([v for v in offered if (len(v.shape) == most) == fullest] for fullest in (True, False))
    else:
        name, lesser = str(request.variable).strip("/"), []
        found = [v for v in images if v.name == name] or [v for v in images if name in (basename(v.name), v.alias)]
    if not found:
        listed = some(_titles(offered).values(), most=40)
        raise ContourTrackError(
            f"{path.name} has no variable {request.variable!r} with rows and columns. Choose from {listed}."
        )
    if not request.ask:  # quality flags and errors only accompany a measurement
        found = [variable for variable in found if basename(variable.name) not in flags] or found
    stacks = [variable.name for variable in lesser if len(variable.shape) > 2]
    if len(found) > 1 or (stacks and request.ask):
        raise ChoiceNeeded(f"{path.name} holds several variables", "variable", _titles(found), _titles(lesser))
    if stacks:
        taken = f"The variable {found[0].name} was opened, as it has the most axes. To open {some(stacks)}, give "
        warnings.warn(Message(taken, Option("variable"), "."), stacklevel=2)
    return found[0]


def _titles(variables: Sequence[Variable]) -> Titles:
    return {v.name: f"{v.name} ({f'{v.alias}, ' if v.alias else ''}{by(v.shape)})" for v in variables}


def _has_plane(variable: Variable) -> bool:
    """A profile through time has not."""
    return variable.dims is None or sum(axis_of(dim, ()).kind is not Kind.TIME for dim in variable.dims) > 1


def _named(variable: Variable, attribute: str) -> list[str]:
    return str(variable.attrs.get(attribute, "")).split()


def _is_place(variable: Variable) -> bool:
    return Coordinate(basename(variable.name), (), np.empty(0), variable.attrs).bearing is not None


def _coordinates(chosen: Variable, dims: tuple[str, ...], variables: Sequence[Variable]) -> list[Coordinate]:
    """Those in the variable's own group come last, so that they count before those of the groups around it."""
    size, coordinates = dict(zip(dims, chosen.shape, strict=True)), []
    for variable in sorted(variables, key=lambda variable: variable.name.count("/")):
        name = basename(variable.name)
        if variable is chosen or not _within(chosen.name, dirname(variable.name)):
            continue
        if is_mapping(variable.attrs) and (math.prod(variable.shape) == 1 or name in mapping_names(chosen.attrs)):
            coordinates.append(Coordinate(name, (), np.zeros(()), variable.attrs))
            continue
        named = name in (*dims, *_named(chosen, "coordinates")) or name.lower() in _TIME_NAMES
        if not (named or _is_place(variable) or str(variable.attrs.get("standard_name")).startswith("projection_")):
            continue
        is_text = variable.dtype.kind in "SUOT" and name.lower() in _TIME_NAMES
        in_letters = is_text and variable.dtype == "S1"  # a letter to an element
        own, shape = _dims_of(variable, size), variable.shape
        own, shape = (own[:-1], shape[:-1]) if in_letters else (own, shape)
        wanted = tuple(size.get(dim, -1) for dim in own)
        # Along NetCDF-4's unlimited dimension, a run that was stopped leaves a variable shorter than its times.
        is_own_time = name.lower() in _TIME_NAMES and variable.dims and dirname(variable.name) == dirname(chosen.name)
        is_longer = is_own_time and len(shape) == 1 and 0 < wanted[0] < shape[0]
        fits = wanted == shape or is_longer
        if (is_text or variable.dtype.kind in "biuf") and (fits or math.prod(shape) == 1):
            values = _all_of(variable)[: wanted[0]] if is_longer else _all_of(variable)
            values = values.view(f"S{variable.shape[-1]}")[..., 0] if in_letters else values
            values, attrs = (as_text(values), {}) if is_text else in_usual_units(values, variable.attrs)
            coordinates.append(Coordinate(name, own if fits else (), values, attrs))
    return coordinates


def _within(name: str, group: str) -> bool:
    return not group or name.startswith(f"{group}/")


def _dims_of(variable: Variable, size: Mapping[str, int]) -> tuple[str, ...]:
    """Plain HDF5 names none, so that only the lengths tell."""
    dims = tuple(size)
    if variable.dims is not None:
        return variable.dims
    if not _is_place(variable):
        return dims[: len(variable.shape)]
    if len(variable.shape) > 1:
        return dims[-2:]
    fitting = tuple(dim for dim in dims[-2:] if size[dim] == math.prod(variable.shape))
    is_latitude = Coordinate(basename(variable.name), (), np.empty(0), variable.attrs).bearing == "latitude"
    return fitting[:1] if is_latitude else fitting[-1:]


def _all_of(variable: Variable) -> np.ndarray:
    read = variable.read
    if variable.dtype.kind in "iuf":
        read = decoded(read, variable.dtype, variable.attrs, least=np.float64)[1]
    return np.array(read(tuple(slice(0, count) for count in variable.shape)), order="C")
