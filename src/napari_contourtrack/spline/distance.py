"""How far each sample of an image is from a spline."""

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.spline.curve import Spline

_EXACT = 2  # samples
_LEAST = 1e-4  # so that a sample on the curve still has a side


def distance_to(spline: Spline, shape: tuple[int, int]) -> np.ndarray:
    """float32, for a spline in sample coordinates: exact near the curve, and within a sample or so beyond."""
    near = np.full(shape, np.inf, np.float32)
    for ring in spline.rings():
        _lower(np.concatenate([ring, ring[:1]]) if spline.closed else ring, near)
    far = cv2.distanceTransform((near > 1).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    return np.where(near <= _EXACT, near, np.clip(far + np.float32(0.6), _EXACT, sum(shape)))


@kernel
def _lower(path: np.ndarray, distance: np.ndarray) -> None:
    rows, columns = distance.shape
    for k in range(len(path) - 1):
        y, x = path[k, 0], path[k, 1]
        down, right = path[k + 1, 0] - y, path[k + 1, 1] - x
        square = max(down * down + right * right, 1e-12)
        for i in range(max(int(y + min(down, 0)) - _EXACT, 0), min(int(y + max(down, 0)) + _EXACT + 1, rows)):
            for j in range(max(int(x + min(right, 0)) - _EXACT, 0), min(int(x + max(right, 0)) + _EXACT + 1, columns)):
                along = min(max(((i - y) * down + (j - x) * right) / square, 0.0), 1.0)
                gap = np.sqrt((i - y - along * down) ** 2 + (j - x - along * right) ** 2)
                distance[i, j] = min(distance[i, j], max(gap, _LEAST))
