"""DICOM: a series of files, or one file of many frames. Positions and times give the order, never names."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from napari_contourtrack.io.reading import by, reading, some
from napari_contourtrack.io.stacks.dicom_frames import DicomFrame, Series, frames_in, read_frame
from napari_contourtrack.io.stacks.joining import differing
from napari_contourtrack.io.stacks.volume import CHANNELS, ChoiceNeeded, Planes, Request, Volume
from napari_contourtrack.model.axis import Axis
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.stack import Instance

_SAME_PLACE_MM = 0.01


def describe(path: Path, request: Request) -> Volume:
    return describe_series(path, [path], request)


def describe_series(location: Path, paths: Sequence[Path], request: Request) -> Volume:
    frames = _chosen(location, paths, request.series)
    _check_alike(location, frames)
    first = frames[0]
    grid = _by_slice(location, frames)  # [slice][time]
    slices, affine = _slices(location, [run[0] for run in grid])
    rows, columns = first.spacing or (None, None)
    axes = [_time(grid[0]), slices, Axis("y", Kind.SPACE, rows, "mm"), Axis("x", Kind.SPACE, columns, "mm"), CHANNELS]
    if len(grid) == 1 and affine is None:
        del axes[1]
    leading = (len(grid[0]), len(grid))[: len(axes) - 3]
    shape, dtype = (*leading, *first.shape), np.result_type(*{frame.dtype for frame in frames})
    pixels = [frame.pixels for moment in zip(*grid, strict=True) for frame in moment]
    read = Planes(partial(read_frame, pixels), leading)
    instances = np.array([Instance(each.path, each.frame) for each in pixels]).reshape(leading)
    return Volume(location, tuple(axes[: len(shape)]), shape, dtype, read, affine=affine, instances=instances)


def _chosen(location: Path, paths: Sequence[Path], wanted: str | int | None) -> list[DicomFrame]:
    found: dict[Series, dict[object, DicomFrame]] = defaultdict(dict)
    for path in paths:
        with reading(path, "DICOM"):
            for frame in frames_in(path):
                found[frame.series].setdefault(frame.identity, frame)  # a second copy of a file adds nothing
    if not found:
        raise ContourTrackError(f"{location.name} holds DICOM without images, such as a report. Open the scan itself.")
    matches = [series for series in found if wanted is None or str(wanted) in series]
    if len(matches) == 1:
        return list(found[matches[0]].values())
    listed = matches or list(found)
    numbers = [series.number for series in listed]
    choices = numbers if all(numbers) and len(set(numbers)) == len(numbers) else [series.uid for series in listed]
    titles = {
        choice: f'{choice} ("{series.description}", {len(found[series])} frames)'
        for choice, series in zip(choices, listed, strict=True)
    }
    if not matches:
        raise ContourTrackError(f"{location.name} has no series {wanted!r}. Choose from {some(titles.values())}.")
    raise ChoiceNeeded(f"{location.name} holds {len(listed)} DICOM series", "series", titles)


def _check_alike(location: Path, frames: Sequence[DicomFrame]) -> None:
    if len({frame.shape for frame in frames}) > 1:
        raise differing(location, "size", [(frame.pixels.path, by(frame.shape)) for frame in frames])
    for what, values in {
        "orientation": [frame.orientation for frame in frames],
        "pixel spacing": [frame.spacing for frame in frames],
    }.items():
        if len({value is None for value in values}) > 1 or (
            values[0] and np.ptp(np.array(values), axis=0).max() > 2e-3
        ):
            shown = [value and tuple(round(number, 3) for number in value) for value in values]
            raise differing(location, what, [(f.pixels.path, value) for f, value in zip(frames, shown, strict=True)])


def _by_slice(location: Path, frames: Sequence[DicomFrame]) -> list[list[DicomFrame]]:
    """The frames of each slice in the order of their times, and the slices in that of their places."""
    if any(frame.depth is None for frame in frames):
        ordered = sorted(frames, key=lambda frame: frame.number)
        return [[frame] for frame in ordered] if frames[0].seconds is None and frames[0].step else [ordered]
    ordered = sorted(frames, key=lambda frame: frame.depth or 0.0)
    grid = [[ordered[0]]]
    for frame, gap in zip(ordered[1:], np.diff([frame.depth or 0.0 for frame in ordered]), strict=True):
        if gap > _SAME_PLACE_MM:
            grid.append([])
        grid[-1].append(frame)
    if len({len(run) for run in grid}) > 1:
        raise differing(location, "how many share a slice", [(run[0].pixels.path, len(run)) for run in grid])
    return [sorted(run, key=lambda frame: (frame.seconds or 0.0, frame.number)) for run in grid]


def _time(frames: Sequence[DicomFrame]) -> Axis:
    seconds = np.array([frame.seconds for frame in frames], np.float64)
    known = np.isfinite(seconds).all() and (np.diff(seconds) > 0).all()
    return Axis("t", Kind.TIME, positions=seconds - seconds[0] if known else None)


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
        gaps = np.diff(depths)
        if gaps.max() > 1.5 * gaps.min():
            warnings.warn(
                f"The slices in {location.name} are {gaps.min():.3g} to {gaps.max():.3g} mm apart. "
                f"A file may be missing after {frames[int(gaps.argmax())].pixels.path.name}.",
                stacklevel=2,
            )
    if first.spacing is None:
        return axis, None
    across, down = np.reshape(np.array(first.orientation), (2, 3))
    affine = np.eye(4)
    affine[:3] = np.column_stack([onward, down * first.spacing[0], across * first.spacing[1], np.array(first.position)])
    return axis, LPS_TO_RAS @ affine
