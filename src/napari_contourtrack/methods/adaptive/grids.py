"""The grid on which to work around an object, and which of its samples to learn from."""

import math

import numpy as np

from napari_contourtrack.model.field import Grid
from napari_contourtrack.model.window import Window

_MARGIN = 0.36  # of the object's size
_MOST_ZOOM = 2.5
_MOST_SPREAD = 2.2  # a thin or scattered object gets no more samples than a solid one this much wider


def working_grid(window: Window, size: float, detail: int, last: Grid | None = None) -> Grid:
    """A grid around `window`. While it can, it keeps the samples of the `last`, so that no memory is blurred."""
    step = max(size / detail, math.sqrt(math.prod(window.shape)) / detail / _MOST_SPREAD, 1 / _MOST_ZOOM)
    window = window.grown(_MARGIN * size + 3 * step)
    if last is None or abs(math.log(step / last.step)) > 0.15:
        return Grid.over(window, step)
    corners = np.array([[window.top, window.left], [window.bottom - 1, window.right - 1]])
    return last.cropped(Window.around(last.from_frame(corners)))


def sides_of(distance: np.ndarray, seen: np.ndarray, gap: float) -> np.ndarray:
    """1 inside and -1 outside; 0 where nothing should be learnt: unseen, or within `gap` of the outline."""
    return ((distance > gap).view(np.int8) - (distance < -gap).view(np.int8)) * seen
