"""Weights and resampling place by place.

An outline has dozens of stretches that err independently, so of 50 particles none is right everywhere, and one
weight each tells them apart by little more than chance. At any one place, some of them are right.
"""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel


def local_weights(log_likelihoods: np.ndarray) -> np.ndarray:
    """From (particles, ...) log-likelihoods, weights that sum to one at every place."""
    weights = np.exp(log_likelihoods - log_likelihoods.max(axis=0))
    return weights / weights.sum(axis=0)


def local_ancestors(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling at every place: the particle whose stretch each one takes there.

    One that is drawn at all keeps its own, and all places share one random number, so that few seams arise.
    """
    flat = np.ascontiguousarray(weights.reshape(len(weights), -1).T, np.float64)
    ancestors = np.empty(flat.shape, np.int32)
    _draw(flat, rng.random(), ancestors)
    return np.ascontiguousarray(ancestors.T).reshape(weights.shape)


@kernel
def _draw(weights: np.ndarray, offset: float, ancestors: np.ndarray) -> None:
    count = weights.shape[1]
    copies = np.empty(count, np.int32)
    for place in range(len(weights)):
        copies[:] = 0
        n, total = 0, weights[place, 0]
        for k in range(count):
            while total <= (k + offset) / count and n < count - 1:
                n += 1
                total += weights[place, n]
            copies[n] += 1
        donor = 0
        for n in range(count):
            ancestors[place, n] = n
            if not copies[n]:
                while copies[donor] < 2:
                    donor += 1
                ancestors[place, n] = donor
                copies[donor] -= 1
