"""The memory of drawn shapes."""

import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.place import Place

_COMMON = Grid(-2, -2, 4 / 47, (48, 48))  # in an object's own coordinates, where all shapes are compared
_SAMPLES = 96


class Shapes:
    def __init__(self, outlines: list[Outline]) -> None:
        self._distances = [distance for outline in outlines if outline.closed and (distance := _normalised(outline))]
        self._masks = np.array([distance.on(_COMMON, -1).ravel() > 0 for distance in self._distances])

    def nearest(self, mask: np.ndarray, own: Grid) -> np.ndarray:
        """The signed distance, in object sizes, of the shape that is most like `mask`, which lies on the grid `own`."""
        if not self._distances:
            return np.zeros(own.shape, np.float32)
        common = Field(own, mask.astype(np.float32)).on(_COMMON, 0).ravel() > 0.5
        return self._distances[int((self._masks != common).sum(axis=1).argmin())].on(own)


def _normalised(outline: Outline) -> Field | None:
    points = np.concatenate(outline.rings)
    scale = _SAMPLES / np.ptp(points, axis=0).max()
    scaled = Outline((ring - points[0]) * scale for ring in outline.rings)
    grid = Grid.over(bounds(scaled).grown(_SAMPLES / 4))
    mask = mask_on(scaled, grid)
    if not mask.any():
        return None
    place = Place.of(mask, grid)
    return Field(place.relative(grid), signed_distance(mask) / place.size)
