"""Where an object is, and how large."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.raster import centroid
from napari_contourtrack.imaging.window import Window


@dataclass(frozen=True, eq=False)
class Place:
    """A centroid in the frame, and a size: the square root of the area in pixels."""

    centre: np.ndarray
    size: float

    @classmethod
    def of(cls, mask: np.ndarray, grid: Grid) -> Place:
        count, row, column = centroid(mask)
        centre = np.array([row * grid.step + grid.top, column * grid.step + grid.left])
        return cls(centre, math.sqrt(count) * grid.step)

    def towards(self, other: Place, share: float) -> Place:
        return Place(self.centre + share * (other.centre - self.centre), self.size + share * (other.size - self.size))

    def relative(self, grid: Grid) -> Grid:
        """`grid` in the object's own coordinates: from its centre, in units of its size."""
        row, column = self.centre
        return Grid((grid.top - row) / self.size, (grid.left - column) / self.size, grid.step / self.size, grid.shape)


def extent(level_set: np.ndarray, grid: Grid) -> Window:
    """The pixels that hold the positive part of a level set."""
    box = Window.of_mask(level_set > 0)
    return box if box.empty else grid.cropped(box).window
