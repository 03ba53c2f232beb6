"""Uniform cubic B-splines: Y(s) = B(s) C."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.spline.polyline import unit_normals

# Row k holds the coefficients of s^k in the four basis functions that are not 0 on a span.
_CUBIC = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6
_VERTICES_PER_SPAN = 6


@dataclass(frozen=True, eq=False)
class Basis:
    """B(s) and B'(s) at even steps of s. Each sample depends on four control points only.

    Attributes:
        index: (samples, 4), those control points.
        value: (samples, 4), their weights in the position.
        slope: (samples, 4), their weights in the tangent.
        starts: Each ring's first sample, then the number of samples.
    """

    index: np.ndarray
    value: np.ndarray
    slope: np.ndarray
    starts: np.ndarray

    def positions(self, points: np.ndarray) -> np.ndarray:
        """The samples of the curve with these control points, or of many such curves."""
        return self._blended(self.value, points)

    def normals(self, points: np.ndarray) -> np.ndarray:
        return unit_normals(self._blended(self.slope, points))

    def split(self, samples: np.ndarray) -> list[np.ndarray]:
        """Values per sample, ring by ring."""
        return [samples[start:stop] for start, stop in pairwise(self.starts)]

    def _blended(self, weights: np.ndarray, points: np.ndarray) -> np.ndarray:
        curves = np.array(points, np.float64, order="C").reshape(-1, *points.shape[-2:])
        samples = np.zeros((len(curves), len(weights), 2))
        _blend(curves, self.index, weights, samples)
        return samples.reshape(*points.shape[:-2], -1, 2)


@dataclass(frozen=True, eq=False)
class Spline:
    """One closed B-spline per part and hole of an object, or one open B-spline.

    An open spline begins and ends on its first and last control points.

    Attributes:
        points: (n, 2) control points, ring after ring.
        counts: How many belong to each ring.
    """

    points: np.ndarray
    counts: tuple[int, ...]
    closed: bool = True

    def through(self, points: np.ndarray) -> Spline:
        """The same rings with other control points."""
        return replace(self, points=points)

    def basis(self, per_span: int) -> Basis:
        return sampled_basis(self.counts, self.closed, per_span)

    def rings(self, per_span: int = _VERTICES_PER_SPAN) -> list[np.ndarray]:
        basis = self.basis(per_span)
        return basis.split(basis.positions(self.points))

    def outline(self) -> Outline:
        return Outline(self.rings(), closed=self.closed, control_points=self.basis(1).split(self.points))


@lru_cache(maxsize=256)
def sampled_basis(counts: tuple[int, ...], closed: bool, per_span: int) -> Basis:
    indices, values, slopes = zip(*(_ring_basis(count, closed, per_span) for count in counts), strict=True)
    firsts = np.cumsum((0, *counts[:-1]))
    index = np.concatenate([index + first for index, first in zip(indices, firsts, strict=True)])
    return Basis(index, np.concatenate(values), np.concatenate(slopes), np.cumsum([0, *map(len, indices)]))


@lru_cache(maxsize=1024)
def _ring_basis(count: int, closed: bool, per_span: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    spans = count if closed else count - 1
    s = np.arange(spans * per_span + (not closed)) / per_span
    span = np.minimum(s.astype(np.int64), spans - 1)
    powers = np.vander(s - span, 4, increasing=True)
    value, slope = powers @ _CUBIC, (powers[:, :3] * (1, 2, 3)) @ _CUBIC[1:]
    index = span[:, None] + np.arange(-1, 3)
    if closed:
        return index % count, value, slope
    for weights in (value, slope):  # beyond each end stands its neighbour's mirror image, 2 C₀ - C₁
        weights[span == 0] += weights[span == 0, :1] * (-1, 2, -1, 0)
        weights[span == spans - 1] += weights[span == spans - 1, 3:] * (0, -1, 2, -1)
    return index.clip(0, count - 1), value, slope


@kernel
def _blend(curves: np.ndarray, index: np.ndarray, weights: np.ndarray, samples: np.ndarray) -> None:
    for n in range(len(curves)):
        for m in range(len(index)):
            for k in range(4):
                samples[n, m, 0] += weights[m, k] * curves[n, index[m, k], 0]
                samples[n, m, 1] += weights[m, k] * curves[n, index[m, k], 1]
