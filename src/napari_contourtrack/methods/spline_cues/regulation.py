"""Hold the outline to the shape subspace, and restore the points that were not detected (section 5)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.methods.spline_base.shapes import main_ring
from napari_contourtrack.priors.landmarks import as_complex, corresponding, on_curve, similarity
from napari_contourtrack.priors.subspace import Subspace
from napari_contourtrack.spline.lines import Lines

LONGEST = 1.5  # the longest line over the shortest
_STEADY = 0.05**2  # a landmark's variance, at a radius of 1, below which it counts as not varying
_SLIDING = 0.02  # the weight of a landmark's place along the curve, beside that across it
_UNDETECTED = 3.0  # the standard deviation, in samples, of a point where no edge was found
_LEAST_MISFIT = 0.5  # samples


@dataclass(frozen=True, eq=False)
class Regulator:
    """The subspace laid on the lines of the main ring.

    Attributes:
        own: Which of the lines those are.
        places: Each landmark's place among them, as a fractional index.
    """

    subspace: Subspace
    lines: Lines
    own: slice
    places: np.ndarray

    @classmethod
    def of(cls, subspace: Subspace, lines: Lines) -> Regulator:
        main = main_ring(lines.basis.split(lines.centres))
        own = slice(*lines.basis.starts[main : main + 2])
        shares = corresponding(subspace.mean, lines.centres[own], lines.closed)
        return cls(subspace, lines, own, shares * (own.stop - own.start - (not lines.closed)))

    def lengths(self) -> np.ndarray:
        """Each line's length over the shortest: (17), longer where the shapes vary more."""
        variances = self.subspace.variances + _STEADY
        lengths = np.ones(len(self.lines.centres))
        lengths[self.own] = self._at_lines(np.minimum(1 + np.log(variances / variances.min()) / 4, LONGEST))
        return lengths

    def shape(self, offsets: np.ndarray) -> np.ndarray:
        """The landmarks of the curve at these offsets."""
        return self._at_landmarks(as_complex(self.lines.at(offsets)))

    def regulated(
        self, offsets: np.ndarray, spread: np.ndarray, detected: np.ndarray, hidden: np.ndarray, firmness: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The offsets drawn towards the subspace, and their standard deviations.

        A point gives way the more, the less surely it was `detected` or the more surely it is `hidden`, and
        the better the subspace explains the other points. At a `firmness` of 1 all give way wholly.
        """
        found, normals = self.shape(offsets), self._at_landmarks(as_complex(self.lines.normals))
        trust = self._at_landmarks(detected * (1 - hidden)) ** 2 + 1e-3
        projected, misfit = _projected(self.subspace, found, normals, trust)
        gap = self._at_lines(((projected - found) * normals.conj()).real)
        sure = detected[self.own] * (1 - hidden[self.own] * (gap > 0))  # what is in front can only take away
        doubt = firmness * (np.square(_UNDETECTED * (1 - sure)) + 1e-3)
        share = doubt / (doubt + (1 - firmness) * (2 * misfit) ** 4)
        offsets, spread = offsets.copy(), spread.copy()
        offsets[self.own] += share * gap
        spread[self.own] = np.sqrt(spread[self.own] ** 2 + share * (1 - share) * gap**2 + share * misfit**2)
        return offsets, spread

    def _at_landmarks(self, values: np.ndarray) -> np.ndarray:
        return on_curve(values[self.own], self.places, self.lines.closed)

    def _at_lines(self, values: np.ndarray) -> np.ndarray:
        count, order = self.own.stop - self.own.start, np.argsort(self.places)
        return np.interp(
            np.arange(count), self.places[order], values[order], period=count if self.lines.closed else None
        )


def _projected(
    subspace: Subspace, shape: np.ndarray, normals: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, float]:
    """The most probable member of the subspace, in any affine pose, and how far it misses the trusted landmarks.

    This is (33) and (34), with the modes' own variances to regularise it, and with outliers weighed down.
    """
    mean = subspace.mean
    turn, shift = similarity(mean, shape)
    plain = np.array([np.ones(len(mean)), mean, mean.conj()])
    directions = np.vstack([plain, 1j * plain, turn * subspace.modes])
    across, wanted = directions * normals.conj(), (shape - turn * mean - shift) * normals.conj()
    stretch = 1 / (0.1 * abs(turn) + 1e-6) ** 2
    prior = np.diag([1e-6, 1e-6, stretch, 1e-6, 1e-6, stretch, *np.ones(len(subspace.modes))])
    weights, misfit = trust, 2.0
    for _ in range(4):
        rows = (across.real * weights + 1j * _SLIDING * across.imag * weights) / misfit**2
        amounts = np.linalg.solve((rows @ across.conj().T).real + prior, (rows @ wanted.conj()).real)
        residual = (wanted - amounts @ across).real
        misfit = max(1.25 * float(np.average(np.abs(residual), weights=trust)), _LEAST_MISFIT)
        weights = trust / (1 + (residual / (2 * misfit)) ** 2)
    return turn * mean + shift + amounts @ directions, misfit
