"""Where a plane's pixels lie on the screen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qtpy.QtGui import QTransform

from napari_contourtrack.gui.layers.transforms import moved
from napari_contourtrack.model.plane import Plane


@dataclass(frozen=True, eq=False)
class Projection:
    """`matrix` is homogeneous, and leads from a point on the plane to a widget's (x, y)."""

    plane: Plane
    matrix: np.ndarray

    def to_screen(self, points: Any) -> np.ndarray:
        return moved(points, self.matrix)

    def to_plane(self, places: Any) -> np.ndarray:
        return moved(places, np.linalg.inv(self.matrix))

    @property
    def transform(self) -> QTransform:
        """For drawing with the plane's first coordinate as x."""
        return QTransform(*self.matrix[:2].T.ravel().tolist())

    @property
    def pixel_sizes(self) -> np.ndarray:
        """Of the plane's pixels on the screen, along each of its axes."""
        return np.linalg.norm(self.matrix[:2, :2], axis=0)

    def step_along(self, x: float, y: float) -> np.ndarray:
        """The direction in the stack, as (frame, row, column), of one on the screen."""
        return np.insert(self.matrix[:2, :2].T @ (x, y) / self.pixel_sizes, self.plane.axis, 0)
