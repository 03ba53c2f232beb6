"""Poses: affine maps of (row, column, 1) as (..., 3, 3) matrices, and small changes to them."""

import numpy as np

# Each row is one way to move, as the entries of [linear part | shift] row by row.
_MOVES = np.array(
    [
        [0, 0, 1, 0, 0, 0],  # down
        [0, 0, 0, 0, 0, 1],  # right
        [0, -1, 0, 1, 0, 0],  # turn
        [1, 0, 0, 0, 1, 0],  # grow
        [1, 0, 0, 0, -1, 0],  # stretch
        [0, 1, 0, 1, 0, 0],  # shear
    ],
    np.float32,
)
FREEDOMS = {"rigid": 4, "affine": 6}


def similarity(
    scale: np.ndarray | float, angle: np.ndarray | float, source: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """The poses that scale and turn about the points `source`, and take them to `target`."""
    cosine, sine = np.broadcast_arrays(scale * np.cos(angle), scale * np.sin(angle))
    linear = np.stack([cosine, -sine, sine, cosine], axis=-1).reshape(*cosine.shape, 2, 2)
    return _assembled(linear, target - (linear @ np.asarray(source, np.float64)[..., None])[..., 0])


def nearest_similarity(poses: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The poses without their stretch and shear about `centres`."""
    return similarity(scale_of(poses), angle_of(poses), centres, applied(poses, centres[:, None])[:, 0])


def nudge(amounts: np.ndarray, centre: np.ndarray, radius: np.ndarray | float) -> np.ndarray:
    """The poses that move points at `radius` from `centre` by `amounts` (n, freedoms) samples in each way."""
    change = (amounts @ _MOVES[: amounts.shape[-1]]).reshape(-1, 2, 3)
    linear = change[..., :2] / np.reshape(radius, (-1, 1, 1))
    linear = linear + linear @ linear / 2  # second order, so that a turn is no growth and no pose is singular
    return _assembled(np.eye(2) + linear, change[..., 2] - (linear @ centre[..., None])[..., 0])


def normal_motion(
    points: np.ndarray, normals: np.ndarray, centre: np.ndarray, radius: np.ndarray, freedoms: int
) -> np.ndarray:
    """How far each point moves along its normal per amount of `nudge`, as (n, freedoms, points).

    `points` is (n, points, 2) and `normals` is (2, n, points).
    """
    y, x = ((points[..., axis] - centre[:, axis, None]) / radius[:, None] for axis in (0, 1))
    down, right = normals
    terms = np.stack([down * y, down * x, down, right * y, right * x, right], axis=1, dtype=np.float32)
    return _MOVES[:freedoms] @ terms


def fitted_amounts(motion: np.ndarray, wanted: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """The amounts whose `normal_motion` comes nearest to `wanted`, with `damping` holding each back.

    Where `wanted` is a force, this is the descent direction of its energy in the pose.
    """
    matrix = motion @ motion.transpose(0, 2, 1) + motion.shape[2] * np.diag(damping[: motion.shape[1]])
    return np.linalg.solve(matrix, motion @ wanted[..., None])[..., 0]


def applied(poses: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(n, points, 2) points, each row moved by its pose."""
    poses = poses.astype(np.float32)
    return points @ np.ascontiguousarray(poses[:, :2, :2].transpose(0, 2, 1)) + poses[:, None, :2, 2]


def scale_of(poses: np.ndarray) -> np.ndarray:
    return np.sqrt(np.abs(poses[..., 0, 0] * poses[..., 1, 1] - poses[..., 0, 1] * poses[..., 1, 0]))


def angle_of(poses: np.ndarray) -> np.ndarray:
    return np.arctan2(poses[..., 1, 0] - poses[..., 0, 1], poses[..., 0, 0] + poses[..., 1, 1])


def _assembled(linear: np.ndarray, shift: np.ndarray) -> np.ndarray:
    poses = np.zeros((*shift.shape[:-1], 3, 3))
    poses[..., :2, :2], poses[..., :2, 2], poses[..., 2, 2] = linear, shift, 1
    return poses
