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


def depth_within_frames(masks: np.ndarray) -> np.ndarray:
    """The distance of each voxel of the masks from the outside of its own frame's mask, and 0 elsewhere."""
    padded = np.pad(masks, ((0, 0), (1, 1), (1, 1)))
    tall = cv2.distanceTransform(padded.reshape(-1, padded.shape[2]).view(np.uint8), cv2.DIST_L2, 3)
    return tall.reshape(padded.shape)[:, 1:-1, 1:-1]


@kernel
def _join(depth: np.ndarray, gap: np.ndarray, limit: int) -> None:
    """With nothing on one side, OpenCV answers with a huge number, hence the limit."""
    for k in range(len(depth)):
        depth[k] = min(depth[k], limit) - 0.5 if depth[k] else 0.5 - min(gap[k], limit)
