"""The shapes that an object may take: its examples, and its own affine images."""

import numpy as np

from napari_contourtrack.priors.subspace import landmarks_of
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.polyline import signed_area

_LINEAR_SHARE = 0.35  # how far a turn or stretch moves the outline, beside a shift


def main_landmarks(spline: Spline, examples: list[list[np.ndarray]]) -> np.ndarray:
    """Corresponding landmarks on the main ring of the spline, and then of each example."""
    return landmarks_of([rings[main_ring(rings)] for rings in (spline.rings(), *examples)], spline.closed)


def main_ring(rings: list[np.ndarray]) -> int:
    """Which is the outer ring of the largest part."""
    return int(np.argmax([signed_area(ring) for ring in rings]))


def affine_steps(points: np.ndarray) -> np.ndarray:
    """(6, n, 2): how the points move under a unit step in each affine parameter."""
    centred = points - points.mean(axis=0)
    radius = max(np.sqrt(np.square(centred).sum(axis=1).mean()), 1e-9)
    amounts = np.vstack([np.ones(len(points)), _LINEAR_SHARE * centred.T / radius])
    return np.concatenate([amounts[..., None] * (1, 0), amounts[..., None] * (0, 1)])
