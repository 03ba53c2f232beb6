"""Affine motions, as (2, 3) matrices that act on (row, column) points."""

import numpy as np

IDENTITY = np.eye(2, 3)
_MOST_SAMPLES = 600


def moved(points: np.ndarray, motion: np.ndarray) -> np.ndarray:
    """(..., n, 2) points under one motion or under (..., 2, 3) motions."""
    return points @ motion[..., :2].swapaxes(-1, -2) + motion[..., None, :, 2]


def inverse(motion: np.ndarray) -> np.ndarray:
    linear = np.linalg.pinv(motion[:, :2])
    return np.column_stack([linear, -linear @ motion[:, 2]])


def for_opencv(motion: np.ndarray) -> np.ndarray:
    """The same motion on (column, row) points."""
    return motion[::-1][:, [1, 0, 2]]


def fit_affine(points: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The motion that shifts most of the points so, whatever the others do. With no points, none."""
    if not len(points):
        return IDENTITY
    centre = points.mean(axis=0)
    design = np.column_stack([points - centre, np.ones(len(points))])
    # Points on a line leave the stretch across it open: the ridge holds that at none.
    ridge = np.diag([1.0, 1.0, 0.0])
    solution = np.vstack([np.zeros((2, 2)), np.median(shifts, axis=0)])
    for _ in range(4):
        misfit = np.square(shifts - design @ solution).sum(axis=1)
        weights = 1 / (1 + misfit / (np.median(misfit) + 0.01)) ** 2
        weighted = design.T * weights
        solution = np.linalg.solve(weighted @ design + ridge * weights.sum(), weighted @ shifts)
    return IDENTITY + np.column_stack([solution[:2].T, solution[2] - centre @ solution[:2]])


def affine_of_flow(flow: np.ndarray, where: np.ndarray) -> np.ndarray:
    """The motion of the samples in a mask, in sample coordinates."""
    points = np.argwhere(where)
    points = points[:: len(points) // _MOST_SAMPLES + 1]
    return fit_affine(points.astype(np.float64), flow[points[:, 0], points[:, 1]].astype(np.float64))
