"""The object's motion as a whole: an affine particle filter with adaptive velocity (section 3)."""

import cv2
import numpy as np

from napari_contourtrack.methods.spline_common.scout import Scene
from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.likelihood import LINES_PER_SPAN, Observation
from napari_contourtrack.spline.lines import read_at

_LINEAR_SHARE = 0.35
_INDEPENDENT_LINES = 12
_RIDGE = 0.01
_BLUR = 2.0


def directions(points: np.ndarray) -> np.ndarray:
    centred = points - points.mean(axis=0)
    radius = max(np.sqrt(np.square(centred).sum(axis=1).mean()), 1e-9)
    plain = np.column_stack([np.ones(len(points)), _LINEAR_SHARE * centred / radius]).T
    return np.concatenate([plain[..., None] * (1, 0), plain[..., None] * (0, 1)])


def by_intensity(scene: Scene, count: int, noise: float, rng: np.random.Generator) -> np.ndarray:
    """(10) to (13)."""
    spline, basis = scene.spline, scene.spline.basis(LINES_PER_SPAN)
    before, now = (cv2.GaussianBlur(pixels, (0, 0), _BLUR) for pixels in (scene.before, scene.sight.pixels))
    ways = directions(spline.points)
    departures = rng.normal(0, noise, (count, 6))
    wanted = read_at(before, basis.positions(spline.points)).ravel()
    changes = read_at(before, basis.positions(spline.points + np.tensordot(departures, ways, 1))).reshape(count, -1) - wanted
    gram = changes @ changes.T
    regression = departures.T @ np.linalg.solve(gram + (_RIDGE * np.trace(gram) / count + 1e-9) * np.eye(count), changes)
    points = spline.points
    for _ in range(3):
        velocity = -regression @ (read_at(now, basis.positions(points)).ravel() - wanted)
        points = points + np.tensordot(velocity.clip(-3 * noise, 3 * noise), ways, 1)
    return points


def filtered(expected: Spline, observation: Observation, count: int, noise: float, rng: np.random.Generator) -> Cloud[np.ndarray]:
    basis = expected.basis(LINES_PER_SPAN)

    def move(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        steps = rng.normal(0, noise, (-(-count // 2), 6))
        steps = np.concatenate([np.zeros((count % 2, 6)), steps[: count // 2], -steps[: count // 2]])
        curves = curves + np.tensordot(steps, directions(expected.points), 1)
        return curves, _INDEPENDENT_LINES * observation.by_line(basis, curves).mean(axis=1)

    return advance(Cloud.even(np.tile(expected.points, (count, 1, 1)), count), move, rng)
