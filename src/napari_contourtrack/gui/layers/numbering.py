"""Which object a new shape belongs to."""

from collections.abc import Collection, Mapping

import numpy as np

from napari_contourtrack.gui.layers.polygons import overlap
from napari_contourtrack.model.outline import Outline

_ALIKE = 0.1


def guess_object(
    outline: Outline, nearby: Mapping[int, Outline], taken: Collection[int], chosen: int | None, insist: bool = False
) -> int:
    """The object that `outline` lies on, or else the chosen one, the nearest one or a new one.

    Args:
        nearby: Each known object's outline on this frame, or on the nearest that has one.
        taken: Objects that are already drawn on this frame. A second shape there is another object.
        insist: The user has just chosen, so only a shape that is already there speaks against it.
    """
    free = {obj: other for obj, other in nearby.items() if obj not in taken}
    overlaps = {obj: overlap(outline, other) for obj, other in free.items()}
    best = max(overlaps, key=overlaps.__getitem__, default=None)
    lies_on = best if best is not None and overlaps[best] > _ALIKE else None
    if chosen is not None and chosen not in taken and (insist or lies_on is None):
        return chosen
    if lies_on is not None:
        return lies_on
    centre = outline.rings[0].mean(axis=0)
    new = max((*nearby, *taken), default=0) + 1
    return min(free, key=lambda obj: float(np.linalg.norm(free[obj].rings[0].mean(axis=0) - centre)), default=new)
