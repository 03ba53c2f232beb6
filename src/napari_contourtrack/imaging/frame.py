"""One frame as a tracker sees it: read late, in a window, on a common intensity scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.levels import AS_THEY_ARE, Levels
from napari_contourtrack.imaging.window import Window

_MOSTLY_SEEN = 0.25  # a sample is unseen if more than this share of it lies on missing pixels


@dataclass(frozen=True, slots=True, eq=False)
class View:
    """A frame sampled on a grid.

    Attributes:
        pixels: float32 (rows, columns, channels), always finite. The surroundings of the keyframe's
            object span 0 to 1; nothing is clipped. Beyond the frame its edge repeats.
        seen: False beyond the frame and where every channel is NaN. There `pixels` says nothing.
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

    Attributes:
        jump: How far the whole field has shifted since the frame before, in pixels, if it has done so noticeably.
        others: Gives the stack's other frames by their index.
    """

    index: int
    shape: tuple[int, int]
    read: Callable[[Window], np.ndarray]
    levels: Levels = AS_THEY_ARE
    jump: np.ndarray | None = None
    others: Callable[[int], Frame] | None = None

    @classmethod
    def of(cls, image: np.ndarray, index: int = 0) -> Frame:
        """A frame held in memory, grey or with channels last."""
        image = np.atleast_3d(image)
        return cls(index, (image.shape[0], image.shape[1]), lambda window: image[window.slices])

    def sibling(self, index: int) -> Frame:
        """Another frame of the same stack, for a tracker that looks ahead."""
        if index == self.index:
            return self
        assert self.others is not None
        return self.others(index)

    def levelled(self, around: Window) -> Frame:
        """This frame with black and white set from the surroundings of an object's window."""
        window = around.grown(max(*around.shape, 16) / 2) & Window.whole(self.shape)
        stride = max(max(window.shape) // 200, 1)
        return replace(self, levels=Levels.of(self.read(window)[::stride, ::stride]))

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
            small = _coarser(raw, Grid.over(window), block)
            raw, block, source = small.values, 1, small.grid
        else:
            source = Grid.over(window)
        pixels, missing = self.levels.scaled(raw)
        if missing is not None:
            seen &= _coarser(missing[..., None].astype(np.float32), source, block).on(grid)[..., 0] < _MOSTLY_SEEN
        return View(grid, _coarser(pixels, source, block).on(grid), seen)

    def glance(self, window: Window, stride: int) -> View:
        """Every `stride`-th pixel of the window, which must meet the frame: rough, and quick."""
        window &= Window.whole(self.shape)
        pixels, missing = self.levels.scaled(self.read(window)[::stride, ::stride])
        seen = np.ones(pixels.shape[:2], bool) if missing is None else ~missing
        return View(Grid(window.top, window.left, stride, (seen.shape[0], seen.shape[1])), pixels, seen)

    def covers(self, grid: Grid) -> np.ndarray:
        """Which samples lie within the frame."""
        top, left = (max(math.ceil((-0.5 - first) / grid.step), 0) for first in (grid.top, grid.left))
        bottom = math.floor((self.shape[0] - 0.5 - grid.top) / grid.step) + 1
        right = math.floor((self.shape[1] - 0.5 - grid.left) / grid.step) + 1
        covered = np.zeros(grid.shape, bool)
        covered[top : max(bottom, 0), left : max(right, 0)] = True
        return covered


def _coarser(pixels: np.ndarray, grid: Grid, block: int) -> Field:
    """The means of `block` by `block` samples."""
    rows, columns = grid.shape[0] // block, grid.shape[1] // block
    if block == 1 or not rows or not columns:
        return Field(grid, pixels)
    small = cv2.resize(pixels[: rows * block, : columns * block], (columns, rows), interpolation=cv2.INTER_AREA)
    coarse = Grid(grid.top + (block - 1) / 2, grid.left + (block - 1) / 2, block, (rows, columns))
    return Field(coarse, small.reshape(rows, columns, -1))
