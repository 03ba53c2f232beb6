"""Objects that were drawn as a wall around another, as the myocardium lies around the cavity."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import binary_dilation, binary_fill_holes

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, bounds, mask_on, outline_of_pixels
from napari_contourtrack.model.project import Project

_FITTING = 0.8  # of the hole, that the inner object fills; and of the inner object, that lies in the hole
_SURROUNDED = 0.75  # of the inner object, that lies within the hull of the outer
_LEAST_CORE = 0.15  # of that hull, that the inner object fills: less is a speck, and has no wall


@dataclass(frozen=True)
class Ring:
    """`inner` is the object within it. The rest is as it was drawn, in pixels."""

    inner: int
    area: float
    mean_thickness: float
    most_thickness: float


def rings_in(project: Project) -> dict[int, Ring]:
    """By the outer object. It may have been drawn whole, beneath the inner one."""
    rings: dict[int, Ring] = {}
    for frame in project.keyframes:
        records = project.records[frame]
        drawn = {
            obj: outline for obj in project.keyframes[frame] if obj in records and (outline := records[obj].outline)
        }
        for outer, outline in drawn.items():
            if len(outline.rings) < 2:
                continue
            for inner, other in drawn.items():
                taken = {*rings, *(ring.inner for ring in rings.values())}
                if inner != outer and not taken & {inner, outer} and (ring := _ring(outline, inner, other)):
                    rings[outer] = ring
    return rings


def thickness_around(hole: float, wall: float) -> float:
    """Of a round wall, from its area and its hole's."""
    return math.sqrt((hole + wall) / math.pi) - math.sqrt(hole / math.pi)


def filled(outline: Outline) -> Outline:
    return outline if len(outline.rings) == 1 else Outline(part[0] for part in outline.parts)


def hole_of(outline: Outline) -> Outline | None:
    holes = [hole for part in outline.parts for hole in part[1:]]
    return Outline(holes) if holes else None


def surrounds(outer: Outline, inner: Outline) -> bool:
    """Whether the first could be meant as a wall around the second, be it drawn whole, as a ring, or broken."""
    if not bounds(outer).meets(bounds(inner)):
        return False
    grid = Grid.over(bounds(outer) | bounds(inner))
    hull, core = mask_on(hull_of(outer), grid), mask_on(inner, grid)
    is_larger = _LEAST_CORE * hull.sum() <= core.sum() and mask_on(hull_of(inner), grid).sum() < hull.sum()
    return bool(is_larger and np.count_nonzero(hull & core) >= _SURROUNDED * core.sum())


def ring_around(outer: Outline, inner: Outline, shape: tuple[int, ...]) -> Outline:
    """The wall from the outer border of `outer` to `inner`: closed, and with no gap. One that is so stays as it is."""
    window = (bounds(outer) | bounds(inner)).grown(2) & Window.whole(shape)
    grid = Grid.over(window)
    drawn, core = mask_on(outer, grid), mask_on(inner, grid)
    solid = mask_on(filled(outer), grid)
    if not (core & ~solid).any() and np.array_equal(solid & ~core, drawn):
        return outer
    solid = binary_fill_holes(solid | binary_dilation(core, np.ones((3, 3), bool)))
    if not (solid & ~core).any():
        return outer
    return outline_of_pixels(window, solid & ~core)


def hull_of(outline: Outline) -> Outline:
    corners = cv2.convexHull(np.concatenate(outline.rings).astype(np.float32))[:, 0]
    return Outline([corners]) if len(corners) > 2 else outline


def _ring(outline: Outline, obj: int, inner: Outline) -> Ring | None:
    """None unless `inner` fills the outline's hole."""
    if (hole := hole_of(outline)) is None or not bounds(hole).meets(bounds(inner)):
        return None
    grid = Grid.over(bounds(outline) | bounds(inner))
    empty, within = mask_on(hole, grid), mask_on(inner, grid)
    if np.count_nonzero(empty & within) < _FITTING * max(empty.sum(), within.sum(), 1):
        return None
    wall = mask_on(outline, grid)
    area, away = int(wall.sum()), cv2.distanceTransform((~empty).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    return Ring(obj, area, thickness_around(int(empty.sum()), area), float(away[wall].max(initial=1)))
