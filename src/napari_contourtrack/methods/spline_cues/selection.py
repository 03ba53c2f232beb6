"""Particles around the deformed outline, weighed stretch by stretch by evidence that the deformation did not use."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from napari_contourtrack.particles.local import local_weights
from napari_contourtrack.spline.lines import Lines, step_scores

_STRAY = 3.5  # samples: the standard deviation of a particle about the outline
_ALIKE, _WINDOW = 4.0, 1.5  # lines: over which a particle strays alike, and over which a stretch is judged
_GAIN = 0.3  # the samples along a line are far from independent


def selected(
    lines: Lines, offsets: np.ndarray, searched: np.ndarray, evidence: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The particles' weighted mean offset on each line, and how far that is from `offsets`.

    Args:
        searched: Which samples of the lines a particle may reach.
        evidence: Weighted log-odds that each sample of the view is inside.
    """
    half = _along(lines, rng.normal(size=(count // 2, len(offsets))), _ALIKE) * np.sqrt(2 * np.sqrt(np.pi) * _ALIKE)
    strays = _STRAY * np.concatenate([half, -half, np.zeros((count % 2, len(offsets)))])  # pairs keep the mean
    scores, each = step_scores(lines.read(evidence)), np.arange(len(offsets))
    places = np.clip(offsets + strays - lines.offsets[0], 0, len(lines.offsets) - 1.001)
    below = places.astype(int)
    found = scores[each, below] + (places - below) * (scores[each, below + 1] - scores[each, below])
    shift = (local_weights(_GAIN * _along(lines, found, _WINDOW)) * strays).sum(axis=0)
    inmost = lines.offsets[searched.argmax(axis=1)]
    return np.maximum(offsets + shift, np.minimum(inmost, offsets)), np.abs(shift)


def _along(lines: Lines, values: np.ndarray, width: float) -> np.ndarray:
    """(particles, lines) values, smoothed along each ring."""
    return np.concatenate([gaussian_filter1d(ring, width, 0, mode="wrap") for ring in lines.basis.split(values.T)]).T
