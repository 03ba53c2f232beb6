"""The narrowest place between two lobes of a shape, and the two sides of it."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.levelset.distance import signed_distance

_THINNEST_LOBE = 0.35  # of the thickest: what is thinner is an arm
_SMOOTHING = 0.8  # samples, against the steps of the mask
_NARROW = 0.97  # of the thinner lobe's thickness: a wider place is no neck
_SIDE_ODDS = 2.0  # log-odds per sample of distance from the cut


@dataclass(frozen=True, eq=False)
class Neck:
    """
    Attributes:
        width: Against that of the thinner lobe; 0 if the two have parted.
        sides: 1 on the larger side, 2 on the smaller, and 0 outside.
        depth: Each sample's distance from the outline.
    """

    width: float
    sides: np.ndarray
    depth: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> Neck | None:
        depth = cv2.GaussianBlur(signed_distance(mask), (0, 0), _SMOOTHING)
        inside = np.flatnonzero(mask)
        order = inside[np.argsort(-depth.ravel()[inside], kind="stable")]
        if not len(order):
            return None
        sides = np.zeros(mask.size, np.int32)
        width = _flood(depth.ravel(), order, mask.shape[1], _THINNEST_LOBE * float(depth.max()), sides)
        if width > _NARROW:
            return None
        if np.count_nonzero(sides == 2) > np.count_nonzero(sides == 1):
            sides = np.where(sides > 0, 3 - sides, 0)
        return cls(max(width, 0), sides.reshape(mask.shape), depth)

    def divide(self, log_odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The shape's log-odds as those of its two sides."""
        nearer = _SIDE_ODDS / 2 * (signed_distance(self.sides == 1) - signed_distance(self.sides == 2))
        return np.minimum(log_odds, nearer), np.minimum(log_odds, -nearer)


@kernel
def _flood(depth: np.ndarray, order: np.ndarray, columns: int, least: float, sides: np.ndarray) -> float:
    """Each sample joins its deepest neighbour's lobe. Returns the least ratio of depths at which two lobes meet."""
    lobe: np.ndarray = np.full(len(depth), -1, np.int64)  # the sample's peak
    joined = np.arange(len(depth))  # for a peak, the deeper one that it has met
    best, thinner = 2.0, -1
    for sample in order:
        row, column, own, deepest = sample // columns, sample % columns, sample, -1e9
        for meeting in (False, True):
            for i in range(max(row - 1, 0), min(row + 2, len(depth) // columns)):
                for j in range(max(column - 1, 0), min(column + 2, columns)):
                    other = lobe[i * columns + j]
                    if other < 0:
                        continue
                    if not meeting:
                        if depth[i * columns + j] > deepest:
                            own, deepest = other, depth[i * columns + j]
                        continue
                    high, low = _root(joined, own, -1), _root(joined, other, -1)
                    if high != low:
                        high, low = (low, high) if depth[low] > depth[high] else (high, low)
                        joined[low] = high
                        if depth[low] >= least and depth[sample] < best * depth[low]:
                            best, thinner = depth[sample] / depth[low], low
        lobe[sample] = own
    main = _root(joined, order[0], -1)
    for sample in order:
        if lobe[sample] == sample == joined[sample] != main and depth[sample] >= least:
            best, thinner = 0.0, sample
            break
    for sample in order:
        sides[sample] = 2 if _root(joined, lobe[sample], thinner) == thinner else 1
    return best


@kernel
def _root(joined: np.ndarray, peak: int, stop: int) -> int:
    while joined[peak] != peak and peak != stop:
        peak = joined[peak]
    return peak
