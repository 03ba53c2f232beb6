"""Refuse a project that holds an impossible value now, as damaged, where it would fail later and say less.

Each check raises one of `DAMAGE`.
"""

import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.geo.projection import wkt_of
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.coerce import MAX_OBJECT
from napari_contourtrack.model.geometry import Geometry
from napari_contourtrack.model.outline import MAX_COORDINATE
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import PARENT, Record
from napari_contourtrack.model.stack import Stack

_NIFTI_CODES = range(6)
_OPTIONS = {"variable": str, "series": str | int, "fix": dict, "files": list}


def checked_project(project: Project, name: str) -> Project:
    """Checks all but the records' content, which a store reads only when it is needed."""
    _check_stack(project.stack)
    _require(type(project.axis) is int, "axis")
    _require(isinstance(project.preset, str | None), "preset")
    _require(project.seed >= 0, "seed")
    _require(all(type(frame) is int and 0 <= frame < project.shape[0] for frame in project.records), "frames")
    _require(are_objects(obj for drawn in project.keyframes.values() for obj in drawn), "keyframes")
    _require(are_objects(project.drafted), "draft")
    _require(are_objects(project.training.own), "training shapes")
    born: list[int] = []
    for mother, division in project.divisions.items():
        born += division.daughters
        has_daughters = len(division.daughters) > 0 and set(division.outlines) <= set(division.daughters)
        _require(has_daughters and are_objects([mother]) and mother not in division.daughters, "divisions")
    _require(are_objects(born) and len(set(born)) == len(born), "divisions")
    return replace(project, stack=_without_misfits(project.stack, name))


def check_record(record: Record) -> None:
    extras = record.extras
    _require(record.absent_since is None or record.absent_since >= 0, "end")
    _require(all(isinstance(name, str) for name in (*extras.columns, *extras.images)), "names")
    _require(all(isinstance(value, Real) for value in (*extras.columns.values(), *extras.between)), "columns")
    _require(extras.columns.get(PARENT, 0) % 1 == 0 and 0 <= extras.columns.get(PARENT, 0) <= MAX_OBJECT, "parent")
    for image in extras.images.values():
        _check_field(image, "fiu")
    if record.uncertainty is not None:
        _check_field(record.uncertainty, "u")


def are_objects(numbers: Iterable[Any]) -> bool:
    return all(type(obj) is int and 1 <= obj <= MAX_OBJECT for obj in numbers)


def _check_field(field: Field, kinds: str) -> None:
    grid = field.grid
    _require(field.values.ndim == 2 and field.values.dtype.kind in kinds, "image")
    _require(max(abs(grid.top), abs(grid.left), 0) <= MAX_COORDINATE and math.isfinite(grid.top + grid.left), "grid")
    _require(0 < grid.step * max(*grid.shape, 1) <= MAX_COORDINATE, "step")


def _check_stack(stack: Stack) -> None:
    geometry, timeline = stack.geometry, stack.geometry.timeline
    _require(stack.data.dtype.kind in "biuf", "type of pixel")
    _require(stack.units is None or all(isinstance(unit, str | None) for unit in stack.units), "units")
    _require(isinstance(stack.value_unit, str | None), "unit of values")
    _require(all(isinstance(name, str) for name in geometry.names), "names")
    _require(sorted(geometry.order) == [0, 1, 2] and all(type(axis) is int for axis in geometry.order), "order")
    _require(_is_along(stack.times, stack.data.shape[:1]), "times")
    if timeline:
        _require(_is_along(timeline.times, (timeline.count,)), "times")
        _require(_is_along(timeline.slice_times, (timeline.slices, timeline.count)), "times")
    if stack.source:
        options = stack.source.options
        _require(all(isinstance(value, _OPTIONS[name]) for name, value in options.items()), "source")  # type: ignore[arg-type]
        _require(all(isinstance(name, str) for name in options.get("files", ())), "source")
    _check_place(geometry)
    if geometry.geo is not None:
        _require(geometry.geo.crs is None or wkt_of({"crs_wkt": geometry.geo.crs}), "projection")


def _without_misfits(stack: Stack, name: str) -> Stack:
    """A stack that was made or cropped by hand may have been saved with these. That must not cost its outlines."""
    geometry = stack.geometry
    shape = (geometry.timeline.slices if geometry.timeline else stack.data.shape[0], *stack.data.shape[1:3])
    fits = [_is_along(each, (size,)) for each, size in zip(geometry.positions, shape, strict=True)]
    is_mapped = geometry.geo is None or _covers(geometry.geo, [shape[geometry.order.index(k)] for k in range(3)])
    is_spaced = all(isinstance(step, Real) and 0 < abs(float(step)) < math.inf for step in stack.spacing or ())
    if all(fits) and is_mapped and is_spaced:
        return stack
    warnings.warn(f"{name} has steps or coordinates that do not fit its stack, and opened without them.", stacklevel=2)
    first, second, third = (each if fit else None for each, fit in zip(geometry.positions, fits, strict=True))
    geometry = replace(geometry, positions=(first, second, third), geo=geometry.geo if is_mapped else None)
    return replace(stack, geometry=geometry, spacing=stack.spacing if is_spaced else None)


def _is_along(values: Any, shape: tuple[int, ...]) -> bool:
    return values is None or (values.shape == shape and values.dtype.kind in "fiumM")


def _check_place(geometry: Geometry) -> None:
    forms = geometry.nifti_forms
    matrices = [] if geometry.affine is None else [geometry.affine]
    if forms is not None:
        _require(len(matrices) == 1 and {forms.sform_code, forms.qform_code} <= {*_NIFTI_CODES}, "NIfTI header")
        matrices += [forms.sform, forms.qform, forms.itk]
    _require(geometry.nifti_code in _NIFTI_CODES, "NIfTI code")
    for matrix in matrices:
        _require(
            matrix.shape == (4, 4) and np.isfinite(matrix).all() and np.allclose(matrix[3], (0, 0, 0, 1)), "affine"
        )


def _covers(geo: GeoGrid, shape: list[int]) -> bool:
    return (geo.origins is None or len(geo.origins) == shape[0]) and all(
        values.dtype.kind in "fiu" and values.ndim == 3 and all(n in (1, shape[k]) for k, n in enumerate(values.shape))
        for values in (geo.east, geo.north)
    )


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"No project has such {what}")
