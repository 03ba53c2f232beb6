"""The window around an object in which a tracker works, and how finely."""

import math
from dataclasses import dataclass

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window

_SLACK = 1.17  # the object may grow or shrink by this factor before the step follows it


@dataclass(frozen=True, slots=True)
class Sampling:
    """
    Attributes:
        detail: Samples across the object's size, which is the square root of its area.
        margin: Around the object, in its sizes. `padding` more is added, in samples.
        spread: A thin or scattered object gets no more samples than a solid one this much wider.
        zoom: The most samples to a pixel.
    """

    detail: float
    margin: float = 0.0
    padding: float = 0.0
    spread: float = 3.3
    zoom: float = 3.0

    def grid(self, window: Window, size: float, last: Grid | None = None) -> Grid:
        """A grid around `window`. While it can, it keeps the samples of the `last`, so that no memory is blurred."""
        step = max(size, math.sqrt(math.prod(window.shape)) / self.spread, self.detail / self.zoom) / self.detail
        if last is None or not 1 / _SLACK < step / last.step < _SLACK:
            return Grid.over(window.grown(self.margin * size + self.padding * step), step)
        window = window.grown(self.margin * size + self.padding * last.step)
        top, left = (window.top - last.top) / last.step, (window.left - last.left) / last.step
        bottom, right = (window.bottom - 1 - last.top) / last.step, (window.right - 1 - last.left) / last.step
        return last.cropped(Window.spanning(top, left, bottom, right))
