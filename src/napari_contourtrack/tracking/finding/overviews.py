"""Read a stack at a finder's scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.axes.placement import units_of
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.networks.overview import Overview
from napari_contourtrack.tracking.running.reader import Reader

Lengths = tuple[float | None, float | None]  # of a step across frames and of one within them, in metres

_LEVELLED = 9, 100  # so many frames set black and white, with about so many pixels a side
_BRIGHTEST = 20.0  # of the levels, for a hot pixel


def lengths_of(stack: Stack) -> Lengths:
    across, down, along = (
        abs(step) * METRES[unit] if unit in METRES else None
        for step, unit in zip(stack.spacing or (1, 1, 1), units_of(stack), strict=True)
    )
    return across, (down * along) ** 0.5 if down and along else None


def scaled_steps(steps: tuple[float, float], metres: Lengths, own: Lengths) -> tuple[float, float]:
    """A finder's steps in the frames and pixels of a stack with these `own` lengths."""
    across, within = (
        wanted / mine if wanted and mine else step for step, wanted, mine in zip(steps, metres, own, strict=True)
    )
    return across, within


def frames_apart(frames: range, step: float) -> np.ndarray:
    """Where slices are thicker than the step, some come twice."""
    count = max(round(len(frames) / step), 1)
    offsets = (np.arange(count) - (count - 1) / 2) * step + (len(frames) - 1) / 2
    return frames.start + np.floor(offsets + 0.5).astype(int).clip(0, len(frames) - 1)


def read_overview(reader: Reader, frames: np.ndarray, grid: Grid) -> Overview:
    levels, greys, hues = _levels(reader, frames, grid), [], []
    for index in frames.tolist():
        reader.keep_only(index)
        view = replace(reader.frame(index), levels=levels).view(grid)
        pixels = np.moveaxis(view.pixels, 2, 0).clip(-_BRIGHTEST, _BRIGHTEST)
        grey = pixels.mean(axis=0)
        greys.append(grey.astype(np.float16))
        if len(pixels) > 1:
            hues.append((pixels[[0, -1]] - grey).astype(np.float16))
    return Overview(frames, grid, np.stack(greys), np.stack(hues) if hues else None)


def _levels(reader: Reader, frames: np.ndarray, grid: Grid) -> Levels:
    count, side = _LEVELLED
    glances = []
    for index in np.unique(frames[np.linspace(0, len(frames) - 1, count).round().astype(int)]).tolist():
        reader.keep_only(index)
        frame = reader.frame(index)
        window = grid.window & Window.whole(frame.shape)
        stride = max(max(window.shape) // side, 1)
        glances.append(frame.read(window)[::stride, ::stride].copy())
    return Levels.of(np.concatenate(glances))
