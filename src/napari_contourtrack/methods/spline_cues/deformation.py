"""The map of cues, read along the normal lines as log-probabilities that the boundary lies there (section 4)."""

import numpy as np

from napari_contourtrack.spline.lines import Lines

_ORIENTATION_WIDTH = 0.6  # σₒ, in radians
_MISSED = 0.25  # the probability, beside a typical edge's 1, of a boundary that shows no edge
_STRONGEST = 1.5
_TAIL=0.02


def edge_scores(lines: Lines, edges: np.ndarray) -> np.ndarray:
    """(22) times (23): strong edges that move, and that lie along the curve with either polarity."""
    vectors = lines.read(edges)
    strength = np.hypot(vectors[..., 0], vectors[..., 1])
    across = np.abs(vectors @ lines.normals[..., None])[..., 0]
    angle = np.arccos(np.minimum(across / np.maximum(strength, 1e-9), 1))
    magnitude = _STRONGEST * np.tanh(strength / _STRONGEST)
    return np.log(_MISSED + magnitude * np.exp(-((angle / _ORIENTATION_WIDTH) ** 2)))
