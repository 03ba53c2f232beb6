"""The object's motion as a whole: an affine particle filter with adaptive velocity (section 3)."""

import cv2
import numpy as np

from napari_contourtrack.methods.spline_base.motion import Motion
from napari_contourtrack.methods.spline_base.shapes import affine_steps
from napari_contourtrack.methods.spline_cues.settings import CuesSettings
from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.likelihood import LINES_PER_SPAN, Observation
from napari_contourtrack.spline.lines import read_at

_INDEPENDENT_LINES = 12  # neighbouring lines see much the same, so the outline counts as this many
_BLUR = 3.0  # samples: about as far as intensities change linearly with a shift
_RIDGE = 0.01
_ROUNDS = 4


def by_intensity(motion: Motion, count: int, rng: np.random.Generator) -> Spline:
    """The last outline, moved so that the intensities along it become again what they were: (10) to (13).

    How they change with the pose is learnt from `count` poses around the last one, on the last frame.
    """
    points, basis = motion.spline.points, motion.spline.basis(LINES_PER_SPAN)
    pair = motion.pair.before[..., :3].copy(), cv2.merge(list(motion.pair.planes[:3]))
    before, now = (cv2.GaussianBlur(planes, (0, 0), _BLUR) for planes in pair)
    steps, departures = affine_steps(points), rng.normal(0, _BLUR / 2, (count, 6))
    wanted = read_at(before, basis.positions(points)).ravel()
    changes = read_at(before, basis.positions(points + np.tensordot(departures, steps, 1))).reshape(count, -1) - wanted
    gram = changes @ changes.T
    regression = departures.T @ np.linalg.solve(gram + (_RIDGE * gram.trace() / count + 1e-6) * np.eye(count), changes)
    for _ in range(_ROUNDS):
        velocity = regression @ (wanted - read_at(now, basis.positions(points)).ravel())
        points = points + np.tensordot(velocity.clip(-_BLUR, _BLUR), steps, 1)
    return motion.spline.through(points)


def filtered(
    expected: Spline, observation: Observation, settings: CuesSettings, rng: np.random.Generator
) -> Cloud[np.ndarray]:
    """Affine images of the `expected` control points, weighed by the image: (6), (14) and (15)."""
    count, noise = settings.particles, settings.noise
    power = settings.sharpness * (len(expected.points) if settings.published else _INDEPENDENT_LINES)

    def move(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        # In opposite pairs, so that where the image says nothing their mean does not wander.
        half = rng.normal(0, noise, (count // 2, 6))
        amounts = np.concatenate([half, -half, np.zeros((count % 2, 6))])
        curves = curves + np.tensordot(amounts, affine_steps(expected.points), 1)
        return curves, power * observation.by_line(expected.basis(1), curves).mean(axis=1)

    return advance(Cloud.even(np.tile(expected.points, (count, 1, 1)), count), move, rng)
