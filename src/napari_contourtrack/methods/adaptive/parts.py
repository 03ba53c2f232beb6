"""Which of the connected parts that the cues propose belong to the object."""

import cv2
import numpy as np

from napari_contourtrack.methods.adaptive.place import Place
from napari_contourtrack.model.field import Grid


class Parts:
    """Each method answers with one value per part. Part 0 is the background."""

    def __init__(self, mask: np.ndarray, grid: Grid) -> None:
        self._count, self._labels = cv2.connectedComponents(mask.view(np.uint8))
        self._mask, self._grid, self._owners = mask, grid, self._labels[mask]
        self.areas = np.bincount(self._owners, minlength=self._count) * grid.step**2

    def touch(self, region: np.ndarray) -> np.ndarray:
        return self.mean(region) > 0

    def mean(self, values: np.ndarray) -> np.ndarray:
        totals = np.bincount(self._owners, values[self._mask], self._count)
        return totals * self._grid.step**2 / np.maximum(self.areas, 1e-9)

    def without_look_alikes(self, kept: np.ndarray, expected: Place) -> np.ndarray:
        """If several parts could each be the whole object, and together are too much, the one on course is it."""
        areas = self.areas * kept / expected.size**2
        rivals = np.flatnonzero(areas > 0.5)
        if len(rivals) < 2 or areas.sum() < 1.3:
            return kept
        off_course = [np.hypot(*Place.of(self._labels == k, self._grid).centre - expected.centre) for k in rivals]
        return kept & ~np.isin(np.arange(self._count), np.delete(rivals, np.argmin(off_course)))

    def only(self, kept: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        """`log_odds` with the other parts turned to background, which stays as doubtful as they were likely."""
        if kept[1:].all():
            return log_odds
        return np.where(kept[self._labels], log_odds, -np.abs(log_odds) / (1 + self._mask * np.abs(log_odds)))
