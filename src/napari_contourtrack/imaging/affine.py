"""Affine motions, as (2, 3) matrices that act on (row, column) points."""

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel

IDENTITY = np.eye(2, 3)
_MOST_SAMPLES = 600
_ROUNDS = 4
_FLOW_NOISE = 0.1  # samples: a smaller misfit makes no point an outlier


def translation(offset: np.ndarray) -> np.ndarray:
    return np.column_stack([IDENTITY[:, :2], offset])


def moved(points: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """(..., n, 2) points under one motion or under (..., 2, 3) motions."""
    return points @ motion[..., :2].swapaxes(-1, -2) + motion[..., None, :, 2]


def inverse(motion: np.ndarray) -> np.ndarray:
    linear = np.linalg.pinv(motion[:, :2])
    return np.column_stack([linear, -linear @ motion[:, 2]])


def for_opencv(motion: np.ndarray) -> np.ndarray:
    """The same motion on (column, row) points."""
    return motion[::-1][:, [1, 0, 2]]


def warped_by(
    image: np.ndarray, source: np.ndarray, shape: tuple[int, int], *, repeat_edge: bool = False
) -> np.ndarray:
    """An image of `shape`, whose samples are read where the motion `source` takes them. Beyond the image is 0."""
    border = cv2.BORDER_REPLICATE if repeat_edge else cv2.BORDER_CONSTANT
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    warped = cv2.warpAffine(image, for_opencv(source), shape[::-1], flags=flags, borderMode=border)
    return warped.reshape(shape + image.shape[2:])


def fit_affine(points: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The motion that shifts most of the points so, whatever the others do. With no points, none."""
    if not len(points):
        return IDENTITY
    change = np.zeros((2, 3))
    _fit(np.ascontiguousarray(points, np.float64), np.ascontiguousarray(shifts, np.float64), change)
    return IDENTITY + change


def affine_of_flow(flow: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The motion of the samples in a mask, in sample coordinates."""
    points = np.argwhere(where)
    points = points[:: len(points) // _MOST_SAMPLES + 1]
    return fit_affine(points.astype(np.float64), flow[points[:, 0], points[:, 1]].astype(np.float64))


@kernel
def _fit(points: np.ndarray, shifts: np.ndarray, change: np.ndarray) -> None:
    """Iteratively reweighted least squares, from the median shift."""
    y, x, misfit = points[:, 0], points[:, 1], np.empty(len(points))
    change[0, 2], change[1, 2] = np.median(shifts[:, 0]), np.median(shifts[:, 1])
    for _ in range(_ROUNDS):
        misfit[:] = 0
        for k in range(2):
            misfit += (shifts[:, k] - change[k, 0] * y - change[k, 1] * x - change[k, 2]) ** 2
        weights = 1 / (1 + misfit / (np.median(misfit) + _FLOW_NOISE**2)) ** 2
        weights /= weights.sum()
        row, column = (weights * y).sum(), (weights * x).sum()
        down, right = y - row, x - column
        # Points on a line leave the stretch across it open: adding 1 holds that at none.
        yy, xx, xy = (weights * down**2).sum() + 1, (weights * right**2).sum() + 1, (weights * down * right).sum()
        for k in range(2):
            weighted = weights * shifts[:, k]
            by_y, by_x = (weighted * down).sum(), (weighted * right).sum()
            change[k, 0] = (xx * by_y - xy * by_x) / (yy * xx - xy * xy)
            change[k, 1] = (yy * by_x - xy * by_y) / (yy * xx - xy * xy)
            change[k, 2] = weighted.sum() - change[k, 0] * row - change[k, 1] * column
