"""Outlines that were drawn across the frames, in another view than the one that is tracked."""

from collections.abc import Mapping

import numpy as np

from napari_contourtrack.gui.state.document import Key, by_frame
from napari_contourtrack.gui.state.shapes import Shape
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.side_view import side_view_axis

_THIN = 1.5  # pixels: the outline of a line is 1 across


def flat_axis(shape: Shape) -> int | None:
    """The first of (frame, row, column) along which all of a shape's vertices have one index."""
    flat = np.flatnonzero(np.ptp(np.rint(shape.vertices), axis=0) == 0)
    return int(flat[0]) if len(flat) else None


def painted_across(outlines: Mapping[Key, Outline], shape: tuple[int, int]) -> dict[Key, int]:
    """Paint from the side shows on each frame as lines one pixel thick. For these, the axis that the view was along."""
    sides = {key: np.max([np.ptp(ring, axis=0) for ring in outline.rings], axis=0) for key, outline in outlines.items()}
    found: dict[Key, int] = {}
    for axis in (1, 2):
        thin = [key for key in outlines if sides[key][axis - 1] < _THIN]
        for obj in {obj for _, obj in thin}:
            own = {key: outlines[key] for key in thin if key[1] == obj}
            if side_view_axis(by_frame(own), shape) == axis:
                found |= dict.fromkeys(own, axis)
    return found
