"""On a keyframe, the wall lies closed around the cavity, however the two were drawn. The cavity is never cut."""

from collections.abc import Mapping
from itertools import permutations

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.measures.rings import filled, hole_of, ring_around, surrounds
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.outline import Outline, bounds, mask_on

Drawn = Mapping[int, Outline | None]  # the later lies on top


def nested(drawn: Drawn, heart: Heart, shape: tuple[int, int]) -> Drawn:
    """The outlines as they are laid on the frame. An open wall that nobody has named so, and that fits, stays open."""
    regions = {obj: outline for obj, outline in drawn.items() if outline and outline.closed}
    for wall, cavity in permutations(regions, 2):
        outer, inner = regions[wall], regions[cavity]
        named = heart.wall in (None, wall) and heart.cavity in (None, cavity)
        if not named or heart.right_ventricle in (wall, cavity) or not surrounds(outer, inner):
            continue
        if heart.wall or hole_of(outer) or _shared(outer, inner):
            ring = ring_around(outer, inner, shape)
            within = {obj: each for obj, each in regions.items() if _shared(filled(ring), each) > 0.5}
            beside = {obj: each for obj, each in drawn.items() if obj not in within}
            return {**beside, wall: ring, cavity: inner} | {obj: within[obj] for obj in within.keys() - {wall, cavity}}
    return drawn


def _shared(first: Outline, second: Outline) -> float:
    """The share of the second's pixels that are also the first's."""
    grid = Grid.over(bounds(second))
    own = mask_on(second, grid)
    return int((own & mask_on(first, grid)).sum()) / max(int(own.sum()), 1)
