"""The part of a frame that SAM 2 is shown, and the way of its answer back to the frame's pixels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window

SURE = 8.0  # log-odds

_BYTES = Levels(np.zeros(3), np.full(3, 255.0))
_MARGIN, _PADDING = 1.4, 16  # a crop's side is this many times the object's, and this many pixels more
_LEAST_PIXELS = 128  # a small object that is enlarged further is too blurred to be known
_STRETCH = 2  # the most that a crop is longer one way than the other. SAM 2 has learnt on frames squeezed as much.
_MOST_SAMPLES = 1200  # along the settled outline's grid
_EDGE = 0.003  # the variance of colour below which a neighbourhood holds no edge
_NEARLY = 1.5  # samples of an answer: an object that comes so near to the crop's border may go on beyond it


@dataclass(frozen=True, slots=True)
class Crop:
    """A window within the frame, which is stretched to a square picture of `side`."""

    window: Window
    side: int

    def picture(self, frame: Frame) -> np.ndarray:
        grid = Grid.over(self.window, max(min(self.window.shape) / self.side, 1))
        return _resized(colours(frame, grid), (self.side, self.side)).clip(0, 1)

    def sampled(self, field: Field, outside: float, side: int | None = None) -> np.ndarray:
        """A field of the frame, as on the picture."""
        side = side or self.side
        grid = Grid.over(self.window, max(min(self.window.shape) / self.side, 1))
        return _resized(field.on(grid, outside), (side, side), cv2.INTER_LINEAR)

    def placed(self, points: np.ndarray) -> np.ndarray:
        """Points of the frame, from 0 to 1 across the picture."""
        return np.asarray((points + 0.5 - (self.window.top, self.window.left)) / self.window.shape)

    def on_frame(self, log_odds: np.ndarray) -> Field:
        """An answer on a grid of the frame, at twice its own resolution."""
        grid = Grid.over(self.window, max(min(self.window.shape) / len(log_odds) / 2, 1))
        return Field(grid, _resized(log_odds, grid.shape))

    def settled(self, log_odds: np.ndarray, frame: Frame) -> Field:
        """An answer at the frame's own resolution, drawn to the edges there by a guided filter (He et al., 2013)."""
        step, rough = math.sqrt(math.prod(self.window.shape)) / len(log_odds), self.on_frame(log_odds)
        box = extent(rough.values + SURE / 4, rough.grid)
        if box.empty:
            return Field(rough.grid, np.full(rough.grid.shape, -SURE, np.float32))
        window = box.grown(3 * step + 2) & self.window
        grid = Grid.over(window, max(max(window.shape) / _MOST_SAMPLES, 1))
        values, guide = (2 * rough.on(grid)).clip(-SURE, SURE), colours(frame, grid)
        size = (2 * max(round(step / grid.step / 2), 1) + 1,) * 2
        mean, usual = cv2.blur(guide, size), cv2.blur(values, size)
        variance = (cv2.blur(guide * guide, size) - mean * mean).sum(axis=2, keepdims=True)
        slopes = (cv2.blur(guide * values[..., None], size) - mean * usual[..., None]) / (variance.clip(0) + _EDGE)
        offsets = usual - (slopes * mean).sum(axis=2)
        return Field(grid, ((cv2.blur(slopes, size) * guide).sum(axis=2) + cv2.blur(offsets, size)).clip(-SURE, SURE))

    def cuts(self, box: Window, shape: tuple[int, int]) -> bool:
        """Whether an object in `box` meets a border of the crop that is not the frame's."""
        reach = box.grown(_NEARLY * 4 * min(self.window.shape) / self.side) & Window.whole(shape)
        return reach & self.window != reach


def window_around(box: Window, shape: tuple[int, int], zoom: float = 1.0) -> Window:
    """With room for the object in `box` to move, and `zoom` times that. It is pushed back into the frame."""
    lengths = zoom * (_MARGIN * np.array(box.shape) + _PADDING)
    lengths = np.minimum(lengths.clip(max(lengths.max() / _STRETCH, _LEAST_PIXELS)), shape).astype(int)
    middle = np.array([box.top + box.bottom, box.left + box.right]) / 2
    corner = np.rint(middle - lengths / 2).clip(0, shape - lengths).astype(int)
    return Window(*corner.tolist(), *(corner + lengths).tolist())


def colours(frame: Frame, grid: Grid) -> np.ndarray:
    """As red, green and blue. A photograph is left as it is, since the network has learnt on such."""
    first = frame.read(Window(0, 0, 1, 1))
    if first.dtype == np.uint8 and first.shape[2] == 3:
        frame = replace(frame, levels=_BYTES)
    view = frame.view(grid)
    channels = view.pixels.shape[2]
    if channels == 3:
        return view.pixels
    return np.dstack([view.pixels[..., k::3].mean(axis=2) if k < channels else view.grey for k in range(3)])


def _resized(values: np.ndarray, shape: tuple[int, int], enlarging: int = cv2.INTER_CUBIC) -> np.ndarray:
    shrinks = min(np.divide(values.shape[:2], shape)) >= 1
    return cv2.resize(values, shape[::-1], interpolation=cv2.INTER_AREA if shrinks else enlarging)
