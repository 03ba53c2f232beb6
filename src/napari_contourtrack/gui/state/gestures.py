"""Uses of the mouse that wait to be worked out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.plane import Plane, Voxel

Point = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Gesture:
    """A click or a box, in the plane's pixels.

    Attributes:
        corners: Of a box that was dragged, in order. On a turned layer it lies askew.
        takes_away: The click says that `point` is outside.
        reach: The radius of a click's mark, along the plane's axes.
        obj: Whose it is, where the user has said so afterwards.
    """

    plane: Plane
    point: Point
    corners: np.ndarray | None = None
    takes_away: bool = False
    reach: tuple[float, float] = (0.5, 0.5)
    obj: int | None = None

    @property
    def voxel(self) -> Voxel:
        return self.plane.voxel(self.point)

    @property
    def frame(self) -> int:
        return self.voxel[0]

    def hits(self, mark: Point) -> bool:
        return bool(np.hypot(*np.subtract(mark, self.point) / self.reach) <= 1)


@dataclass(frozen=True, eq=False)
class Stroke:
    """The pixels that the brush has given to an object in a side view, or that the eraser has taken from it."""

    plane: Plane
    obj: int
    pixels: Outline
    takes_away: bool
