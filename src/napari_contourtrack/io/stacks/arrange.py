"""From a volume of any axes to a stack of frames, rows, columns and channels."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from napari_contourtrack.axes.axis import Axis, stack_of
from napari_contourtrack.axes.coordinates import Coordinate, geo_of
from napari_contourtrack.io.stacks.lazy import lazy
from napari_contourtrack.io.stacks.volume import MAX_CHANNELS, Volume
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Geometry, Kind
from napari_contourtrack.model.stack import Instance, Source, Stack
from napari_contourtrack.model.wording import some


def arrange(volume: Volume, fix: Mapping[str, int]) -> tuple[Stack, list[int]]:
    """The stack, and the axes that `fix` left over, which stand at index 0."""
    fixed = fixed_axes(volume, fix)
    runs = [axis for axis in volume.runs if axis not in fixed]
    channels = None if volume.channels in fixed else volume.channels
    if not volume.runs and channels is not None and channels < volume.plane[0]:
        # Many programs label any third axis "channels", and one frame would be nothing to track.
        runs, channels, first = [channels], None, Axis("frame")
        frames: int | None = runs[0]
    else:
        frames = _frames(volume, runs, fixed)
        first = Axis("frame") if frames is None else volume.axes[frames]
    if channels is not None and volume.shape[channels] > MAX_CHANNELS:
        raise ContourTrackError(
            f"{volume.path.name} has {volume.shape[channels]:,} channels; the limit is {MAX_CHANNELS:,}. "
            f"Choose one by fixing the axis {volume.axes[channels].name}."
        )
    axes = [first, *(volume.axes[axis] for axis in volume.plane)]
    data = lazy(volume, [frames, *volume.plane, *([] if channels is None else [channels])], fixed)
    names = [axis.name for axis in axes]
    indices = {axis.name: fixed.get(k, 0) for k, axis in enumerate(volume.axes) if axis.name not in names}
    if volume.slice_times and first.kind is Kind.TIME:
        axes[0] = replace(first, positions=volume.slice_times[indices.get("z", 0)])
    geo = geo_of(names, [_at(place, indices) for place in volume.places])
    stack = stack_of(data, axes, _affine(volume, indices.get("z", 0)), volume.nifti_code, geo)
    if forms := volume.nifti_forms:
        geometry = replace(stack.geometry, nifti_forms=forms.rigid() if indices.get("z") else forms)
        stack = replace(stack, geometry=geometry)
    source = Source(
        volume.path, files=volume.files, instances=instances_along(volume, [] if frames is None else [frames], fixed)
    )
    return replace(stack, source=source, value_unit=volume.value_unit), [axis for axis in runs if axis != frames]


def warn_of_guess(volume: Volume, stack: Stack) -> None:
    """Say so if the stack's frames run along an axis that the file gives another meaning."""
    axis = next((axis for axis in volume.axes if axis.name == stack.geometry.names[0]), None)
    holds = axis.holds if axis else "channels"
    if holds and len(stack.data) > 1:
        warnings.warn(
            f"{volume.path.name} has {holds}, and they were taken for the frames. If they are neither times nor "
            "slices, an object cannot be tracked through them.",
            stacklevel=4,
        )


def fixed_axes(volume: Volume, fix: Mapping[str, int]) -> dict[int, int]:
    free = {axis.name.lower(): k for k, axis in enumerate(volume.axes) if k not in volume.plane}
    fixed: dict[int, int] = {}
    for name, index in fix.items():
        axis = free.get(str(name).lower())
        if axis is None:
            remedy = f"Choose from {some(free)}." if free else "It is a single frame."
            raise ContourTrackError(f"{volume.path.name} has no axis {name!r} to fix. {remedy}")
        if not isinstance(index, Integral) or not 0 <= int(index) < volume.shape[axis]:
            last = volume.shape[axis] - 1
            raise ContourTrackError(f"{volume.path.name} has no {name} = {index!r}. Choose from 0 to {last}.")
        fixed[axis] = int(index)
    return fixed


def _frames(volume: Volume, runs: list[int], fixed: Mapping[int, int]) -> int | None:
    """The axis that the frames run along: a scan's slices, and otherwise time."""
    unused = (*volume.plane, *fixed)
    runs = runs or [k for k, axis in enumerate(volume.axes) if k not in unused and axis.kind is not Kind.CHANNEL]
    preferred = Kind.TIME if volume.affine is None else Kind.SPACE
    return max(runs, key=lambda k: (not volume.axes[k].holds, volume.axes[k].kind is preferred, k), default=None)


def instances_along(volume: Volume, axes: Sequence[int], fixed: Mapping[int, int]) -> tuple[Instance, ...]:
    """Of DICOM, those of the planes along these axes. The last of them counts fastest."""
    if volume.instances is None:
        return ()
    index = (slice(None) if axis in axes else fixed.get(axis, 0) for axis in range(volume.instances.ndim))
    found = volume.instances[tuple(index)]
    return tuple(np.ravel(found if list(axes) == sorted(axes) else found.T))


def _affine(volume: Volume, fixed_slice: int) -> np.ndarray | None:
    if volume.affine is None or not fixed_slice:
        return volume.affine
    slices = next(axis for axis in volume.axes if axis.name == "z")
    affine = volume.affine.copy()
    affine[:3, 3] = Geometry(positions=(slices.positions, None, None), affine=affine).to_world((fixed_slice, 0, 0))
    return affine


def _at(place: Coordinate, indices: Mapping[str, int]) -> Coordinate:
    values = place.values[tuple(indices.get(dim, slice(None)) for dim in place.dims)]
    return replace(place, dims=tuple(dim for dim in place.dims if dim not in indices), values=values)
