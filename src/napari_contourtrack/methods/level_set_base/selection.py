"""Resample level sets stretch by stretch, by evidence that did not move them."""

import numpy as np
from scipy.ndimage import gaussian_filter

from napari_contourtrack.levelset.splice import block_sums, spliced
from napari_contourtrack.particles.local import local_ancestors, local_weights

_BLOCK = 0.1  # of the object's size
_WINDOW = 0.8  # blocks: the standard deviation of the window in which a stretch is judged
_GAIN = 20.0  # brings the log-odds of a window, whose samples are far from independent, to a log-likelihood


def selected(level_sets: np.ndarray, evidence: np.ndarray, size: float, rng: np.random.Generator) -> np.ndarray:
    """The level sets, with the stretches that `evidence` bears out in place of the others. They are no distances.

    Args:
        evidence: Weighted log-odds that each sample is inside.
        size: The object's √area, in samples.
    """
    if not evidence.any():
        return level_sets
    block = max(round(_BLOCK * size), 2)
    means = gaussian_filter(block_sums(level_sets, evidence, block), (0, _WINDOW, _WINDOW)) / block**2
    return spliced(level_sets, local_ancestors(local_weights(_GAIN * means), rng), block)
