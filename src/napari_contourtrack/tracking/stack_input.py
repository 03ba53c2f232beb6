"""From any array to a `Stack` with its tracking axis first."""

from dataclasses import replace
from os import PathLike
from typing import Any

import dask.array as da
import numpy as np

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.inputs import as_whole


def as_stack(given: Any, axis: int, channel_axis: int | None, spacing: Any) -> tuple[Stack, int]:
    """The stack, and the place that its tracking axis had among the three that are not channels."""
    data = _as_data(given.data if isinstance(given, Stack) else given)
    channels = _channel_axis(data.shape, channel_axis, last=isinstance(given, Stack))
    axis = _as_axis(axis, data.ndim, "`axis`")
    if axis == channels:
        raise ContourTrackError(f"Axis {axis} holds the channels. Track along another.")
    if channels is not None:
        data, axis = np.moveaxis(data, channels, -1), axis - (channels < axis)
    stack = replace(given, data=data) if isinstance(given, Stack) else Stack(data)
    if spacing is not None:
        stack = replace(stack, spacing=_as_spacing(spacing))
    return (stack.along(axis) if axis else stack), axis


def _as_data(given: Any) -> np.ndarray | da.Array:
    if isinstance(given, str | PathLike):
        raise ContourTrackError(f"{str(given)!r} is a path, not a stack. Open it with open_stack first.")
    if isinstance(given, np.ma.MaskedArray):
        given = given.astype(np.promote_types(given.dtype, np.float32)).filled(np.nan)
    if hasattr(given, "dims") and hasattr(given, "chunk"):  # xarray, whose .data would load a lazy file whole
        given = (given if given.chunks else given.chunk({given.dims[0]: 1} if given.dims else {})).data
    if not hasattr(given, "dtype"):
        try:
            given = np.asarray(given)
        except ValueError:
            raise ContourTrackError("The frames differ in size. Crop or pad them to one size.") from None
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
        return _as_axis(given, 4, "`channel_axis`")
    if len(shape) == 4 and (last or shape[3] in (1, 3, 4)):
        return 3
    raise ContourTrackError(
        f"The stack of shape {shape} has more axes than frames, rows and columns. "
        "Name the channels with `channel_axis`, and take one index along any other axis."
    )


def _as_axis(value: Any, ndim: int, what: str) -> int:
    axis = as_whole(value, what)
    if not -ndim <= axis < ndim:
        raise ContourTrackError(f"{what} cannot be {axis}. Choose one of the stack's axes, 0 to {ndim - 1}.")
    return axis % ndim


def _as_spacing(spacing: Any) -> tuple[float, float, float]:
    try:
        first, second, third = map(float, spacing)
        if all(0 < step < np.inf for step in (first, second, third)):
            return first, second, third
    except (TypeError, ValueError):
        pass
    raise ContourTrackError(
        f"`spacing` cannot be {spacing!r}. Give three positive numbers: one per axis, channels aside."
    )
