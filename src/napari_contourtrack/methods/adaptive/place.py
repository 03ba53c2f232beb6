"""Where an object is and how large, and the grid on which to work around it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.model.field import Grid
from napari_contourtrack.model.window import Window

_MARGIN = 0.36  # of the object's size
_MOST_ZOOM = 2.5
_MOST_SPREAD = 2.2  # a thin or scattered object gets no more samples than a solid one this much wider


@dataclass(frozen=True, eq=False)
class Place:
    """A centroid in the frame, and a size: the square root of the area in pixels."""

    centre: np.ndarray
    size: float

    @classmethod
    def of(cls, mask: np.ndarray, grid: Grid) -> Place:
        moments = cv2.moments(mask.view(np.uint8), binaryImage=True)
        centre = np.array([moments["m01"], moments["m10"]]) / moments["m00"]
        return cls(grid.to_frame(centre), math.sqrt(moments["m00"]) * grid.step)

    def towards(self, other: Place, share: float) -> Place:
        return Place(self.centre + share * (other.centre - self.centre), self.size + share * (other.size - self.size))

    def relative(self, grid: Grid) -> Grid:
        """`grid` in the object's own coordinates: from its centre, in units of its size."""
        top, left = ((grid.top, grid.left) - self.centre) / self.size
        return Grid(top, left, grid.step / self.size, grid.shape)


def extent(distance: np.ndarray, grid: Grid) -> Window:
    """The pixels that hold the positive part of a signed distance."""
    box = Window.of_mask(distance > 0)
    return box if box.empty else grid.cropped(box).window


def working_grid(window: Window, size: float, detail: int, last: Grid | None = None) -> Grid:
    """A grid around `window`. While it can, it keeps the samples of the `last`, so that no memory is blurred."""
    step = max(size / detail, math.sqrt(math.prod(window.shape)) / detail / _MOST_SPREAD, 1 / _MOST_ZOOM)
    window = window.grown(_MARGIN * size + 3 * step)
    if last is None or abs(math.log(step / last.step)) > 0.15:
        return Grid.over(window, step)
    corners = np.array([[window.top, window.left], [window.bottom - 1, window.right - 1]])
    return last.cropped(Window.around(last.from_frame(corners)))


def sides_of(distance: np.ndarray, seen: np.ndarray, gap: float) -> np.ndarray:
    """1 inside and -1 outside; 0 where nothing should be learnt: unseen, or within `gap` of the outline."""
    return ((distance > gap).view(np.int8) - (distance < -gap).view(np.int8)) * seen
