"""Which slices hold an object as a heart shortens: its base and its apex pass through the slices, which stay."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.tracking.domains.hearts.base import Wall, area_of
from napari_contourtrack.tracking.domains.sections import Sections

_REACH = 2  # slices that an end may move either way
_MARGIN = 0.1  # around the end's outline, in its sides
_TIP = 0.5  # of the largest cross-section: a smaller end is a tip
_SHRUNK = 0.75  # of its area at the start


@dataclass(frozen=True, eq=False)
class End:
    """One end of an object at the start: its last slice, and the slices around that one near its outline.

    `levels` are the brightness within a tip and around it. A ring has none, being of two tissues. `areas` are
    the object's on all slices, and `wall` is that of a cavity's base.
    """

    side: int
    last: int
    slices: range
    window: Window
    mask: np.ndarray
    values: np.ndarray
    tip: bool
    levels: tuple[float, float] | None
    areas: np.ndarray
    wall: Wall | None

    @classmethod
    def of(cls, volume: Sections, obj: int, side: int) -> End | None:
        """None if the object is not there."""
        if not (present := [index for index in volume.slices if volume.solid(obj, index)]):
            return None
        last = present[-1] if side > 0 else present[0]
        outline = volume.solid(volume.outer(obj), last) or volume.solid(obj, last)
        assert outline is not None
        margin = max(round(_MARGIN * max(bounds(outline).shape)), 1)
        window = bounds(outline).grown(margin)
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * margin + 1,) * 2)
        mask = cv2.dilate(mask_on(outline, Grid.over(window)).view(np.uint8), disc) > 0
        slices = range(max(last - _REACH, 0), min(last + _REACH + 1, len(volume.slices)))
        tip = _tapers(volume.areas(obj), side) or _is_apex(volume.areas(volume.outer(obj)), side)
        values, levels = volume.grey(slices, window), None
        own = mask_on(volume.solid(obj, last) or outline, Grid.over(window))
        if tip and obj not in volume.rings and own.any():
            around = (cv2.dilate(own.view(np.uint8), disc) > 0) & ~own
            levels = float(values[last - slices.start][own].mean()), float(values[last - slices.start][around].mean())
        areas = volume.areas(obj)
        wall = None if tip else Wall.of(volume, obj, present[len(present) // 2])
        return cls(side, last, slices, window, mask, values, tip, levels, areas, wall)

    def now(self, volume: Sections, found: Mapping[int, Outline]) -> int:
        """The object's last slice. `found` are the outlines that its trackers have, by slice."""
        values = volume.grey(self.slices, self.window)

        def holds(index: int) -> bool:
            """It does if it looks most like a slice that held the object at the start."""
            outline, mask = found.get(index), self.mask
            if outline and self._squeezes(volume, index, outline):
                return True
            # A tip that has only shrunk looks much like the slice beyond, except where it still is.
            if outline and self.tip and (own := mask_on(outline, Grid.over(self.window))).any():
                mask, level = own, values[index - self.slices.start][own].mean()
                if self.levels and abs(level - self.levels[1]) < abs(level - self.levels[0]):
                    return False  # less than half of the slice's thickness is still the object's
            like = np.abs(self.values - values[index - self.slices.start])[:, mask].mean(axis=1).argmin()
            return (self.slices[like] - self.last) * self.side <= 0

        last = self.last
        if holds(last):
            while last + self.side in self.slices and holds(last + self.side):
                last += self.side
            return last
        last -= self.side
        while last in self.slices and not holds(last):
            last -= self.side
        return last

    def narrowing(self, found: Mapping[int, Outline]) -> float:
        """The share of its width that the object has lost since the start, away from its ends."""
        middle = [index for index in np.flatnonzero(self.areas)[1:-1].tolist() if index in found]
        now = sum(area_of(found[index]) for index in middle)
        return max(1 - math.sqrt(now / self.areas[middle].sum()), 0) if middle else 0.0

    def sunk(self, shortening: float) -> int:
        """The last slice once the object has lost this share of its length."""
        return self.last - self.side * round(shortening * np.count_nonzero(self.areas))

    def _squeezes(self, volume: Sections, index: int, outline: Outline) -> bool:
        """Whether the section has shrunk within its wall. The atrium fills while the ventricle empties."""
        has_shrunk = area_of(outline) < _SHRUNK * self.areas[index]
        return bool(has_shrunk and self.wall and not self.wall.is_open(volume, index, outline, at_any_width=True))


def _tapers(areas: np.ndarray, side: int) -> bool:
    present = areas[areas > 0]
    return bool(present.size and present[-1 if side > 0 else 0] < _TIP * present.max())


def _is_apex(areas: np.ndarray, side: int) -> bool:
    """Only one end is a base. If the object was not found up to its tip, that lies towards where it narrows."""
    present = np.flatnonzero(areas)
    if not present.size or _tapers(areas, side) or _tapers(areas, -side):
        return _tapers(areas, side)
    return bool(side * (present.mean() - np.average(present, weights=areas[present])) > 0)
