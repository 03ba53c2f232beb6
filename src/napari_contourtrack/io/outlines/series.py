"""Outlines for volumes through time, from a file of all times or of one."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from napari_contourtrack.io.outlines.labels import read_labels
from napari_contourtrack.io.outlines.opening import holds_outlines, needs_stack, read_outlines
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.io.stacks.opening import absolute, open_volume
from napari_contourtrack.io.stacks.series import series_axes
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.series import timeline_of, volume_stack
from napari_contourtrack.model.stack import Source, Stack

_NAMED_TIME = re.compile(r"[ ._-]t(\d+)\.(?!.*[ _-])", re.IGNORECASE)  # as in labels_t3.nii.gz


def outlines_by_time(
    path: Path, stack: Stack, time: int | None = None, frame: int | None = None, usual: int | None = None
) -> dict[int, Outlines]:
    """`stack` has a timeline. A file of one volume is for `time`, or else the time in its name, or else `usual`."""
    location, timeline = absolute(path), timeline_of(stack)
    if (axis := _time_axis(location, timeline.count)) is None:
        named = _NAMED_TIME.search(location.name)
        time = time if time is not None else int(named[1]) if named else usual
    if time is not None and not 0 <= time < timeline.count:
        raise ContourTrackError(
            f"There is no time {time} for {location.name}. Choose one from 0 to {timeline.count - 1}."
        )
    if axis is None:
        if time is None:
            raise ContourTrackError(
                f"{location.name} does not say at which time it was drawn. Give ",
                Option("time"),
                ", or end its name like _t0, counted from 0.",
            )
        return {time: read_outlines(location, volume_stack(stack, time), frame=frame)}
    found = {}
    for each in range(timeline.count) if time is None else [time]:
        # Labels are fixed where the stack was, by the name that their own file has for time.
        volume = replace(volume_stack(stack, each), source=Source(location, {"fix": {axis: each}}))
        if outlines := read_labels(location, volume, frame):
            found[each] = outlines
    if not found:
        raise ContourTrackError(f"{location.name} holds no outline. Draw the object and save it again.")
    return found


def _time_axis(location: Path, count: int) -> str | None:
    """Its name, if the file holds labels for all times."""
    if not format_of(location) or holds_outlines(location) or needs_stack(location):
        return None
    volume = open_volume(location, Request(labels=True))
    if (axes := series_axes(volume, {})) is None:
        return None
    if volume.shape[axes[0]] != count:
        raise ContourTrackError(
            f"{location.name} has {volume.shape[axes[0]]} times, and the series has {count}. "
            "Give labels that were drawn on this series."
        )
    return volume.axes[axes[0]].name
