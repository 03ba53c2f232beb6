"""A first outline from a box or from clicks."""

from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods import find_method
from napari_contourtrack.methods.clicks.answers import SIDE, answer, without_strays
from napari_contourtrack.methods.clicks.boxes import boxed
from napari_contourtrack.methods.clicks.edges import at_full_resolution
from napari_contourtrack.methods.clicks.prompts import as_prompts, as_shown, obeying
from napari_contourtrack.methods.clicks.sizes import clicked
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, zero_level
from napari_contourtrack.networks.click import Prompts, crop_for

_MEMBERS = 3


def segment(
    image: Any,
    *,
    box: Any = None,
    inside: Any = (),
    outside: Any = (),
    contrast_limits: Any = None,
    method: str = "adaptive",
) -> Outline:
    """Outline the object in a box, or under clicks, in one image.

    A small network does it, which has seen only generated scenes. It uses no random numbers.

    Args:
        image: One frame, grey or with channels last. It may be lazy.
        box: (top, left, bottom, right) in pixels, corners included, close around the object.
        inside: (row, column) points on the object. The outline holds each of them.
        outside: Points that are not on it. The outline holds none of them.
        contrast_limits: (low, high): the range of values in which you see the object best. Those beyond it all look
            alike. For a CT in Hounsfield units, also "soft tissue", "liver", "brain", "lung" or "bone".
        method: With "sam2" the pretrained SAM 2.1 does it, which is far better on photographs. A click then takes the
            whole object, and each repeat of the same click steps to a smaller part.
    """
    frame = as_shown(image, contrast_limits)
    prompts = as_prompts(box, inside, outside, frame.shape)
    if prompts.window.empty:
        raise ContourTrackError("Nothing says where the object is. Give a `box` around it, or a click `inside` it.")
    outliner = find_method(method).outliner
    found = outliner(frame, prompts) if outliner else None
    outline = zero_level(found or _outlined(frame, prompts))
    if outline is None:
        raise ContourTrackError(
            "The clicks outside leave nothing of the object. Click on it too, or draw a larger box."
        )
    return outline


def _outlined(frame: Frame, prompts: Prompts) -> Field:
    first = boxed(frame, prompts) if prompts.box is not None else clicked(frame, prompts)
    frame, prompts, last = first.frame, first.prompts, first.log_odds
    last = without_strays(answer(frame, prompts, last, crop_for(prompts, last, SIDE), _MEMBERS)[0], prompts)
    found = at_full_resolution(last, frame, Prompts(inside=prompts.inside).window)
    if prompts.box is not None and not (found.values > 0).any():
        found = _ellipse(prompts.box, Grid.over(prompts.window.grown(2) & Window.whole(frame.shape)))
    return obeying(found, prompts, 1.5 * last.grid.step)


def _ellipse(box: np.ndarray, grid: Grid) -> Field:
    """For a box in which nothing can be seen."""
    (rows, columns), middle, half = grid.axes, box.mean(axis=0), np.ptp(box, axis=0) / 2 + 0.5
    depth = 1 - np.hypot((rows - middle[0]) / half[0], (columns - middle[1]) / half[1])
    return Field(grid, (2 * depth * half.min() / grid.step).astype(np.float32))
