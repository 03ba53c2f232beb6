"""The mean and variance inside and outside each particle, and the energies built on them.

After Rathi, Vaswani and Tannenbaum (2007), whose equation numbers these are. Every force here is
an outward speed: minus the change in energy when one more sample joins the inside. Each is a
parabola in the sample's colour, so all particles' forces are one product of matrices.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_LEAST_VARIANCE = 0.02**2
_SIDES = np.array([1.0, -1.0])[:, None]  # a sample that joins the inside leaves the outside


@dataclass(frozen=True, eq=False)
class Statistics:
    """(particles, 2, channels) each: inside, then outside."""

    means: np.ndarray
    log_variances: np.ndarray

    def drifted(self, rng: np.random.Generator) -> Statistics:
        """The random walk of (11), by one grey level in 255. Variances walk as logarithms, so they stay positive."""
        return Statistics(rng.normal(self.means, 1 / 255), rng.normal(self.log_variances, 0.02))

    def towards(self, other: Statistics, shares: np.ndarray) -> Statistics:
        """Part of the way to `other`, with one share for the inside and one for the outside."""
        means = self.means + shares[:, None] * (other.means - self.means)
        return Statistics(means, self.log_variances + shares[:, None] * (other.log_variances - self.log_variances))

    def gap(self, predicted: Statistics) -> np.ndarray:
        """E_pf of (18) and (19), per particle. Means differ in standard deviations, so the grey scale is no matter."""
        shifts = np.square(self.means - predicted.means) * np.exp(-predicted.log_variances)
        return (shifts + np.square(self.log_variances - predicted.log_variances)).sum((1, 2))


@dataclass(frozen=True, eq=False)
class Colours:
    """One view's samples.

    Attributes:
        powers: (1 + 2 channels, samples): 1, I and I², or zeros where nothing is seen.
    """

    powers: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def of(cls, pixels: np.ndarray, seen: np.ndarray) -> Colours:
        values = pixels.reshape(seen.size, -1).T
        return cls(np.vstack([np.ones_like(values[:1]), values, values**2]) * seen.ravel(), seen.shape)

    def only(self, where: np.ndarray) -> Colours:
        """The samples of a mask, in a row."""
        return Colours(self.powers[:, where.ravel()], (int(where.sum()),))

    def measure(self, insides: np.ndarray) -> tuple[Statistics, np.ndarray]:
        """The statistics of (particles, rows, columns) masks, and the (particles, 2, 1) areas of both sides."""
        inside = (insides.reshape(len(insides), -1).astype(self.powers.dtype) @ self.powers.T).astype(np.float64)
        sums = np.stack([inside, self.powers.sum(axis=1) - inside], axis=1)
        areas = np.maximum(sums[..., :1], 1)
        means, squares = np.split(sums[..., 1:] / areas, 2, axis=2)
        return Statistics(means, np.log(np.maximum(squares - means**2, 0) + _LEAST_VARIANCE)), areas

    def image_energy(self, statistics: Statistics, areas: np.ndarray) -> np.ndarray:
        """(3) without its length term, where `statistics` are the two sides' own."""
        return (areas * (statistics.log_variances + 1)).sum((1, 2))

    def image_force(self, statistics: Statistics) -> np.ndarray:
        """(4) without its length term, for E = Σ log σ² + (I − mean)² / σ² over both sides."""
        precision = np.exp(-statistics.log_variances)
        constant = statistics.log_variances + _LEAST_VARIANCE * precision
        return self._force(statistics.means, constant, np.zeros_like(precision), precision)

    def prediction_force(self, statistics: Statistics, areas: np.ndarray, predicted: Statistics) -> np.ndarray:
        """(20), for E = `statistics.gap(predicted)`."""
        shift = 2 * (statistics.means - predicted.means) * np.exp(-predicted.log_variances) / areas
        widening = 2 * (statistics.log_variances - predicted.log_variances) / areas
        precision = np.exp(-statistics.log_variances)
        return self._force(statistics.means, -widening * (1 - _LEAST_VARIANCE * precision), shift, widening * precision)

    def _force(self, means: np.ndarray, constant: np.ndarray, linear: np.ndarray, square: np.ndarray) -> np.ndarray:
        """Where a sample costs its side constant + linear (I − mean) + square (I − mean)²."""
        level = (constant - linear * means + square * means**2).sum(axis=2, keepdims=True)
        factors = -(_SIDES * np.concatenate([level, linear - 2 * square * means, square], axis=2)).sum(axis=1)
        return (factors.astype(self.powers.dtype) @ self.powers).reshape(len(means), *self.shape)
