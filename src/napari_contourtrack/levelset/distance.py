"""Signed distances, positive inside."""

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel


def signed_distance(mask: np.ndarray) -> np.ndarray:
    """float32 distance in samples to the mask's boundary, which runs half-way between samples."""
    inside = np.ascontiguousarray(mask, np.bool_).view(np.uint8)
    depth = cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_5)
    gap = cv2.distanceTransform(1 - inside, cv2.DIST_L2, cv2.DIST_MASK_5)
    _join(depth.ravel(), gap.ravel(), sum(mask.shape))
    return depth


@kernel
def _join(depth: np.ndarray, gap: np.ndarray, limit: int) -> None:
    """With nothing on one side, OpenCV answers with a huge number, hence the limit."""
    for k in range(len(depth)):
        depth[k] = min(depth[k], limit) - 0.5 if depth[k] else 0.5 - min(gap[k], limit)
