"""How well a curve fits an image, line by line, and Metropolis updates that improve the fit.

A line's likelihood is that of one true edge among clutter, (14) in Shao et al.:

    p(z | x) ∝ 1 + Σⱼ exp(-zⱼ² / 2σ²) / (√(2π) σ α)

where zⱼ are the distances from the curve to the edges found along its normal. To its logarithm is
added the evidence that the line's inner half lies in the object and its outer half does not:
the weaker of the two, so that a contrast within the object attracts nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.spline.curve import Basis, Spline

LINES_PER_SPAN = 2
_FAINTEST = 0.4  # an edge counts if it is this share as strong as a typical one


@dataclass(frozen=True, eq=False)
class Observation:
    """One frame, in the coordinates of the curves.

    Attributes:
        image: float32 (rows, columns, 3): edge vectors, of which those longer than 1 count as edges,
            and the log-odds of being inside.
        width: σ, the standard deviation of the true edge about the curve.
        clutter: α, the chance of missing the true edge times the number of false edges per unit length.
    """

    image: np.ndarray
    width: float
    clutter: float

    @classmethod
    def of(cls, edges: np.ndarray, regions: np.ndarray, width: float, clutter: float) -> Observation:
        """From `edges` that are 1 long where they are typical of the object."""
        return cls(np.dstack([edges / _FAINTEST, regions]).astype(np.float32, copy=False), width, clutter)

    def by_line(self, basis: Basis, curves: np.ndarray) -> np.ndarray:
        """The log-likelihood of every line of (curves, control points, 2)."""
        scores = np.empty((len(curves), len(basis.index)))
        _evaluate(np.ascontiguousarray(curves), (basis.index, basis.value, basis.slope), self._terms, scores)
        return scores

    @property
    def _terms(self) -> tuple[np.ndarray, float, float]:
        return self.image, float(self.width), float(1 / (np.sqrt(2 * np.pi) * self.width * self.clutter))


@dataclass(frozen=True, eq=False)
class Dynamics:
    """p(xₜ | xₜ₋₁): Gaussian departures d of the control points from where they are expected.

    Its logarithm is -(Σ |dᵢ|² + stiffness Σ |dᵢ - dᵢ₊₁|²) / 2 noise².

    Attributes:
        neighbours: (control points, 2), the one before and the one after; at an open end, itself.
    """

    noise: float
    stiffness: float
    neighbours: np.ndarray

    @classmethod
    def of(cls, spline: Spline, noise: float, stiffness: float) -> Dynamics:
        rings = [ring[:, None] + (-1, 1) for ring in spline.basis(1).split(np.arange(len(spline.points)))]
        firsts = spline.basis(1).starts[:-1]
        neighbours = [
            first + ((ring - first) % len(ring) if spline.closed else (ring - first).clip(0, len(ring) - 1))
            for ring, first in zip(rings, firsts, strict=True)
        ]
        return cls(float(noise), float(stiffness), np.concatenate(neighbours))

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """(count, control points, 2) departures."""
        size = len(self.neighbours)
        white = rng.normal(0, self.noise, (size, 2 * count))
        if self.stiffness:
            precision = np.eye(size) * (1 + 2 * self.stiffness)
            np.subtract.at(precision, (np.arange(size)[:, None], self.neighbours), self.stiffness)
            white = np.linalg.solve(np.linalg.cholesky(precision).T, white)
        return white.reshape(size, count, 2).swapaxes(0, 1)


def metropolis(
    expected: np.ndarray,
    basis: Basis,
    observation: Observation,
    dynamics: Dynamics,
    proposal: float,
    sweeps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, float]:
    """Move each curve from where it is `expected` towards a draw from p(xₜ | xₜ₋₁) p(zₜ | xₜ).

    A sweep proposes, for one control point after another, a Gaussian step of width `proposal`.

    Returns:
        The curves, the log-likelihoods of their lines, and the share of proposals that were rejected.
    """
    expected = np.ascontiguousarray(expected)
    curves, scores = expected.copy(), observation.by_line(basis, expected)
    count, size = expected.shape[:2]
    # The lines that each control point moves.
    pairs = np.unique(basis.index * len(basis.index) + np.arange(len(basis.index))[:, None])
    moves = np.searchsorted(pairs // len(basis.index), np.arange(size + 1)), pairs % len(basis.index)
    prior = expected, dynamics.neighbours, dynamics.noise, dynamics.stiffness
    rejected = 0
    for _ in range(sweeps):
        chance = rng.normal(0, proposal, curves.shape), -rng.exponential(size=(count, size))
        rejected += _sweep(
            curves, scores, (basis.index, basis.value, basis.slope), moves, observation._terms, prior, chance
        )
    return curves, scores, rejected / max(count * size * sweeps, 1)


@kernel
def _evaluate(curves: np.ndarray, basis: tuple, terms: tuple, scores: np.ndarray) -> None:
    lines = np.arange(scores.shape[1])
    for n in range(len(curves)):
        _score(curves[n], lines, basis, terms, scores[n])


@kernel
def _sweep(
    curves: np.ndarray, scores: np.ndarray, basis: tuple, moves: tuple, terms: tuple, prior: tuple, chance: tuple
) -> int:
    (starts, lines), (steps, log_uniform) = moves, chance
    trial = np.empty(scores.shape[1])
    rejected = 0
    for n in range(len(curves)):
        points = curves[n]
        for i in range(len(points)):
            row, column = points[i, 0], points[i, 1]
            log_ratio = -_log_prior(points, n, i, prior)
            points[i, 0], points[i, 1] = row + steps[n, i, 0], column + steps[n, i, 1]
            log_ratio += _log_prior(points, n, i, prior)
            moved = lines[starts[i] : starts[i + 1]]
            _score(points, moved, basis, terms, trial)
            for line in moved:
                log_ratio += trial[line] - scores[n, line]
            if log_ratio >= log_uniform[n, i]:
                for line in moved:
                    scores[n, line] = trial[line]
            else:
                points[i, 0], points[i, 1] = row, column
                rejected += 1
    return rejected


@kernel
def _log_prior(points: np.ndarray, n: int, i: int, prior: tuple) -> float:
    """The terms of the dynamics that hold control point i."""
    expected, neighbours, noise, stiffness = prior
    energy = 0.0
    for axis in range(2):
        departure = points[i, axis] - expected[n, i, axis]
        energy += departure**2
        for side in range(2):
            j = neighbours[i, side]
            energy += stiffness * (departure - points[j, axis] + expected[n, j, axis]) ** 2
    return -energy / (2 * noise**2)


@kernel
def _score(points: np.ndarray, lines: np.ndarray, basis: tuple, terms: tuple, scores: np.ndarray) -> None:
    """The log-likelihood of some lines of one curve. A line that leaves the image sees nothing."""
    (index, value, slope), (image, width, gain) = basis, terms
    reach, (rows, columns, _), flat = int(2 * width) + 1, image.shape, image.ravel()
    one, three, below = np.uint64(1), np.uint64(3), np.uint64(3 * columns)
    for line in lines:
        row = column = down = right = 0.0
        for k in range(4):
            y, x = points[index[line, k], 0], points[index[line, k], 1]
            row, column = row + value[line, k] * y, column + value[line, k] * x
            down, right = down + slope[line, k] * x, right - slope[line, k] * y
        scores[line] = 0.0
        if not (reach < row < rows - reach - 2 and reach < column < columns - reach - 2):
            continue
        size = max(np.sqrt(down * down + right * right), 1e-12)
        down, right = down / size, right / size
        edges = inner = outer = before = peak = 0.0
        for k in range(-reach, reach + 1):
            y, x = row + k * down, column + k * right
            i, j = int(y), int(x)
            u, v, first = y - i, x - j, np.uint64(3 * (i * columns + j))
            after = log_odds = 0.0
            for at, share in (
                (first, (1 - u) * (1 - v)),
                (first + three, (1 - u) * v),
                (first + below, u * (1 - v)),
                (first + below + three, u * v),
            ):
                after += share * abs(flat[at] * down + flat[at + one] * right)
                log_odds += share * flat[at + one + one]
            inner += (k < 0) * (1 + k / (reach + 1)) * log_odds
            outer -= (k > 0) * (1 - k / (reach + 1)) * log_odds
            if k > 1 - reach and peak > 1 and before <= peak > after:
                distance = k - 1 + (after - before) / (2 * (2 * peak - before - after))  # a parabola's top
                edges += np.exp(-(distance**2) / (2 * width**2))
            before, peak = peak, after
        scores[line] = 2 * min(inner, outer) + (np.log(1 + gain * edges) if edges else 0.0)
