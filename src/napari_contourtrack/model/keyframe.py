"""A frame on which an object is drawn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, pixels_of


@dataclass(frozen=True, eq=False)
class Keyframe:
    """The outline holds at least one pixel of the frame."""

    frame: Frame
    outline: Outline

    @cached_property
    def pixels(self) -> Field:
        """1 on the object's pixels and 0 between them, as float32."""
        window, mask = pixels_of(self.outline, self.frame.shape)
        return Field(Grid.over(window), mask.astype(np.float32))

    @property
    def window(self) -> Window:
        return self.pixels.grid.window

    @cached_property
    def place(self) -> Place:
        return Place.of(self.pixels.values > 0, self.pixels.grid)

    def mask_on(self, grid: Grid) -> np.ndarray:
        """The object's samples on a grid that holds it. There is at least one, however thin the object is."""
        cover = self.pixels.on(grid, 0)
        if cover.any():
            return cover >= min(0.5, cover.max() / 2)
        mask, specks = np.zeros(grid.shape, bool), self.pixels.grid.to_frame(np.argwhere(self.pixels.values))
        mask[tuple(np.rint(grid.from_frame(specks)).astype(int).T)] = True
        return mask
