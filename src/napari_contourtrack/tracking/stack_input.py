"""From any array to a `Stack` with its tracking axis first."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from typing import Any

import dask.array as da
import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES, PIXEL
from napari_contourtrack.axes.coordinates import axis_of, stack_from_xarray
from napari_contourtrack.axes.placement import UNNAMED, kinds_of, units_of
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.geometry import Kind, permuted
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import Series
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import by
from napari_contourtrack.tracking.inputs import as_whole


def as_stack(given: Any, axis: int, channel_axis: int | None, spacing: Any) -> tuple[Stack, int]:
    """The stack, and the place that its tracking axis had among the three that are not channels."""
    stack, channels = channels_last(given, channel_axis)
    axis = _as_axis(axis, stack.data.ndim, "axis")
    if axis == channels:
        raise ContourTrackError(f"Axis {axis} holds the channels. Track along another.")
    if channels is not None:
        axis -= channels < axis
    if stack.times is not None:
        stack = replace(stack, times=as_times(stack.times, stack.data.shape[0]))
    if spacing is not None:
        stack = _respaced(stack, _as_spacing(spacing))
    return stack.along(axis), axis


def channels_last(given: Any, channel_axis: int | None) -> tuple[Stack, int | None]:
    """The stack, and the axis at which its channels were given."""
    if _is_xarray(given):
        named = [k for k, dim in enumerate(given.dims) if axis_of(str(dim), ()).kind is Kind.CHANNEL]
        if channel_axis is None and given.ndim == 4 and named:
            channel_axis = named[0]
        channels = _channel_axis(given.shape, channel_axis, last=False)
        stack = stack_from_xarray(given, channels)
        return replace(stack, data=as_data(stack.data)), channels
    stack = given if isinstance(given, Stack) else Stack(given)
    data = as_data(stack.data)
    channels = _channel_axis(data.shape, channel_axis, last=stack is given)
    return replace(stack, data=data if channels in (None, 3) else np.moveaxis(data, channels, -1)), channels


def _is_xarray(given: Any) -> bool:
    return hasattr(given, "dims") and hasattr(given, "coords") and hasattr(given, "dtype")


def _respaced(stack: Stack, spacing: tuple[float, float, float]) -> Stack:
    """The steps are in the stack's own units, or in that of its other axes. Directions, origin and times stay."""
    geometry, kinds, units = stack.geometry, kinds_of(stack), units_of(stack)
    usual = next((unit for unit in units if unit in METRES), UNNAMED)
    units = tuple(usual if unit in (PIXEL, DEGREE) else unit for unit in units)
    affine = None if geometry.affine is None else geometry.affine.copy()
    positions = list(geometry.positions)
    for axis in range(3):
        if kinds[axis] is not Kind.TIME and (stack.spacing is None or stack.spacing[axis] != spacing[axis]):
            positions[axis] = None
            if affine is not None:
                affine[:3, axis] *= spacing[axis] / np.linalg.norm(affine[:3, axis])
    forms = geometry.nifti_forms and geometry.nifti_forms.rigid()
    geometry = replace(geometry, affine=affine, positions=permuted(positions, range(3)), nifti_forms=forms)
    named = None if usual == UNNAMED and stack.units is None else permuted(units, range(3))
    return replace(stack, spacing=spacing, units=named, geometry=geometry)


def as_label_frames(given: Any, project: Project, name: str) -> Any:
    """From an array with the axes of the user's stack, to one with its frames first. `name` is for the error."""
    data, (count, rows, columns) = as_data(given.data if isinstance(given, Stack) else given), project.shape
    wanted = tuple(np.insert([rows, columns], project.axis, count).tolist())
    if data.shape != wanted:
        raise ContourTrackError(
            f"The {name} have shape {by(data.shape)}, but the stack has {by(wanted)}. Give a label image for each "
            "frame, or the path of their file, which is then laid on the stack."
        )
    return np.moveaxis(data, project.axis, 0)


def as_data(given: Any) -> Any:
    """A numpy or a dask array."""
    if isinstance(given, str | PathLike):
        raise ContourTrackError(f"{str(given)!r} is a path, not a stack. Open it with open_stack first.")
    if isinstance(given, Series):
        raise ContourTrackError("This is a series of volumes. Use track_volumes, or give the volume of one time.")
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(np.promote_types(given.dtype, np.float32)), np.nan)
    if _is_xarray(given):  # within a Stack. Its .data would load a lazy file whole
        given = (given if given.chunks else given.chunk(dict.fromkeys(given.dims[:1], 1))).data
    if not hasattr(given, "dtype"):
        try:
            given, kind = np.asarray(given), type(given).__name__
        except ValueError:
            raise ContourTrackError("The frames differ in size. Crop or pad them to one size.") from None
        if given.dtype == object and not given.ndim:
            raise ContourTrackError(f"A {kind} is no array. Give an array of real numbers.")
    if np.dtype(given.dtype).kind not in "buif":
        raise ContourTrackError(f"The stack holds {given.dtype} values. Give an array of real numbers.")
    if isinstance(given, np.ndarray | da.Array):
        return given
    chunks = getattr(given, "chunks", None) or (1, *given.shape[1:])
    return da.from_array(given, chunks=chunks, name=False)


def _channel_axis(shape: tuple[int, ...], given: int | None, last: bool) -> int | None:
    if len(shape) - (given is not None) < 3:
        raise ContourTrackError(
            f"An array of shape {shape} is a single 2-D image, or less. Give a stack: frames, rows and columns."
        )
    if 0 in shape:
        raise ContourTrackError(f"The stack of shape {shape} is empty. Give at least one frame.")
    if len(shape) == 3:
        return None
    if len(shape) == 4 and given is not None:
        return _as_axis(given, 4, "channel_axis")
    if len(shape) == 4 and (last or shape[3] in (1, 3, 4)):
        return 3
    raise ContourTrackError(
        f"The stack of shape {shape} has more axes than frames, rows and columns. "
        "Name the channels with `channel_axis`, and take one index along any other axis."
    )


def _as_axis(value: Any, ndim: int, name: str) -> int:
    axis = as_whole(value, f"`{name}`")
    if not -ndim <= axis < ndim:
        raise ContourTrackError(
            "The value of ", Option(name), f" cannot be {axis}. Choose one of the stack's axes, 0 to {ndim - 1}."
        )
    return axis % ndim


def as_times(given: Any, count: int) -> np.ndarray:
    times = np.asarray(given)
    with suppress(TypeError, ValueError):
        times = times.astype("datetime64[us]") if times.dtype.kind in "OU" else times
    if times.shape != (count,) or times.dtype.kind not in "uifmM":
        raise ContourTrackError(f"The stack has {count} frames. Give `times` a date, or seconds, for each.")
    return times.astype(np.float64) if times.dtype.kind in "ui" else times


def _as_spacing(spacing: Any) -> tuple[float, float, float]:
    try:
        first, second, third = map(float, spacing)
        if all(0 < step < np.inf for step in (first, second, third)):
            return first, second, third
    except (TypeError, ValueError):
        pass
    raise ContourTrackError(
        "The value of ",
        Option("spacing"),
        f" cannot be {spacing!r}. Give three positive numbers: one per axis, channels aside.",
    )
