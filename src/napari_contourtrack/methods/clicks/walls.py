"""A box around an object that has its outline already means the wall around that object."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.measures.rings import hull_of, ring_around
from napari_contourtrack.model.outline import Outline, bounds, mask_on, zero_level

_SHARED = 0.7  # of the inner object or of the hull of what was found, that lies within the other
_LEAST_CORE = 0.15  # of that hull, that it fills
_SLACK = 0.1  # of the box's side, by which the inner object may stick out
_LEAST_WALL = 0.5  # of the wall that the box implies: with less, the network has found the inner object once more


def around_others(found: Outline, box: ArrayLike, others: Iterable[Outline], shape: tuple[int, ...]) -> Outline:
    """What was `found` in the box, or else the closed ring around the largest of the `others` that it holds."""
    corners = np.sort(np.reshape(box, (2, 2)), axis=0) + np.array([[-0.5], [0.5]])
    low, high = corners + _SLACK * np.ptp(corners, axis=0) * np.array([[-1], [1]])
    boxed = [each for each in others if each.closed and all(((r >= low) & (r <= high)).all() for r in each.rings)]
    for inner in sorted(boxed, key=lambda each: -np.prod(bounds(each).shape)):
        grid = Grid.over(bounds(found) | bounds(inner))
        hull, core = mask_on(hull_of(found), grid), mask_on(inner, grid)
        shared = np.count_nonzero(hull & core)
        holds_inner = shared >= max(_SHARED * core.sum(), _LEAST_CORE * hull.sum())
        is_part_of_inner = shared > _SHARED * hull.sum()  # its brightest part can stand out more than the wall does
        if holds_inner or is_part_of_inner:
            return ring_around(_outer_border(found, inner, corners), inner, shape)
    return found


def _outer_border(found: Outline, inner: Outline, corners: np.ndarray) -> Outline:
    """Half-way between what was found and the inner shape as the box would have it. A thin wall is easily missed."""
    stretched = _stretched(hull_of(inner), corners)
    grid = Grid.over((bounds(found) | bounds(stretched)).grown(2))
    seen, expected, core = (mask_on(each, grid) for each in (hull_of(found), stretched, inner))
    if (seen & ~core).sum() < _LEAST_WALL * (expected & ~core).sum():
        return stretched
    return zero_level(Field(grid, (signed_distance(seen) + signed_distance(expected)) / 2)) or stretched


def _stretched(outline: Outline, corners: np.ndarray) -> Outline:
    """So that it touches the box's four sides."""
    (ring,) = outline.rings
    return Outline([corners[0] + (ring - ring.min(axis=0)) * np.ptp(corners, axis=0) / np.ptp(ring, axis=0)])
