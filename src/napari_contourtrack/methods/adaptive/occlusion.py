"""What carries an object through the frames in which it is hidden, or mixed up with another."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues import carried
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.place import Place, extent
from napari_contourtrack.imaging.window import Window

_FADE = 0.005  # of its size per frame: an object that shrinks no faster is not going behind anything
_IN_VIEW, _HIDDEN = 0.85, 0.65  # the visible shares of its area between which it comes to count as hidden
_SEARCH, _WIDEST_SEARCH = 0.15, 2.0  # in object sizes: per frame that it is lost, and at most

_SIZE_JUMP = 0.1  # in log size: a frame that departs more from the trajectory holds something else too
# How far a trajectory follows a measurement: its place, its velocity, its size, and its place on such a frame.
_PLACE_GAIN, _VELOCITY_GAIN, _SIZE_GAIN, _DOUBTFUL_GAIN = 0.5, 0.15, 0.05, 0.05


@dataclass(frozen=True, eq=False)
class WholeObject:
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
        return min(max((_IN_VIEW - self.visible) / (_IN_VIEW - _HIDDEN), 0.0), 1.0)

    @property
    def window(self) -> Window:
        """Where to look for what is hidden."""
        return extent(self.distance.values, self.distance.grid).grown(self._search)

    def reach(self, grid: Grid) -> np.ndarray:
        """Positive where a hidden part may come out, in samples of `grid`."""
        return (self.distance.on(grid) * self.distance.grid.step + self._search) / grid.step

    def opened(self, distance: np.ndarray, grid: Grid, size: float) -> np.ndarray:
        """The expected `distance`, raised to just outside the outline wherever a hidden part may come out."""
        distance = np.maximum(distance, -size)
        return distance + self.hidden * np.maximum(np.minimum(self.reach(grid), -carried.WIDTH * size) - distance, 0)

    def coasted(self, measured: np.ndarray, jump: np.ndarray, shape: tuple[int, int]) -> WholeObject:
        """One frame on. The less is visible, the less its `measured` velocity counts. It waits at the frame's edge."""
        velocity = self.velocity + (measured - self.velocity) * (self.visible**2 if self.hidden else 1)
        centre = np.minimum(np.maximum(self.place.centre + velocity + jump, 0), shape)
        moved = Field(self.distance.grid.shifted(*centre - self.place.centre), self.distance.values)
        return WholeObject(moved, Place(centre, self.place.size), velocity, self.visible, self.missing)

    def after(self, distance: Field, found: Place | None) -> WholeObject:
        if found is None:
            return replace(self, visible=0.0, missing=self.missing + 1)
        size = self.place.size * (1 - _FADE)
        if found.size >= size:
            return WholeObject(distance, found, self.velocity)
        return replace(self, place=Place(self.place.centre, size), visible=(found.size / size) ** 2, missing=0)

    @property
    def _search(self) -> float:
        return min(_SEARCH * self.missing, _WIDEST_SEARCH) * self.place.size


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The object's steady path. It ignores frames on which the size jumps, as when a look-alike touches it."""

    place: Place
    velocity: np.ndarray

    def expected(self, jump: np.ndarray) -> Place:
        return Place(self.place.centre + self.velocity + jump, self.place.size)

    def after(self, found: Place | None, jump: np.ndarray) -> Trajectory:
        expected = self.expected(jump)
        if found is None:
            return Trajectory(expected, self.velocity)
        surprise, size = found.centre - expected.centre, expected.size + _SIZE_GAIN * (found.size - expected.size)
        if abs(math.log(found.size / expected.size)) > _SIZE_JUMP:
            return Trajectory(Place(expected.centre + _DOUBTFUL_GAIN * surprise, size), self.velocity)
        place = Place(expected.centre + _PLACE_GAIN * surprise, size)
        return Trajectory(place, self.velocity + _VELOCITY_GAIN * surprise)
