"""An object that was drawn without dents keeps none, as a heart's cavity keeps the muscles that jut into it."""

import cv2
import numpy as np

from napari_contourtrack.levelset.distance import signed_distance

_DENTED, _CONVEX = 0.9, 0.96  # of its hull that a keyframe fills
_FILLED = 0.7, 0.85  # and an outline: one that fills less has leaked, which its hull would make worse
_SLOPE = 1.5  # log-odds per sample within the hull


def convexity_of(mask: np.ndarray) -> float:
    """From 0 for a mask with dents or holes, to 1 for one with none."""
    solidity = np.count_nonzero(mask) / np.count_nonzero(_hull(mask)) if mask.any() else 0
    return float(np.interp(solidity, (_DENTED, _CONVEX), (0, 1)))


def filled(log_odds: np.ndarray, share: float) -> np.ndarray:
    """`share` of the way to the convex hull."""
    if not (share and (inside := log_odds > 0).any()):
        return log_odds
    hull = _hull(inside)
    share *= float(np.interp(np.count_nonzero(inside) / np.count_nonzero(hull), _FILLED, (0, 1)))
    depth = signed_distance(hull)
    return log_odds + np.float32(share) * np.maximum(_SLOPE * depth - log_odds, 0) * (depth > 0)


def _hull(mask: np.ndarray) -> np.ndarray:
    corners = cv2.convexHull(cv2.findNonZero(mask.view(np.uint8)))
    return cv2.fillConvexPoly(np.zeros(mask.shape, np.uint8), corners, (1,)) > 0
