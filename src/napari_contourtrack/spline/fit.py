"""Fit B-splines to outlines, with control points evenly spread and no crossings."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.spline.crossings import crossing, redrawn, without_loops
from napari_contourtrack.spline.curve import Spline, sampled_basis
from napari_contourtrack.spline.polyline import length, resampled, signed_area

LEAST_POINTS = 4
MOST_POINTS = 400  # per ring
_PER_SPAN = 4
_END_WEIGHT = 1e4  # pins an open curve's ends, which would otherwise creep with every fit


def fit_spline(outline: Outline) -> Spline:
    """One spline per part and hole, each with about the fewest control points that keep its shape."""
    rings = simple_rings(outline)
    size = np.sqrt(abs(sum(map(signed_area, rings)))) if outline.closed else outline.perimeter / 4
    # Above the steps of a traced mask, unless the object is itself only a few steps wide.
    tolerance = max(min(0.6, 0.06 * size), 0.006 * size)
    for _ in range(3):
        spline = fitted(rings, [_count_for(ring, outline.closed, tolerance) for ring in rings], outline.closed)
        if crossing(spline.rings(), outline.closed) is None:
            break
        tolerance /= 2
    return spline


def refit(outline: Outline) -> Outline:
    """The outline as a B-spline, with its control points."""
    return fit_spline(outline).outline()


def simple_rings(outline: Outline) -> list[np.ndarray]:
    """The outline's rings without repeated vertices or crossings, wound as this package winds them."""
    if not outline.closed:
        return [without_loops(_distinct(outline.rings[0], closed=False))]
    rings = [_distinct(ring, closed=True) for ring in outline.rings]
    if crossing(rings) is not None:
        extent = np.ptp(np.concatenate(rings), axis=0).max()
        rings = redrawn(rings, max(extent / 600, 0.01), even_odd=True) or rings
    return wound(rings)


def fitted(rings: Sequence[np.ndarray], counts: Sequence[int], closed: bool) -> Spline:
    """The least-squares spline with `counts` control points at even steps along the rings."""
    points = [_fit(ring, count, closed)[0] for ring, count in zip(rings, counts, strict=True)]
    return Spline(np.concatenate(points), tuple(counts), closed)


def respread(rings: Sequence[np.ndarray], closed: bool, spacing: float, total: int | None = None) -> Spline | None:
    """The spline of rings that a tracker has moved, or None if they have closed up.

    Args:
        spacing: The distance between control points. Parts and holes much smaller than this are dropped.
        total: If given, this many control points are shared among the rings instead.
    """
    if not closed:
        rings = [without_loops(_distinct(rings[0], closed=False))]
    else:
        if crossing(rings) is not None or (len(rings) > 1 and not _nested_rightly(rings)):
            rings = wound(redrawn(rings, spacing / 5))
        areas = [signed_area(ring) for ring in rings]
        if max(areas, default=0) <= 0:
            return None
        least = min(spacing**2 / 2, max(areas) / 8)
        rings = [ring for ring, area in zip(rings, areas, strict=True) if abs(area) >= least]
    lengths = np.array([length(ring, closed) for ring in rings])
    counts = lengths / spacing if total is None else total * (lengths + 1e-9) / (lengths + 1e-9).sum()
    least_points = LEAST_POINTS if total else 2 * LEAST_POINTS
    return fitted(rings, np.rint(counts).clip(least_points, MOST_POINTS).astype(int).tolist(), closed)


def _distinct(vertices: np.ndarray, closed: bool) -> np.ndarray:
    moved = (vertices != np.roll(vertices, 1, axis=0)).any(axis=1)
    moved[0] |= not closed
    return vertices[moved] if moved.sum() >= (3 if closed else 2) else vertices


def wound(rings: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Rings that do not cross, each outer one with a positive area and each hole with a negative one."""
    parts = Outline(rings).parts if rings else ()
    return [
        ring if (signed_area(ring) > 0) == (k == 0) else ring[::-1] for part in parts for k, ring in enumerate(part)
    ]


def _nested_rightly(rings: Sequence[np.ndarray]) -> bool:
    """False if a ring has turned inside out, or has jumped into or out of another."""
    return all((signed_area(ring) > 0) == (k == 0) for part in Outline(rings).parts for k, ring in enumerate(part))


def _count_for(ring: np.ndarray, closed: bool, tolerance: float) -> int:
    count = LEAST_POINTS
    while count < MOST_POINTS and _fit(ring, count, closed)[1] > tolerance:
        count = min(count + count // 3, MOST_POINTS)
    return count


def _fit(ring: np.ndarray, count: int, closed: bool) -> tuple[np.ndarray, float]:
    """The control points, and the farthest that the curve strays from the ring."""
    basis = sampled_basis((count,), closed, _PER_SPAN)
    targets = resampled(ring, len(basis.index), closed)
    weighted, gram = _normal_equations(count, closed)
    points = gram.solve(weighted @ targets)
    return points, float(np.hypot(*(basis.positions(points) - targets).T).max())


@lru_cache(maxsize=512)
def _normal_equations(count: int, closed: bool) -> tuple[sparse.csr_array, SuperLU]:
    basis = sampled_basis((count,), closed, _PER_SPAN)
    samples = len(basis.index)
    design = sparse.csr_array((basis.value.ravel(), (np.arange(samples).repeat(4), basis.index.ravel())))
    weights = np.ones(samples)
    weights[[0, -1]] = 1 if closed else _END_WEIGHT
    weighted = sparse.csr_array(design.T * weights)
    return weighted, splu(sparse.csc_array(weighted @ design))
