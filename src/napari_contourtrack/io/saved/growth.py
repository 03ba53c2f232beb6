"""A stack that has gained frames at its end since it was tracked."""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import counted

_EVEN = 0.02  # of a step: how much the others may differ, for further ones to be taken for the same


def is_longer(stack: Stack, model: Stack) -> bool:
    """Whether it has more frames than `model`, of the same size."""
    return stack.data.shape[0] > model.data.shape[0] and tuple(stack.data.shape[1:]) == tuple(model.data.shape[1:])


def start_of(longer: Stack, model: Stack) -> Stack:
    """The data and the source of as many frames as `model` has, if it is `longer`."""
    if not is_longer(longer, model):
        return longer
    count, total = model.data.shape[0], longer.data.shape[0]
    if source := longer.source:
        by_frame = len(source.files) == total and not longer.geometry.order[0]
        instances = source.instances if longer.geometry.order[0] else source.instances[:count]
        files = source.files[:count] if by_frame else source.files
        source = replace(source, files=files, instances=instances, further_frames=total - count)
    return Stack(longer.data[:count], source=source)


def growth_of(stack: Stack) -> str | None:
    """A sentence, if its source has further frames."""
    if not (stack.source and stack.source.further_frames):
        return None
    gained = frames_in_words(stack, stack.source.further_frames)
    return f"{stack.source.path.name} has gained {gained} since it was tracked."


def frames_in_words(stack: Stack, count: int, adjective: str = "") -> str:
    """Of volumes through time, it counts the times."""
    timeline = stack.geometry.timeline
    count, kind = (count // timeline.slices, "time") if timeline else (count, "frame")
    return counted(count, adjective + kind)


def grown(old: Stack, new: Stack) -> Stack:
    """`old` with the data of `new`. What it says of its frames stays, since the user may have corrected the file."""
    geometry, count = old.geometry, new.data.shape[0]
    if timeline := geometry.timeline:
        given = new.geometry.timeline
        assert given is not None
        if given.slices != timeline.slices:
            raise ContourTrackError(
                f"The volumes had {timeline.slices} slices, and these have {given.slices}. Give the same."
            )
        times = _continued(timeline.times, given.times, given.count, "times")
        timeline = replace(timeline, count=given.count, times=times, slice_times=given.slice_times)
        return replace(old, data=new.data, source=new.source, geometry=replace(geometry, timeline=timeline))
    times = _continued(old.times, new.times, count, "times")
    positions = times
    if geometry.kinds[0] is not Kind.TIME or times is None:
        positions = _continued(geometry.positions[0], new.geometry.positions[0], count, "positions")
    geometry = replace(geometry, positions=(positions, *geometry.positions[1:]))
    if geometry.geo and (geometry.geo.moves or geometry.order[0] or (new.geo and new.geo.moves)):
        if new.geometry.geo is None:
            raise ContourTrackError(
                "Each frame lies in its own place, and the new ones have none. Place the longer stack first."
            )
        geometry = replace(geometry, geo=new.geometry.geo)
    return replace(old, data=new.data, source=new.source, times=times, geometry=geometry)


def _continued(known: np.ndarray | None, given: np.ndarray | None, count: int, what: str) -> np.ndarray | None:
    """The values of `count` frames: those that are known, and then the steps of the given ones, or even steps."""
    if known is None:
        return None
    last = len(known) - 1
    if given is not None and (given.dtype.kind == "M") == (known.dtype.kind == "M"):
        return np.concatenate([known, known[last] + (given[last + 1 :] - given[last])])
    steps = np.diff(known)
    if not len(steps) or (np.abs(steps - steps[-1]) > _EVEN * np.abs(steps[-1])).any():
        raise ContourTrackError(
            f"The project's frames have {what}, and the new ones have none. Give the longer stack its {what}."
        )
    if known.dtype.kind == "M":
        warnings.warn(
            "The new frames have no dates. They are taken to follow in the same steps as the others.", stacklevel=2
        )
    return np.concatenate([known, known[last] + np.arange(1, count - last) * steps[-1]])
