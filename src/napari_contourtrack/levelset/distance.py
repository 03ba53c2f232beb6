"""Signed distances, positive inside."""

import cv2
import numpy as np


def signed_distance(mask: np.ndarray) -> np.ndarray:
    """float32 distance in samples to the mask's boundary, which runs half-way between samples."""
    inside = np.ascontiguousarray(mask, np.bool_).view(np.uint8)
    depth = cv2.distanceTransform(inside, cv2.DIST_L2, cv2.DIST_MASK_5)
    gap = cv2.distanceTransform(1 - inside, cv2.DIST_L2, cv2.DIST_MASK_5)
    limit = sum(mask.shape)  # with nothing on one side, OpenCV answers with a huge number
    distance = np.clip(depth - gap, -limit, limit)
    distance -= np.copysign(np.float32(0.5), distance)
    return distance
