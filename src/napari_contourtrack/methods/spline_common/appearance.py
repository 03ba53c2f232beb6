"""What the object and its surroundings looked like on one frame."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.histogram import Palette
from napari_contourtrack.methods.spline_common.lens import Sight
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.place import Place

_RARE = 2e-5  # a colour with less than this share tells nothing
_SUREST = 4.0


@dataclass(frozen=True, eq=False)
class Example:
    """A frame with the object marked.

    Attributes:
        marked: The looks, and a fourth channel that is 1 inside, -1 outside and 0 where nothing was seen.
    """

    marked: Field
    place: Place

    @classmethod
    def of(cls, sight: Sight, inside: np.ndarray) -> Example:
        sides = (inside * np.float32(2) - 1) * sight.seen
        return cls(Field(sight.grid, cv2.merge([sight.looks, sides])), _place(sight.grid, inside))

    def aligned(self, grid: Grid, inside: np.ndarray) -> np.ndarray:
        """`marked` on a grid, shifted and scaled to where the object is `inside`."""
        own = Field(self.place.relative(self.marked.grid), self.marked.values)
        return own.on(_place(grid, inside).relative(grid), 0)

    def histograms(self, palette: Palette) -> np.ndarray:
        """Of the looks inside, and of those outside."""
        marked = self.marked.values[::2, ::2]
        bins = palette.bins(marked[..., :3])
        return np.array([palette.histogram(bins, side * marked[..., 3] > 0) for side in (1, -1)])


def colour_log_odds(palette: Palette, histograms: np.ndarray, looks: np.ndarray) -> np.ndarray:
    inside, outside = histograms + np.float32(_RARE)
    return np.log(inside / outside).clip(-_SUREST, _SUREST)[palette.bins(looks)]


def _place(grid: Grid, inside: np.ndarray) -> Place:
    return Place.of(inside, grid) if inside.any() else Place(grid.to_frame(np.divide(grid.shape, 2)), grid.step)
