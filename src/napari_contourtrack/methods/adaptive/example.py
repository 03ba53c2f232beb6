"""A keyframe on the tracker's working grid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.adaptive.grids import working_grid
from napari_contourtrack.methods.protocol import Keyframe
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import View
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.place import Place


@dataclass(frozen=True, eq=False)
class Example:
    view: View
    distance: np.ndarray
    place: Place

    @classmethod
    def of(cls, key: Keyframe, detail: int) -> Example:
        window, pixels = pixels_of(key.outline, key.frame.shape)
        grid = working_grid(window, Place.of(pixels, Grid.over(window)).size, detail)
        cover = Field(Grid.over(window), pixels.astype(np.float32)).on(grid, 0)
        mask = cover >= min(0.5, cover.max() / 2)
        if not cover.any():  # specks that fell between the samples
            mask[:] = False
            mask[tuple(np.rint(grid.from_frame(np.argwhere(pixels) + (window.top, window.left))).astype(int).T)] = True
        return cls(key.frame.view(grid), signed_distance(mask), Place.of(mask, grid))
