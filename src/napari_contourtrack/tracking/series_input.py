"""Check volumes through time, and the places that the user names in them."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.model.coerce import as_whole
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.series import Series, as_frames
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.planning.neighbourhood import Position
from napari_contourtrack.tracking.stack_input import as_data, as_times


def stack_of_series(given: Any) -> Stack:
    """A `Series` or an array, as the one stack that is tracked."""
    if isinstance(given, str | PathLike):
        raise ContourTrackError(f"{str(given)!r} is a path, not a series. Open it with open_series first.")
    if isinstance(given, Stack):
        raise ContourTrackError(
            "A stack has slices or times, not both. Use `track`, or open the file with open_series."
        )
    series = given if isinstance(given, Series) else Series(given)
    data = as_data(series.data)
    if data.ndim not in (4, 5) or 0 in data.shape:
        raise ContourTrackError(
            f"An array of shape {data.shape} does not hold volumes through time. "
            "Give (time, slice, row, column), with any channels last."
        )
    times = None if series.times is None else as_times(series.times, len(data))
    return as_frames(replace(series, data=data, times=times))


def as_time(value: Any, timeline: Timeline) -> int:
    if not 0 <= (time := as_whole(value, "A time")) < timeline.count:
        raise ContourTrackError(f"Time {time} is out of range. Choose one from 0 to {timeline.count - 1}.")
    return time


def as_position(value: Any, timeline: Timeline) -> Position:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise ContourTrackError(f"{value!r} names no frame of a series. Give (time, slice), such as (0, 3).")
    if not 0 <= (index := as_whole(value[1], "A slice")) < timeline.slices:
        raise ContourTrackError(f"Slice {index} is out of range. Choose one from 0 to {timeline.slices - 1}.")
    return as_time(value[0], timeline), index


def by_frame(outlines: Any, timeline: Timeline) -> Mapping[int, Any]:
    """`{(time, slice): outlines}` as `track` takes it. `{time: label volume}` gives each slice that has labels."""
    if not isinstance(outlines, Mapping):
        raise ContourTrackError(
            "Outlines are given by time and slice, as {(time, slice): label image} or "
            f"{{(time, slice): {{object: polygon}}}}, not as {type(outlines).__name__}."
        )
    details = Outlines()
    for key, given in outlines.items():
        if isinstance(key, tuple | list) or not (isinstance(given, Outlines) or np.ndim(given) == 3):
            details[timeline.frame(*as_position(key, timeline))] = given
        else:
            details.update(
                {timeline.frame(*as_position((key, k), timeline)): each for k, each in _slices(given, timeline)}
            )
    for each in outlines, *outlines.values():
        if isinstance(each, Outlines):
            details.legend, details.files = each.legend | details.legend, (*details.files, *each.files)
    return details


def _slices(volume: Any, timeline: Timeline) -> list[tuple[int, Any]]:
    if isinstance(volume, Outlines):
        return list(volume.items())
    if len(volume) != timeline.slices:
        raise ContourTrackError(
            f"The label volume has {len(volume)} slices, and the series has {timeline.slices}. "
            "Give it as (slice, row, column)."
        )
    return [(index, image) for index, image in enumerate(np.asarray(volume)) if image.any()]
