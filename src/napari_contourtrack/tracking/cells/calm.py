"""Tell a film in which nothing happens, and in which looking at every frame would add nothing to the trackers."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.linking.regions import Region
from napari_contourtrack.tracking.planning.spans import Span

_SURE, _AGREED = 0.8, 0.85  # a tracker's confidence, and the IoU of its outline with the finder's
_STEP, _GROWTH = 0.15, 0.15  # from frame to frame: in sizes, and in the logarithm of the area
_EVERY = 10  # frames


def is_calm(project: Project, spans: Sequence[Span], frames: range, candidates: Callable[[int], list[Region]]) -> bool:
    """All cells move steadily, and on a few frames the finder sees just those: no bud, daughter or stranger."""
    for span in spans:
        records = [project.records[frame].get(span.obj) for frame in span.frames]
        if len(records) < 2 or not all(_is_steady(*pair) for pair in pairwise(records)):
            return False
    sources = (region.source for frame in frames[::-_EVERY] for region in candidates(frame))
    return all(each and (each.fixed or each.agreement > _AGREED) for each in sources)


def _is_steady(before: Record | None, after: Record | None) -> bool:
    if not (before and after and before.outline and after.outline):
        return False
    old, new = before.measures, after.measures
    step = math.hypot(new.centroid_row - old.centroid_row, new.centroid_column - old.centroid_column)
    return (
        new.confidence > _SURE and step < _STEP * math.sqrt(old.area) and abs(math.log(new.area / old.area)) < _GROWTH
    )
