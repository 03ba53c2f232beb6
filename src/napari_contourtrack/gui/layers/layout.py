"""Where a stack lies within a layer of three or more axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        shape: The layer's, without colours.
        axes: The layer's axes for frames, rows and columns. Rows come before columns in the layer too.
        fixed: (axis, index) for each further axis.
    """

    shape: tuple[int, ...]
    axes: tuple[int, int, int]
    fixed: tuple[tuple[int, int], ...] = ()

    @classmethod
    def along(cls, axis: int, shape: tuple[int, ...]) -> Layout:
        """Of a layer with three axes."""
        rows, columns = (other for other in range(3) if other != axis)
        return cls(shape, (axis, rows, columns))

    @property
    def frames(self) -> range:
        return range(self.shape[self.axes[0]])

    @property
    def frame_shape(self) -> tuple[int, int]:
        return self.shape[self.axes[1]], self.shape[self.axes[2]]

    @property
    def tracking_axis(self) -> int:
        """The place of the frames among the three axes that `take` leaves."""
        return sorted(self.axes).index(self.axes[0])

    def take(self, data: Any) -> Any:
        """The layer's data without its fixed axes."""
        fixed = dict(self.fixed)
        return data[tuple(fixed.get(axis, slice(None)) for axis in range(len(self.shape)))] if fixed else data

    def to_layer(self, frame: int | np.ndarray, points: np.ndarray) -> np.ndarray:
        """The layer's coordinates of (row, column) points on a frame."""
        placed = np.empty((len(points), len(self.shape)))
        placed[:, self.axes[0]], placed[:, self.axes[1:]] = frame, points
        for axis, index in self.fixed:
            placed[:, axis] = index
        return placed

    def frame_of(self, points: np.ndarray) -> int | None:
        """The frame on which all of these points of the layer lie, if there is one."""
        low, high = np.rint(points.min(axis=0)), np.rint(points.max(axis=0))
        frame = int(low[self.axes[0]])
        flat = all(low[axis] == high[axis] == index for axis, index in ((self.axes[0], frame), *self.fixed))
        return frame if flat else None
