"""Which object a new outline belongs to."""

from collections.abc import Mapping

import numpy as np

from napari_contourtrack.gui.state.document import Document, Keyframes
from napari_contourtrack.gui.state.drafts import fill_slices
from napari_contourtrack.gui.state.shapes import overlap
from napari_contourtrack.model.outline import Outline

_ALIKE = 0.1  # the overlap from which a shape lies on an object; low, since objects move between keyframes
_REDRAWN = 0.2  # the overlap from which a new outline replaces an old one; a neighbour has less


def object_for(outline: Outline, frame: int, document: Document, chosen: int | None, insist: bool = False) -> int:
    """The object that `outline` lies on, or else the chosen one, the nearest one or a new one.

    A second shape on a frame is another object.

    Args:
        insist: The user has just chosen, so only a shape that is already there speaks against it.
    """
    if document.is_volume and document.project and chosen is not None and not insist:
        obj = object_in_volume(outline, document.outlines(frame), document, chosen)
        if not document.keyframes.get((frame, obj)):
            return obj
    drawn = [(key, other) for key, other in document.keyframes.items() if other]
    nearest_last = sorted(drawn, key=lambda entry: -abs(entry[0][0] - frame))
    nearby = {obj: other for (_, obj), other in nearest_last} | document.outlines(frame)
    taken = {obj for (other, obj), _ in drawn if other == frame}
    unborn_or_divided = {obj for obj, life in document.lives.items() if frame not in life}
    taken |= unborn_or_divided - {chosen} if insist else unborn_or_divided
    free = {obj: other for obj, other in nearby.items() if obj not in taken}
    overlaps = {obj: overlap(outline, other) for obj, other in free.items()}
    best = max(overlaps, key=overlaps.__getitem__, default=None)
    lies_on = best if best is not None and overlaps[best] > _ALIKE else None
    if chosen is not None and chosen not in taken and (insist or lies_on is None):
        return chosen
    if lies_on is not None:
        return lies_on
    centre = outline.rings[0].mean(axis=0)
    new = document.next_object
    return min(free, key=lambda obj: float(np.linalg.norm(free[obj].rings[0].mean(axis=0) - centre)), default=new)


def object_in_volume(outline: Outline, regions: Mapping[int, Outline], document: Document, chosen: int) -> int:
    """The object among the plane's `regions` that it lies on. Beside the chosen one's region, it is a new object."""
    overlaps = {obj: overlap(outline, other) for obj, other in regions.items()}
    if lies_on := [obj for obj in regions if overlaps[obj] > _ALIKE or (obj == chosen and overlaps[obj])]:
        return max(lies_on, key=overlaps.__getitem__)
    return document.next_object if chosen in regions else chosen


def redrawn_object(outline: Outline, others: Mapping[int, Outline]) -> int | None:
    """Among the outlines of the same frame, the one that it is meant to replace."""
    overlaps = {obj: overlap(outline, other) for obj, other in others.items()}
    return max((obj for obj in others if overlaps[obj] >= _REDRAWN), key=overlaps.__getitem__, default=None)


def numbers_for(incoming: Keyframes, document: Document) -> dict[int, int]:
    """The number for each object of another layer or a file: its own, unless that one is drawn elsewhere on a frame."""
    own = {obj for _, obj in incoming}
    clashing = {
        obj
        for (frame, obj), new in incoming.items()
        if new and (old := document.keyframes.get((frame, obj))) and overlap(old, new) <= _ALIKE
    }
    if document.is_volume and fill_slices(incoming):  # each file of whole objects counts from 1
        same = {obj for (frame, obj), new in incoming.items() if new and _lies_on(new, document, frame, obj)}
        clashing |= (own & document.outlined_objects) - same
    first_free = max((*own, *document.objects), default=0) + 1
    return {obj: obj for obj in own} | {obj: new for new, obj in enumerate(sorted(clashing), first_free)}


def _lies_on(outline: Outline, document: Document, frame: int, obj: int) -> bool:
    known = obj in document.outlined_objects and document.outlines(frame).get(obj)
    return bool(known and overlap(outline, known) > _ALIKE)
