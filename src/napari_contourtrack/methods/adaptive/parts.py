"""Which of the connected parts that the cues propose belong to the object."""

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.adaptive.occlusion import WholeObject
from napari_contourtrack.methods.adaptive.rules import Rule, Rules
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import Prediction

_NEAR = 0.15  # in object sizes: how far from the carried outline a hidden part may come out
_STRAY = 0.15  # and how much farther from the body than on the keyframes a small part may lie
_CARRIED = 0.25  # of a part that must lie within the carried outline, for it to have come out of that
_SMALL = 0.2  # of the largest part's area
_SCRAP, _SPECK = 0.25, 0.02  # of a hidden object's area: a part that must look like it, and one that is never kept
_ALIKE, _UNLIKE = 0.5, -1.0  # mean log-odds by looks: that a new part needs, and at which all is background
_LOOK_ALIKE, _TOO_MUCH = 0.5, 1.3  # of the expected area: a part that could be the whole, and parts that cannot all be


def own_parts(
    log_odds: np.ndarray,
    prediction: Prediction,
    whole: WholeObject,
    by_looks: np.ndarray,
    expected: Place | None,
    scatter: float,
    parting: bool,
    rules: Rules,
) -> np.ndarray:
    """`log_odds` without the parts that are something else.

    Args:
        expected: On the object's trajectory. None for slices, which have none to tell look-alikes by.
        scatter: The keyframes' `scatter_of`.
        parting: It may be a cell that is dividing, so the parts that come out of its last outline are all its own.
    """
    grid, distance, size = prediction.now.grid, prediction.now.distance, prediction.place.size
    parts = _Parts(log_odds > 0, grid)
    kept, looks = parts.areas > 0, parts.mean(by_looks * prediction.now.seen)
    if whole.hidden:
        share, near = parts.areas / whole.place.size**2, distance > -_NEAR * size / grid.step
        kept = parts.touch(distance > 0) & ((looks > 0) | (share > _SCRAP))
        kept |= parts.touch(near | (whole.reach(grid) > 0)) & (looks > _ALIKE) & (share > _SPECK)
    elif len(kept) > 2 and Rule.SCRAPS in rules:  # scraps that have stuck to the background are left behind
        kept &= parts.gaps() <= (scatter + _STRAY) * size
    if expected:
        if len(kept) > 2 and Rule.LOOK_ALIKES in rules:
            sisters = kept & (parts.mean(distance > 0) > _CARRIED) & parting
            kept = parts.without_look_alikes(kept, expected) | sisters
        if Rule.UNLIKE in rules and (looks * parts.areas)[kept].sum() < _UNLIKE * parts.areas[kept].sum():
            kept[:] = False
    return parts.only(kept, log_odds)


def scatter_of(example: OutlinedView) -> float:
    """How far from its body a keyframe's farthest small part lies, in object sizes."""
    return float(_Parts(example.distance > 0, example.grid).gaps().max()) / example.place.size


class _Parts:
    """Each method answers with one value per part. Part 0 is the background."""

    def __init__(self, mask: np.ndarray, grid: Grid) -> None:
        self._count, labels = cv2.connectedComponents(mask.view(np.uint8))
        self._labels: np.ndarray = labels
        self._mask, self._grid, self._samples = mask, grid, _totals(labels, mask, self._count)
        self.areas = self._samples * grid.step**2

    def touch(self, region: np.ndarray) -> np.ndarray:
        return _totals(self._labels, region, self._count) > 0

    def mean(self, values: np.ndarray) -> np.ndarray:
        return _totals(self._labels, values, self._count) / np.maximum(self._samples, 1)

    def gaps(self) -> np.ndarray:
        """The distance in pixels from each part to the nearest that is not small."""
        large, gaps = self.areas >= _SMALL * self.areas.max(), np.zeros(self._count)
        if not large[1:].all():
            away = -signed_distance(large[self._labels])[self._mask] * self._grid.step
            gaps[1:] = np.inf
            np.minimum.at(gaps, self._labels[self._mask], away.astype(gaps.dtype))  # slow unless of one type
        return np.maximum(gaps, 0)

    def without_look_alikes(self, kept: np.ndarray, expected: Place) -> np.ndarray:
        """If several parts could each be the whole object, and together are too much, the one on course is it.

        A look-alike leaves the object on its course, while the halves of an object that has grown and divided both
        leave that course. So all are kept if their common centre lies nearer to it than any one of them.
        """
        areas = self.areas * kept / expected.size**2
        rivals = np.flatnonzero(areas > _LOOK_ALIKE)
        if len(rivals) < 2 or areas.sum() < _TOO_MUCH:
            return kept
        offsets = np.array([Place.of(self._labels == k, self._grid).centre - expected.centre for k in rivals])
        off_course = np.hypot(*offsets.T)
        if np.hypot(*np.average(offsets, axis=0, weights=areas[rivals])) < off_course.min():
            return kept
        return kept & ~np.isin(np.arange(self._count), np.delete(rivals, np.argmin(off_course)))

    def only(self, kept: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
        """`log_odds` with the other parts turned to background, though a doubtful one."""
        if kept[1:].all():
            return log_odds
        return np.where(self._mask & ~kept[self._labels], -np.minimum(log_odds, 1), log_odds)


@kernel
def _totals(labels: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """The sum of `values` over each part; 0 for the background."""
    totals = np.zeros(count)
    for i in range(labels.shape[0]):
        for j in range(labels.shape[1]):
            if labels[i, j]:
                totals[labels[i, j]] += values[i, j]
    return totals
