"""The pose's noise, (8), and its few steps down the image energy, (13), on the contours' points alone."""

import numpy as np

from napari_contourtrack.levelset import pose
from napari_contourtrack.levelset.band import contour_points
from napari_contourtrack.levelset.warp import sampled
from napari_contourtrack.methods.level_set_base.motion import Motion
from napari_contourtrack.methods.level_set_prior.settings import PriorSettings

_POINTS = 96
_FIRST_STEP, _STEP_DECAY = 0.04, 0.7  # under a full force, as a share of the object's size
# Rows: with no trust in the shape prior, and with all. Columns: the ways to move of `pose.nudge`.
_NOISE = np.array([[1, 1, 0.5, 0.3, 0.3, 0.3], [1, 1, 0.5, 0.06, 0.06, 0.06]])
_DAMPING = np.array([[0.05, 0.05, 0.1, 1, 0.3, 0.3], [0.05, 0.05, 0.1, 10, 3, 3]])


def pose_steps(
    level_sets: np.ndarray,
    force: np.ndarray,
    settings: PriorSettings,
    motion: Motion,
    trust: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The poses that each particle takes after the motion, and their log p(T | T before).

    Args:
        level_sets: On the old grid.
        force: The image's, on the new one.
    """
    points, normals = _carried_contours(level_sets, motion)
    centres = points.mean(axis=1)
    radii = np.maximum(np.sqrt(points.var(axis=1).sum(axis=1)), 1)
    freedoms, mix = pose.FREEDOMS[settings.pose], np.array([1 - trust, trust])
    widths = settings.pose_noise * motion.size * (mix @ _NOISE)[:freedoms]
    widths[:2] += motion.scatter
    nudges = pose.nudge(rng.normal(0, widths, (len(points), freedoms)), centres, radii)
    for step in range(settings.rigid_steps):
        moved = pose.applied(nudges, points)
        wanted = sampled(force, moved)[0] * (_FIRST_STEP * _STEP_DECAY**step * motion.size)
        along = pose.normal_motion(moved, normals, centres, radii, freedoms)
        nudges = pose.nudge(pose.fitted_amounts(along, wanted, mix @ _DAMPING), centres, radii) @ nudges
    strayed = np.linalg.norm(pose.applied(nudges, points) - points, axis=2).mean(axis=1)
    return nudges, -strayed / (2 * widths[0] + _FIRST_STEP / 2 * motion.size)


def _carried_contours(level_sets: np.ndarray, motion: Motion) -> tuple[np.ndarray, np.ndarray]:
    """Contour points where the flow takes them, and their outward normals."""
    points = contour_points(level_sets, _POINTS)
    slopes = sampled(level_sets, points)[1:]
    points = pose.applied(np.linalg.inv(motion.pull)[None], points)
    points += np.stack([sampled(motion.transport.flow[..., axis], points)[0] for axis in (0, 1)], axis=2)
    return points, -slopes / (np.hypot(*slopes) + 1e-6)
