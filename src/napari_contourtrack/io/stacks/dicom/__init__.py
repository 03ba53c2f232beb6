"""DICOM: a series of files, or one file of many frames. Tags give the order, never names.

`frames` reads the headers, `series` finds the stacks among them, and `dimensions` sorts one into times and slices.
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.dicom.dimensions import grid_of
from napari_contourtrack.io.stacks.dicom.frames import DicomFrame, frames_in
from napari_contourtrack.io.stacks.dicom.pixels import read_frame
from napari_contourtrack.io.stacks.dicom.series import chosen
from napari_contourtrack.io.stacks.dicom.vendors import unpacked
from napari_contourtrack.io.stacks.volume import CHANNELS, Planes, Request, Volume
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.stack import Instance

_MISSING_SLICE = 1.5  # a gap this many times the smallest suggests one


def describe(path: Path, request: Request) -> Volume:
    return describe_series(path, [path], request)


def describe_series(location: Path, paths: Sequence[Path], request: Request) -> Volume:
    """Its axes are time, slices where there are any, rows, columns and colours."""
    found: list[DicomFrame] = []
    for path in paths:
        with reading(path, "DICOM"):
            found += unpacked(*frames_in(path, request.uncalibrated))
    grid = grid_of(location, chosen(location, found, request.series))
    frames = [frame for moment in zip(*grid.frames, strict=True) for frame in moment]
    first, middle = frames[0], grid.frames[len(grid.frames) // 2][0]
    slices, affine = _slices(location, [run[0] for run in grid.frames])
    rows, columns = first.spacing or (None, None)
    axes = [grid.axis, slices, Axis("y", Kind.SPACE, rows, "mm"), Axis("x", Kind.SPACE, columns, "mm"), CHANNELS]
    if len(grid.frames) == 1 and affine is None:
        del axes[1]
    leading = (len(grid.frames[0]), len(grid.frames))[: len(axes) - 3]
    shape, dtype = (*leading, *first.shape), np.result_type(*{frame.dtype for frame in frames})
    read = Planes(partial(read_frame, [frame.pixels for frame in frames]), leading)
    volume = Volume(location, tuple(axes[: len(shape)]), shape, dtype, read, affine=affine, slice_times=grid.times)
    if all(frame.pixels.is_instance for frame in frames):
        instances = np.array([Instance(frame.pixels.path, frame.pixels.frame) for frame in frames])
        volume = replace(volume, instances=instances.reshape(leading))
    return replace(volume, window=middle.window, inverted=middle.inverted)


def _slices(location: Path, frames: Sequence[DicomFrame]) -> tuple[Axis, np.ndarray | None]:
    """The step comes from the positions: SliceThickness is how thick a slice is, not how far apart they are."""
    first, last = frames[0], frames[-1]
    if any(frame.depth is None for frame in frames):
        return Axis("z", Kind.SPACE, first.step, "mm"), None
    depths = np.array([frame.depth for frame in frames], np.float64)
    if len(frames) == 1:
        axis, onward = Axis("z", Kind.SPACE, first.step, "mm"), first.normal * (first.step or 1)
    else:
        axis = Axis("z", Kind.SPACE, unit="mm", positions=depths - depths[0])
        onward = (np.array(last.position) - first.position) / (len(frames) - 1)  # askew if the gantry was tilted
        _warn_if_irregular(location, frames, depths)
    if first.spacing is None:
        return axis, None
    across, down = np.reshape(np.array(first.orientation), (2, 3))
    affine = np.eye(4)
    affine[:3] = np.column_stack([onward, down * first.spacing[0], across * first.spacing[1], np.array(first.position)])
    return axis, LPS_TO_RAS @ affine


def _warn_if_irregular(location: Path, frames: Sequence[DicomFrame], depths: np.ndarray) -> None:
    gaps = np.diff(depths)
    if gaps.max() > _MISSING_SLICE * gaps.min():
        warnings.warn(
            f"The slices in {location.name} are {gaps.min():.3g} to {gaps.max():.3g} mm apart. "
            f"A file may be missing after {frames[int(gaps.argmax())].pixels.path.name}.",
            stacklevel=2,
        )
    corners = np.array([frame.position for frame in frames], np.float64)
    in_line = corners[0] + np.outer((depths - depths[0]) / gaps.sum(), corners[-1] - corners[0])
    aside = np.linalg.norm(corners - in_line, axis=1)
    if aside.max() > min(frames[0].spacing or [np.inf]):
        warnings.warn(
            f"The slices in {location.name} are not in line: {frames[int(aside.argmax())].pixels.path.name} lies "
            f"{aside.max():.3g} mm to the side. Areas and volumes are right, but places are off by up to that much.",
            stacklevel=2,
        )
