"""Where to look for an object that is lost."""

import math
from itertools import product

import numpy as np

from napari_contourtrack.imaging.window import Window

_REACH = 14  # a window's side, in the object's. In a larger one it would be too small to be known.
_LEAST_PIXELS = 448
_OVERLAP = 0.15  # of a window's side


def search_windows(box: Window, shape: tuple[int, int]) -> list[Window]:
    """They cover the frame, and the first is around `box`. One is enough unless the object is tiny beside the frame."""
    side = max(round(_REACH * math.sqrt(math.prod(box.shape))), _LEAST_PIXELS, *box.shape)
    lengths = np.minimum(side, shape)
    rows, columns = lengths.tolist()
    middle = np.array([box.top + box.bottom, box.left + box.right]) // 2
    first = tuple((middle - lengths // 2).clip(0, shape - lengths).tolist())
    starts = [
        np.linspace(0, spare, math.ceil(spare / ((1 - _OVERLAP) * side)) + 1).astype(int).tolist()
        for spare in (shape - lengths).tolist()
    ]
    others = sorted(set(product(*starts)) - {first}, key=lambda corner: (math.dist(corner, first), corner))
    return [Window(top, left, top + rows, left + columns) for top, left in (first, *others)]
