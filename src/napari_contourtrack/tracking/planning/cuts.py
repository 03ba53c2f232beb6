"""Where keyframes overlap, one loses pixels. The user is told, unless it was plainly drawn around the other."""

import warnings
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.neighbours import Neighbours
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.tracking.domains.hearts.nesting import nested

_NOTICEABLE = 0.05  # of the area: neighbours that are drawn by hand always overlap by a little
_WITHIN = 0.95  # of an outline, that lies in another


def cuts(
    drawn: Mapping[int, Outline | None], heart: Heart | None, shape: tuple[int, int]
) -> Iterator[tuple[int, int, float]]:
    """(object, the later one that covers it, the share that it loses) on a frame. `heart` is for a cine."""
    laid = drawn if heart is None else nested(drawn, heart, shape)
    regions = {obj: outline for obj, outline in laid.items() if outline and outline.closed}
    places = {obj: place for place, obj in enumerate(regions)}
    neighbours = Neighbours(shape, {obj: bounds(outline) for obj, outline in regions.items()})
    for obj, outline in regions.items():
        for other in neighbours.meeting(bounds(outline)):
            if places[other] > places[obj]:
                grid = Grid.over(bounds(outline) | bounds(regions[other]))
                below, above = mask_on(outline, grid), mask_on(regions[other], grid)
                shared = np.count_nonzero(below & above)
                if _NOTICEABLE * below.sum() < shared < _WITHIN * above.sum():
                    yield obj, other, shared / below.sum()


def warn_of_cuts(project: Project, frames: Iterable[int]) -> None:
    """Of the first."""
    heart = project.heart if project.traits.cycle else None
    for frame in frames:
        for obj, other, share in cuts(project.keyframes.get(frame, {}), heart, project.shape[1:]):
            warnings.warn(
                f"On {frame_name(frame, project.stack.geometry.timeline)}, object {other} covers {share:.0%} of "
                f"object {obj}, which loses those pixels. If that is not meant, draw the two apart.",
                stacklevel=3,
            )
            return
