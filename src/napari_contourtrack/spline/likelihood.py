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
    lines, places = np.arange(scores.shape[1]), np.empty((4, scores.shape[1]), np.float32)
    for n in range(len(curves)):
        _place(curves[n : n + 1], lines, basis, places)
        _score(places, terms, scores[n])


@kernel
def _sweep(
    curves: np.ndarray, scores: np.ndarray, basis: tuple, moves: tuple, terms: tuple, prior: tuple, chance: tuple
) -> int:
    """All curves move the same control point at once, so that there are many lines to score together."""
    (starts, lines), (steps, log_uniform), count = moves, chance, len(curves)
    most = count * (starts[1:] - starts[:-1]).max()
    places, trial = np.empty((4, most), np.float32), np.empty(most)
    before, log_ratios, rejected = np.empty((count, 2)), np.empty(count), 0
    for i in range(curves.shape[1]):
        moved = lines[starts[i] : starts[i + 1]]
        for n in range(count):
            log_ratios[n] = -_log_prior(curves, n, i, prior)
            for axis in range(2):
                before[n, axis] = curves[n, i, axis]
                curves[n, i, axis] += steps[n, i, axis]
            log_ratios[n] += _log_prior(curves, n, i, prior)
        _place(curves, moved, basis, places)
        _score(places, terms, trial[: count * len(moved)])
        for n in range(count):
            for k in range(len(moved)):
                log_ratios[n] += trial[n * len(moved) + k] - scores[n, moved[k]]
            if log_ratios[n] >= log_uniform[n, i]:
                for k in range(len(moved)):
                    scores[n, moved[k]] = trial[n * len(moved) + k]
            else:
                curves[n, i, 0], curves[n, i, 1] = before[n, 0], before[n, 1]
                rejected += 1
    return rejected


@kernel
def _log_prior(curves: np.ndarray, n: int, i: int, prior: tuple) -> float:
    """The terms of the dynamics that hold control point i."""
    expected, neighbours, noise, stiffness = prior
    energy = 0.0
    for axis in range(2):
        departure = curves[n, i, axis] - expected[n, i, axis]
        energy += departure**2
        for side in range(2):
            j = neighbours[i, side]
            energy += stiffness * (departure - curves[n, j, axis] + expected[n, j, axis]) ** 2
    return -energy / (2 * noise**2)


@kernel
def _place(curves: np.ndarray, lines: np.ndarray, basis: tuple, places: np.ndarray) -> None:
    """For these lines of each curve in turn, a column: the row and column of its middle, and its normal."""
    index, value, slope = basis
    for n in range(len(curves)):
        for m in range(len(lines)):
            line, row, column, down, right = np.uint64(lines[m]), 0.0, 0.0, 0.0, 0.0
            for k in range(4):
                y, x = curves[n, np.uint64(index[line, k]), 0], curves[n, np.uint64(index[line, k]), 1]
                row, column = row + value[line, k] * y, column + value[line, k] * x
                down, right = down + slope[line, k] * x, right - slope[line, k] * y
            at = np.uint64(n * len(lines) + m)
            places[0, at], places[1, at], places[2, at], places[3, at] = row, column, down, right


@kernel
def _score(places: np.ndarray, terms: tuple, scores: np.ndarray) -> None:
    """The log-likelihood of as many lines as there are `scores`. A line that leaves the image sees nothing.

    The inner loops run over the lines and have no branches, so that they vectorise.
    """
    (image, width, gain), count = terms, len(scores)
    reach, (height, length, _), flat = int(2 * width) + 1, image.shape, image.ravel()
    zero, one, two = np.float32(0), np.float32(1), np.float32(2)
    rows, columns, downs, rights = places[0], places[1], places[2], places[3]
    within = np.empty(count, np.bool_)
    for m in range(count):
        y, x, size = rows[m], columns[m], np.sqrt(downs[m] * downs[m] + rights[m] * rights[m]) + np.float32(1e-12)
        within[m] = (y > reach) & (y < height - reach - 2) & (x > reach) & (x < length - reach - 2)
        rows[m], columns[m] = y if within[m] else zero, x if within[m] else zero
        downs[m], rights[m] = downs[m] / size if within[m] else zero, rights[m] / size if within[m] else zero

    strengths, sides = np.empty((2 * reach + 1, count), np.float32), np.zeros((2, count), np.float32)
    across, below = np.uint64(3), np.uint64(3 * length)
    for k in range(-reach, reach + 1):
        strength, side = strengths[k + reach], sides[int(k > 0)]
        offset, weight = np.float32(k), np.float32(-np.sign(k) * (1 - abs(k) / (reach + 1)))
        for m in range(count):
            down, right = downs[m], rights[m]
            y, x = rows[m] + offset * down, columns[m] + offset * right
            i, j = np.int32(y), np.int32(x)
            u, v, first = y - np.float32(i), x - np.float32(j), np.uint64(3 * (i * length + j))
            edge = log_odds = zero
            for at, share in (
                (first, (one - u) * (one - v)),
                (first + across, (one - u) * v),
                (first + below, u * (one - v)),
                (first + below + across, u * v),
            ):
                edge += share * abs(flat[at] * down + flat[at + np.uint64(1)] * right)
                log_odds += share * flat[at + np.uint64(2)]
            strength[m] = edge
            side[m] += weight * log_odds

    edges, steepness = np.zeros(count, np.float32), np.float32(1 / (2 * width**2))
    for k in range(1, 2 * reach):
        befores, peaks, afters, offset = strengths[k - 1], strengths[k], strengths[k + 1], np.float32(k - reach)
        for m in range(count):
            before, peak, after = befores[m], peaks[m], afters[m]
            distance = offset + (after - before) / (two * (two * peak - before - after))  # a parabola's top
            is_edge = (peak > one) & (before <= peak) & (peak > after)
            edges[m] += _falling(distance * distance * steepness) if is_edge else zero
    for m in range(count):
        regions = 2 * min(sides[0, m], sides[1, m])
        scores[m] = (regions + (np.log(one + np.float32(gain) * edges[m]) if edges[m] else zero)) if within[m] else 0


@kernel
def _falling(x: np.float32) -> np.float32:
    """exp(-x) for x from 0 to 5, to two parts in 100,000, in a form that vectorises."""
    root = np.float32(1)  # the sixteenth root of exp(x), by its series
    for order in range(5, 0, -1):
        root = np.float32(1) + root * x * np.float32(1 / (16 * order))
    for _ in range(4):
        root *= root
    return np.float32(1) / root
