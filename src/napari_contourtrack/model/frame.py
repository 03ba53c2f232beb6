"""One frame as a tracker sees it: read late, in a window, on a common intensity scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.window import Window


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """A frame sampled on a grid.

    Attributes:
        pixels: float32 (rows, columns, channels), always finite. The surroundings of the keyframe's
            object span 0 to 1; nothing is clipped. Beyond the frame its edge repeats.
        seen: False beyond the frame and where the stack holds NaN. There `pixels` says nothing.
    """

    grid: Grid
    pixels: np.ndarray
    seen: np.ndarray

    @property
    def grey(self) -> np.ndarray:
        """The mean of the channels."""
        channels = self.pixels.shape[2]
        if channels == 3:
            return cv2.transform(self.pixels, np.full((1, 3), 1 / 3, np.float32))
        return self.pixels[..., 0] if channels == 1 else self.pixels.mean(axis=2)


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """`read` gives the stack's own values, as (rows, columns, channels), in a window within the frame.

    A tracker keeps views in its state, never frames.
    """

    index: int
    shape: tuple[int, int]
    read: Callable[[Window], np.ndarray]
    black: np.ndarray | float = 0.0
    white: np.ndarray | float = 1.0

    @classmethod
    def of(cls, image: np.ndarray, index: int = 0) -> Frame:
        """A frame held in memory, grey or with channels last."""
        image = np.atleast_3d(image)
        return cls(index, (image.shape[0], image.shape[1]), lambda window: image[window.slices])

    def levelled(self, around: Window) -> Frame:
        """This frame with black and white set from the surroundings of an object's window."""
        window = around.grown(max(*around.shape, 16) / 2) & Window.whole(self.shape)
        stride = max(max(window.shape) // 200, 1)
        raw = self.read(window)[::stride, ::stride]
        values = raw.reshape(-1, raw.shape[2]).astype(np.float64)
        if raw.shape[2] == 3:  # one scale for the three, to keep the hue
            values = values.reshape(-1, 1)
        black, white = np.array([_range(channel[np.isfinite(channel)]) for channel in values.T]).T
        return replace(self, black=black, white=white)

    def view(self, grid: Grid) -> View:
        """Sample the frame on `grid`, averaging where the grid is coarser than the pixels."""
        block = max(int(grid.step), 1)
        wanted = grid.window.grown(2 * (block - 1))
        window = wanted & Window.whole(self.shape)
        if window.empty:  # the nearest pixel stands in, unseen
            row, column = np.clip((wanted.top, wanted.left), 0, np.subtract(self.shape, 1)).tolist()
            window = Window(row, column, row + 1, column + 1)
        raw = self.read(window)
        seen = self.covers(grid)
        if raw.dtype == np.uint8:  # averaging bytes is much faster, and they hold no NaN
            small = _averaged(raw, window, block)
            return View(grid, Field(small.grid, self._scaled(small.values)).on(grid), seen)
        pixels = self._scaled(raw)
        missing = ~np.isfinite(pixels).all(axis=2)
        if missing.any():
            pixels[missing] = 0.5 if missing.all() else np.median(pixels[~missing], axis=0)
            seen &= _averaged(missing[..., None].astype(np.float32), window, block).on(grid)[..., 0] < 0.25
        return View(grid, _averaged(pixels, window, block).on(grid), seen)

    def glance(self, window: Window, stride: int) -> View:
        """Every `stride`-th pixel of the window, which must meet the frame: rough, and quick."""
        window &= Window.whole(self.shape)
        pixels = self._scaled(self.read(window)[::stride, ::stride])
        seen = np.isfinite(pixels.sum(axis=2))
        pixels[~seen] = 0.5
        return View(Grid(window.top, window.left, stride, (seen.shape[0], seen.shape[1])), pixels, seen)

    def covers(self, grid: Grid) -> np.ndarray:
        """Which samples lie within the frame."""
        rows, columns = (
            np.abs(at - (side - 1) / 2) <= side / 2 for at, side in zip(grid.axes, self.shape, strict=True)
        )
        return rows & columns

    def _scaled(self, raw: np.ndarray) -> np.ndarray:
        # Wide types may carry an offset that float32 cannot resolve beside the contrast.
        exact = np.float64 if raw.dtype.itemsize > 2 else np.float32
        pixels = np.subtract(raw, np.asarray(self.black, exact), dtype=exact)
        pixels *= np.asarray(1 / np.subtract(self.white, self.black), exact)
        return pixels.astype(np.float32, order="C", copy=False)


def _range(values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.0, 1.0
    for share in (0.5, 0.0):
        low, high = np.percentile(values, (share, 100 - share))
        if high > low:
            return low, high
    return low - 0.5, low + 0.5


def _averaged(pixels: np.ndarray, window: Window, block: int) -> Field:
    """The means of `block` by `block` pixels."""
    rows, columns = (side // block for side in window.shape)
    if block == 1 or not rows or not columns:
        return Field(Grid.over(window), pixels)
    small = cv2.resize(pixels[: rows * block, : columns * block], (columns, rows), interpolation=cv2.INTER_AREA)
    grid = Grid(window.top + (block - 1) / 2, window.left + (block - 1) / 2, block, (rows, columns))
    return Field(grid, small.reshape(rows, columns, -1))
