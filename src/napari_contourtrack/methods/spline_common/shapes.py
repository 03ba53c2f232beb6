"""The shapes that an object may take: its examples, and its own affine images."""

import numpy as np

from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.priors.subspace import landmarks_of
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.fit import simple_rings
from napari_contourtrack.spline.polyline import length, signed_area

_MOST_EXAMPLES = 48  # each costs time on every frame
_LINEAR_SHARE = 0.35  # how far a turn or stretch moves the outline, beside a shift


def examples_of(inputs: SpanInputs) -> list[list[np.ndarray]]:
    """The rings of the far keyframe and of the training shapes. Regions and open curves do not mix."""

    def usable(outlines: list[Outline]) -> list[list[np.ndarray]]:
        shapes = [simple_rings(outline) for outline in outlines if outline.closed == closed]
        return [
            rings for rings in shapes if (sum(map(signed_area, rings)) if closed else length(rings[0], False)) > 1e-6
        ]

    closed = inputs.start.outline.closed
    chosen = np.linspace(0, len(inputs.training) - 1, min(len(inputs.training), _MOST_EXAMPLES)).round().astype(int)
    return usable([*([inputs.goal.outline] if inputs.goal else []), *(inputs.training[k] for k in chosen)])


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
