"""A point distribution model: the mean of aligned shapes, and the ways in which they vary."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.priors.landmarks import aligned, as_complex, counterparts, normalised, on_curve
from napari_contourtrack.spline.polyline import resampled

LANDMARKS = 96
_MOST_MODES = 16
_LEAST_VARIANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Subspace:
    """Shapes are `mean + b @ modes` for real b, as complex landmarks at a root mean square radius of 1.

    Attributes:
        modes: (k, landmarks), orthogonal. Each is one standard deviation long, so b is standard normal.
    """

    mean: np.ndarray
    modes: np.ndarray

    @classmethod
    def of(cls, shapes: np.ndarray) -> Subspace:
        """From (shapes, landmarks) that correspond and are aligned."""
        mean = shapes.mean(axis=0)
        return cls(mean, _principal((shapes - mean) / np.sqrt(len(shapes))))

    def updated(self, shape: np.ndarray, memory: float) -> Subspace:
        """Merged with one more shape, which gets the weight 1 - `memory`: (28) to (31) of Shao et al."""
        change = aligned(shape, self.mean) - self.mean
        spread = np.vstack([np.sqrt(memory) * self.modes, np.sqrt(memory * (1 - memory)) * change])
        return Subspace(self.mean + (1 - memory) * change, _principal(spread))

    @property
    def variances(self) -> np.ndarray:
        """Each landmark's mean squared distance from its mean place: (16) of Shao et al."""
        return np.square(np.abs(self.modes)).sum(axis=0)


def landmarks_of(curves: Sequence[np.ndarray], closed: bool) -> np.ndarray:
    """(curves, landmarks) that correspond, aligned with the first curve, which is sampled evenly."""
    first = normalised(as_complex(resampled(curves[0], LANDMARKS, closed)))
    return np.array([first, *(aligned(normalised(counterparts(first, curve, closed)), first) for curve in curves[1:])])


def _principal(spread: np.ndarray) -> np.ndarray:
    """The leading modes of the covariance spreadᵀ spread."""
    variances, mixes = np.linalg.eigh((spread @ spread.conj().T).real)
    return (mixes.T @ spread)[variances > _LEAST_VARIANCE][::-1][:_MOST_MODES]


def spread_over(values: np.ndarray, count: int, closed: bool) -> np.ndarray:
    """(rows, n) values at even steps along a curve, at `count` even steps instead."""
    places = np.linspace(0, values.shape[1] - (not closed), count, endpoint=not closed)
    return np.array([on_curve(row, places, closed) for row in values])
