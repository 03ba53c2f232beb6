"""A first outline from a box or from clicks."""

from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods import find_method
from napari_contourtrack.methods.clicks.answers import SIDE, answer, parts_at
from napari_contourtrack.methods.clicks.edges import at_full_resolution
from napari_contourtrack.methods.clicks.prompts import as_prompts, as_shown, obeying
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, zero_level
from napari_contourtrack.networks.click import Prompts, crop_for

_MEMBERS = 3
_QUICK_SIDE = 48  # for trying sizes
_SIZES = 2.2  # the factor from one size that is tried to the next
_LEAST_CROP, _LARGEST_CROP = 30, 4500  # pixels
_AROUND_CLICKS = 1.4  # a crop's side, at least, in that of the clicks' box
_LARGER = 0.04  # the expected overlap that twice the size is worth: a part of an object is often the crisper
_TYPICAL = 0.7  # and that it is worth if all of it looks as under a click: a cavity is no part of the organ around it
_ALIKE = 0.12  # of the image's range
_SEPARATE = 0.15  # of the largest part's area: in a box, a smaller part without a click is a stray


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
    frame, last = _boxed(frame, prompts) if prompts.box is not None else _clicked(frame, prompts)
    last = _own(answer(frame, prompts, last, crop_for(prompts, last, SIDE), _MEMBERS)[0], prompts)
    if not (last.values > 0).any() and prompts.box is not None:
        last = _ellipse(prompts.box, last.grid)
    clicked = Prompts(inside=prompts.inside).window
    return obeying(at_full_resolution(last, frame, clicked), prompts, 1.5 * last.grid.step)


def _boxed(frame: Frame, prompts: Prompts) -> tuple[Frame, Field]:
    frame = frame.levelled(prompts.window)
    return frame, _own(answer(frame, prompts, None, crop_for(prompts, None, SIDE))[0], prompts)


def _clicked(frame: Frame, prompts: Prompts) -> tuple[Frame, Field]:
    """Clicks do not tell the object's size, so several are tried, each with a second look at what it found."""
    least = max(_AROUND_CLICKS * max(prompts.window.shape), _LEAST_CROP)
    tried: list[tuple[float, Frame, Field]] = []
    length = max(min(max(frame.shape), _LARGEST_CROP), _AROUND_CLICKS * max(prompts.window.shape))
    while not tried or length >= least:
        grid = Grid.square(prompts.window, length, _QUICK_SIDE)
        levelled = frame.levelled(grid.window.grown(-length / 4) & Window.whole(frame.shape) | prompts.window)
        first = _own(answer(levelled, prompts, None, grid)[0], prompts)
        second, overlap = answer(levelled, prompts, first, crop_for(prompts, first, _QUICK_SIDE))
        found = _own(second, prompts)
        size = np.sqrt(np.count_nonzero(found.values > 0) + 1) * found.grid.step
        tried.append(
            (overlap + _LARGER * np.log2(size) + _TYPICAL * _likeness(levelled, found, prompts), levelled, found)
        )
        length /= _SIZES
    return max(tried, key=lambda each: each[0])[1:]


def _likeness(frame: Frame, found: Field, prompts: Prompts) -> float:
    """The share of the object that looks like what is under some click."""
    pixels = frame.view(found.grid).pixels[found.values > 0]
    under = [
        frame.view(Grid(row - 1, column - 1, 1, (3, 3))).pixels.mean(axis=(0, 1)) for row, column in prompts.inside
    ]
    apart = np.abs(pixels[:, None] - np.array(under)).mean(axis=2).min(axis=1)
    return float(np.exp(-np.square(apart / _ALIKE)).mean()) if len(pixels) else 0.0


def _own(found: Field, prompts: Prompts) -> Field:
    """Without stray parts."""
    grid, values = found.grid, found.values
    kept = parts_at(values > 0, grid, prompts.inside, None if prompts.box is None else _SEPARATE)
    return Field(grid, np.where(kept, values, -np.abs(values)))


def _ellipse(box: np.ndarray, grid: Grid) -> Field:
    """For a box in which nothing can be seen."""
    (rows, columns), middle, half = grid.axes, box.mean(axis=0), np.ptp(box, axis=0) / 2 + 0.5
    depth = 1 - np.hypot((rows - middle[0]) / half[0], (columns - middle[1]) / half[1])
    return Field(grid, (2 * depth * half.min() / grid.step).astype(np.float32))
