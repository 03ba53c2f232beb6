"""What carries an object through the frames in which it is hidden, or mixed up with another."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.place import Place, extent
from napari_contourtrack.model.window import Window

_FADE = 0.005  # of its size per frame: an object that shrinks no faster is not going behind anything
_SEARCH, _WIDEST_SEARCH = 0.15, 2.0  # in object sizes: per frame that it is lost, and at most


@dataclass(frozen=True, eq=False)
class Whole:
    """The object as it was last seen in full, coasting along.

    Attributes:
        distance: Its signed distance, in samples.
        visible: The share of its area that was found on the last frame.
        missing: The number of frames since any was found.
    """

    distance: Field
    place: Place
    velocity: np.ndarray
    visible: float = 1.0
    missing: int = 0

    @property
    def hidden(self) -> float:
        """From 0, when the object is in full view or nearly, to 1."""
        return min(max((0.85 - self.visible) / 0.2, 0.0), 1.0)

    @property
    def window(self) -> Window:
        """Where to look for what is hidden."""
        return extent(self.distance.values, self.distance.grid).grown(self._search)

    def reach(self, grid: Grid) -> np.ndarray:
        """Positive where a hidden part may come out, in samples of `grid`."""
        return (self.distance.on(grid) * self.distance.grid.step + self._search) / grid.step

    def coasted(self, measured: np.ndarray, shape: tuple[int, int]) -> Whole:
        """One frame on. The less is visible, the less its `measured` velocity counts. It waits at the frame's edge."""
        velocity = self.velocity + (measured - self.velocity) * (self.visible**2 if self.hidden else 1)
        centre = np.clip(self.place.centre + velocity, 0, shape)
        moved = Field(self.distance.grid.shifted(*centre - self.place.centre), self.distance.values)
        return replace(self, distance=moved, place=Place(centre, self.place.size), velocity=velocity)

    def after(self, distance: Field, found: Place | None) -> Whole:
        if found is None:
            return replace(self, visible=0.0, missing=self.missing + 1)
        size = self.place.size * (1 - _FADE)
        if found.size >= size:
            return Whole(distance, found, self.velocity)
        return replace(self, place=Place(self.place.centre, size), visible=(found.size / size) ** 2, missing=0)

    @property
    def _search(self) -> float:
        return min(_SEARCH * self.missing, _WIDEST_SEARCH) * self.place.size


@dataclass(frozen=True, eq=False)
class Course:
    """The object's steady path. It ignores frames on which the size jumps, as when a look-alike touches it."""

    place: Place
    velocity: np.ndarray

    @property
    def expected(self) -> Place:
        return Place(self.place.centre + self.velocity, self.place.size)

    def after(self, found: Place | None) -> Course:
        expected = self.expected
        if found is None:
            return Course(expected, self.velocity)
        surprise, size = found.centre - expected.centre, expected.size + 0.05 * (found.size - expected.size)
        if abs(math.log(found.size / expected.size)) > 0.1:
            return Course(Place(expected.centre + 0.05 * surprise, size), self.velocity)
        return Course(Place(expected.centre + 0.5 * surprise, size), self.velocity + 0.15 * surprise)
