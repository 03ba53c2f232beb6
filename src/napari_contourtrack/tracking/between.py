"""Outlines at times between frames."""

import math

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.outline import Outline, bounds, mask_on, zero_level
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.finishing.fusion import blend_curves


def outline_at(project: Project, time: float, obj: int) -> Outline | None:
    """Interpolate between the nearest outlines: the two frames', and any that the method made between them."""
    known: dict[float, Outline] = {}
    for frame in math.floor(time), math.ceil(time):
        record = project.records[frame].get(obj)
        if record is None or record.outline is None:
            return None
        known |= {frame + offset: outline for offset, outline in record.extras.between.items()}
        known[frame] = record.outline
    before, after = max(t for t in known if t <= time), min(t for t in known if t >= time)
    if before == after:
        return known[before]
    return _blend(known[before], known[after], (time - before) / (after - before))


def _blend(first: Outline, second: Outline, share: float) -> Outline | None:
    """Move the two onto each other before blending, or a fast object would fade out and in."""
    if not first.closed:
        return blend_curves(first, second, share)
    start, end = (outline.rings[0].mean(axis=0) for outline in (first, second))
    moved = [
        Outline(ring + shift for ring in outline.rings)
        for outline, shift in ((first, share * (end - start)), (second, (1 - share) * (start - end)))
    ]
    grid = Grid.over((bounds(moved[0]) | bounds(moved[1])).grown(2), 0.5)
    a, b = (signed_distance(mask_on(outline, grid)) for outline in moved)
    return zero_level(Field(grid, a + share * (b - a)))
