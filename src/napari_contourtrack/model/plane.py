"""A plane through a volume: a frame, or a side view."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from napari_contourtrack.imaging.window import Window

Voxel = tuple[int, int, int]  # frame, row and column


class Plane(NamedTuple):
    """Across the frames (0), rows (1) or columns (2). A point on it is given along the other two axes, in order."""

    axis: int
    at: int

    @classmethod
    def through(cls, voxel: Voxel, axis: int) -> Plane:
        return cls(axis, voxel[axis])

    @property
    def axes(self) -> list[int]:
        return [other for other in range(3) if other != self.axis]

    def voxel(self, point: tuple[int, int]) -> Voxel:
        frame, row, column = np.insert(point, self.axis, self.at).tolist()
        return frame, row, column

    def point(self, voxel: Voxel) -> tuple[int, int]:
        first, second = self.axes
        return voxel[first], voxel[second]

    def shape_in(self, volume: tuple[int, int, int]) -> tuple[int, int]:
        return self.point(volume)

    def line(self, frame_shape: tuple[int, int]) -> Window:
        """The row or the column in which a side view crosses each frame."""
        rows, columns = frame_shape
        return Window(self.at, 0, self.at + 1, columns) if self.axis == 1 else Window(0, self.at, rows, self.at + 1)
