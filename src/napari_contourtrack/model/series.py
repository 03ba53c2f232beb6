"""Volumes through time. The engine, the store and the window see them as one stack with a `Timeline`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_contourtrack.model.geometry import Geometry, Kind
from napari_contourtrack.model.project import Project, Records
from napari_contourtrack.model.record import Record
from napari_contourtrack.model.stack import Source, Stack
from napari_contourtrack.model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Series:
    """Volumes through time.

    Attributes:
        data: (times, slices, rows, columns), with any channels last. Lazy when it comes from a file.
        spacing: The size of a step along slices, rows and columns, or None if unknown.
        units: The unit of each of these steps, or None if unknown.
        times: When each volume was taken, as datetime64 or in seconds, or None.
        geometry: Where the voxels of a volume lie.
        source: None for a series that did not come from a file.
    """

    data: Any
    spacing: tuple[float, float, float] | None = None
    units: tuple[str, str, str] | None = None
    times: np.ndarray | None = None
    geometry: Geometry = field(default_factory=Geometry)
    source: Source | None = None

    def volume(self, time: int) -> Stack:
        """The slices at one time, as `track` and `read_outlines` take them."""
        return volume_stack(as_frames(self), range(self.data.shape[0])[time])


def as_frames(series: Series) -> Stack:
    count, slices = series.data.shape[:2]
    known = series.geometry.timeline or Timeline(count, slices)
    own_times = known.slice_times if series.times is known.times and known.slices == slices else None
    timeline = Timeline(count, slices, series.times, own_times, known.name)
    geometry = replace(series.geometry, kinds=(Kind.SPACE, *series.geometry.kinds[1:]), timeline=timeline)
    return Stack(flattened(series.data), series.spacing, series.units, None, geometry, series.source)


def as_series(stack: Stack) -> Series:
    """The inverse of `as_frames`."""
    timeline = timeline_of(stack)
    data = by_time(stack.data, timeline)
    return Series(data, stack.spacing, stack.units, timeline.times, stack.geometry, stack.source)


def timeline_of(stack: Stack) -> Timeline:
    assert stack.geometry.timeline is not None
    return stack.geometry.timeline


def flattened(data: Any) -> Any:
    """Times and slices as one axis. dask's own reshape would make chunks of whole volumes."""
    if isinstance(data, np.ndarray):
        return data.reshape(-1, *data.shape[2:])
    import dask.array as da

    if max(data.chunks[0]) == 1:
        return data.reshape(data.shape[0] * data.shape[1], *data.shape[2:], merge_chunks=False)
    return da.concatenate(list(data))


def by_time(frames: Any, timeline: Timeline) -> Any:
    if isinstance(frames, np.ndarray):
        return frames.reshape(timeline.count, timeline.slices, *frames.shape[1:])
    import dask.array as da

    return da.stack([frames[span.start : span.stop] for span in map(timeline.frames_at, range(timeline.count))])


def volume_stack(stack: Stack, time: int, pixels: bool = True) -> Stack:
    """One time of a stack with a timeline. Without `pixels` it has only its shape, which is quicker."""
    timeline, source = timeline_of(stack), stack.source
    frames = slice(time * timeline.slices, (time + 1) * timeline.slices)
    if source is not None:
        options = {**source.options, "fix": {**source.options.get("fix", {}), timeline.name: time}}
        source = replace(source, options=options, instances=source.instances[frames])
    shape = timeline.slices, *stack.data.shape[1:]
    data = stack.data[frames] if pixels else np.broadcast_to(np.zeros((), stack.data.dtype), shape)
    return replace(stack, data=data, geometry=replace(stack.geometry, timeline=None), source=source)


def volume_project(project: Project, time: int) -> Project:
    """One time as a project along slices, to measure. It has no pixels, and no records of its own."""
    timeline = timeline_of(project.stack)
    frames = timeline.frames_at(time)
    # An object is listed by its keyframes, and may have none at this time.
    keyframes = {0: dict.fromkeys(project.objects)}
    stack, records = volume_stack(project.stack, time, pixels=False), _RecordsAt(project.records, frames)
    return replace(project, stack=stack, frames=range(timeline.slices), keyframes=keyframes, records=records)


@dataclass(frozen=True, eq=False)
class _RecordsAt:
    whole: Records
    frames: range

    def __getitem__(self, frame: int, /) -> Mapping[int, Record]:
        return self.whole[self.frames[frame]]

    def __setitem__(self, frame: int, records: Mapping[int, Record], /) -> None:
        self.whole[self.frames[frame]] = records

    def __iter__(self) -> Iterator[int]:
        return iter(range(len(self.frames)))

    def copy(self) -> _RecordsAt:
        return _RecordsAt(self.whole.copy(), self.frames)
