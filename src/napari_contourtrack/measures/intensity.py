"""The stack's own values under each outline and around it, channel by channel. This is what reads pixels."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, bounds, pixels_of
from napari_contourtrack.model.project import Project

_BACKGROUND = 2, 7  # pixels from the outline: nearer ones hold the object's own blur
_PERCENTILES = {"p05": 5, "p25": 25, "median": 50, "p75": 75, "p95": 95}
_STATISTICS = ("mean", "sd", "min", "max", *_PERCENTILES, "total")


@dataclass(frozen=True, eq=False)
class Channel:
    """`data` has the project's frames, rows and columns. Of a fourth axis it is one `index`, or all together."""

    data: Any
    index: int | None = None


Channels = Mapping[str, Channel]  # by name. That of all the stack's own values together is empty.


@dataclass(frozen=True, eq=False)
class Values:
    """Those that were observed of one object on one frame, and the median around it."""

    frame: int
    obj: int
    channel: str
    inside: np.ndarray
    background: float


def own_channels(project: Project) -> dict[str, Channel]:
    data = project.stack.data
    count = data.shape[3] if data.ndim == 4 and data.shape[3] > 1 else 0
    return {"": Channel(data)} | {str(index): Channel(data, index) for index in range(count)}


def column(measure: str, channel: str) -> str:
    return f"intensity_{measure}_{channel}" if channel else f"intensity_{measure}"


def values_on(project: Project, frame: int, channels: Channels) -> Iterator[Values]:
    """The frame is read once, as far as its objects reach. No object's pixels count as background."""
    shape = project.shape[1:]
    outlines = {obj: record.outline for obj, record in project.records[frame].items() if record.outline}
    pixels = {obj: pixels_of(outline, shape) for obj, outline in outlines.items()}
    windows = {obj: _with_background(outlines[obj], shape) for obj, (_, mask) in pixels.items() if mask.any()}
    if not (windows and channels):
        return
    box = Window.covering(windows.values())
    arrays = {id(each.data): each.data for each in channels.values()}
    planes = {key: np.atleast_3d(np.asanyarray(data[(frame, *box.slices)])) for key, data in arrays.items()}
    taken = np.zeros(box.shape, bool)
    for obj in windows:
        taken[pixels[obj][0].within(box)] |= pixels[obj][1]
    for obj, window in windows.items():
        inside, place = np.zeros(window.shape, bool), window.within(box)
        inside[pixels[obj][0].within(window)] = pixels[obj][1]
        away = distance_transform_edt(~inside)
        around = (away > _BACKGROUND[0]) & (away <= _BACKGROUND[1]) & ~taken[place]
        for name, channel in channels.items():
            crop = planes[id(channel.data)][place]
            crop = crop if channel.index is None else crop[..., channel.index]
            near = _observed(crop[around])
            yield Values(frame, obj, name, _observed(crop[inside]), float(np.median(near)) if near.size else math.nan)


def frame_statistics(found: Values) -> dict[str, float]:
    tally = Tally()
    tally.add(found.inside)
    statistics = tally.statistics()
    measures = {name: statistics[name] for name in ("mean", "sd", "min", "max", "total")}
    return {column(name, found.channel): value for name, value in (measures | {"background": found.background}).items()}


class Tally:
    """Each distinct value and its count, so that percentiles are exact and a long film of integers needs no memory."""

    def __init__(self) -> None:
        self._parts: list[tuple[np.ndarray, np.ndarray]] = []

    def add(self, values: np.ndarray) -> None:
        self._parts.append(np.unique(values, return_counts=True))

    def statistics(self) -> dict[str, float]:
        """The standard deviation is a sample's, and percentiles are interpolated, as in numpy."""
        if not any(len(values) for values, _ in self._parts):
            return dict.fromkeys(_STATISTICS, math.nan)
        values, counts = (np.concatenate(each) for each in zip(*self._parts, strict=True))
        order = np.argsort(values)
        values, counts = values[order].astype(np.float64), counts[order]
        count, total = counts.sum(), values @ counts
        deviation = math.sqrt((values - total / count) ** 2 @ counts / max(count - 1, 1))
        ranks = np.array(list(_PERCENTILES.values())) / 100 * (count - 1)
        below, above = (values[np.searchsorted(counts.cumsum(), way(ranks), "right")] for way in (np.floor, np.ceil))
        found = total / count, deviation, values[0], values[-1], *(below + (above - below) * (ranks % 1)), total
        return dict(zip(_STATISTICS, map(float, found), strict=True))


def _with_background(outline: Outline, shape: tuple[int, ...]) -> Window:
    return bounds(outline).grown(_BACKGROUND[1]) & Window.whole(shape)


def _observed(values: np.ndarray) -> np.ndarray:
    flat = np.ma.compressed(values)
    return flat[np.isfinite(flat)] if flat.dtype.kind == "f" else flat.astype(np.promote_types(flat.dtype, np.uint8))
