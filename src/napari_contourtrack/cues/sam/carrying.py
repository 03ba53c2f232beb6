"""Carry an outline on by optical flow, but only if the flow explains the new frame."""

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.flow import optical_flow, pulled
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.networks.sam.crop import SURE, colours

_SAMPLES = 224  # along the window
_CHANGED = 0.1  # of the image's range, in any channel
_MOST_CHANGED = 0.03  # of the object's area, on it and beside it
_BESIDE = np.ones((7, 7), np.uint8)


def looks_of(frame: Frame, window: Window) -> Field:
    grid = Grid.over(window, max(max(window.shape) / _SAMPLES, 1))
    return Field(grid, colours(frame, grid))


def carried(log_odds: Field, looks: Field, frame: Frame) -> Field | None:
    """`log_odds` and `looks` are of an earlier frame. None if too much has changed since."""
    grid, now = looks.grid, colours(frame, looks.grid)
    flow = optical_flow(now.mean(axis=2), looks.values.mean(axis=2))
    inside = pulled(log_odds.on(grid, -SURE), flow) > 0
    changed = np.abs(pulled(looks.values, flow) - now).max(axis=2) > _CHANGED
    near = cv2.dilate(inside.view(np.uint8), _BESIDE) > 0
    if np.count_nonzero(changed & near) >= _MOST_CHANGED * np.count_nonzero(inside):
        return None
    window = grid.cropped(Window.of_mask(near)).window | log_odds.grid.window
    fine = Grid.over(window & Window.whole(frame.shape), log_odds.grid.step)
    moved = pulled(log_odds.on(fine, -SURE), Field(grid, flow).on(fine) * np.float32(grid.step / fine.step))
    return Field(fine, moved) if (moved > 0).any() else None
