"""Values on a grid that covers part of a frame, at any resolution.

Trackers work on a grid around the object, so their cost follows neither the frame's size nor
the object's. Frame coordinates are (row, column), with pixel centres at whole numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.window import Window


@dataclass(frozen=True, slots=True)
class Grid:
    """Sample (i, j) lies at frame position (top + i * step, left + j * step)."""

    top: float
    left: float
    step: float
    shape: tuple[int, int]

    @classmethod
    def over(cls, window: Window, step: float = 1.0) -> Grid:
        """A grid centred on `window` that covers it. At step 1 the samples are its pixels."""
        height, width = window.shape
        rows, columns = max(math.ceil(height / step), 1), max(math.ceil(width / step), 1)
        top = (window.top + window.bottom - 1 - (rows - 1) * step) / 2
        left = (window.left + window.right - 1 - (columns - 1) * step) / 2
        return cls(top, left, float(step), (rows, columns))

    @classmethod
    def square(cls, window: Window, length: float, side: int) -> Grid:
        """`side` by `side` samples across `length` pixels, centred on `window`."""
        row, column, step = (window.top + window.bottom - 1) / 2, (window.left + window.right - 1) / 2, length / side
        return cls(row - (side - 1) / 2 * step, column - (side - 1) / 2 * step, step, (side, side))

    @property
    def window(self) -> Window:
        """The pixels that interpolation at the samples touches."""
        bottom = self.top + (self.shape[0] - 1) * self.step
        right = self.left + (self.shape[1] - 1) * self.step
        return Window.spanning(self.top, self.left, bottom, right)

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples' rows and columns in the frame, shaped to broadcast against each other."""
        rows, columns = (self.step * np.arange(count) for count in self.shape)
        return self.top + rows[:, None], self.left + columns

    @property
    def corner(self) -> np.ndarray:
        return np.array([self.top, self.left])

    def shifted(self, rows: float, columns: float) -> Grid:
        return Grid(self.top + float(rows), self.left + float(columns), self.step, self.shape)

    def cropped(self, samples: Window) -> Grid:
        """The part of this grid that `samples` indexes."""
        return Grid(self.top + samples.top * self.step, self.left + samples.left * self.step, self.step, samples.shape)

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return np.asarray(points) * self.step + (self.top, self.left)

    def from_frame(self, points: np.ndarray) -> np.ndarray:
        return (np.asarray(points) - (self.top, self.left)) / self.step


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """`values` has the grid's shape, and may have channels after it."""

    grid: Grid
    values: np.ndarray

    def on(self, grid: Grid, outside: float | None = None) -> np.ndarray:
        """Interpolate on another grid. Beyond this one it is `outside`, or else the edge value."""
        if grid == self.grid:
            return self.values
        zoom = grid.step / self.grid.step
        top, left = (grid.top - self.grid.top) / self.grid.step, (grid.left - self.grid.left) / self.grid.step
        matrix = np.array([[zoom, 0, left], [0, zoom, top]])

        def warp(values: np.ndarray) -> np.ndarray:
            return cv2.warpAffine(
                values,
                matrix,
                grid.shape[::-1],
                flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
                borderMode=cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT,
                borderValue=(outside or 0.0,) * 4,
            )

        if self.values.ndim == 3 and self.values.shape[2] > 4:  # OpenCV's limit
            return np.dstack([warp(np.ascontiguousarray(plane)) for plane in np.moveaxis(self.values, 2, 0)])
        return warp(self.values).reshape(grid.shape + self.values.shape[2:])

    def cropped(self, samples: Window) -> Field:
        samples &= Window.whole(self.grid.shape)
        return Field(self.grid.cropped(samples), self.values[samples.slices].copy())
