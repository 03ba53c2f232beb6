"""A first answer to clicks alone. They do not tell the object's size, so several sizes are tried."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.clicks.answers import Candidate, answer, parts_at, without_strays
from napari_contourtrack.networks.click import Prompts, crop_for

_QUICK_SIDE = 48
_SIZES = 2.2  # the factor from one size that is tried to the next
_LEAST_CROP, _LARGEST_CROP = 30, 4500  # pixels
_AROUND_CLICKS = 1.4  # a crop's side, at least, in that of the clicks' box
_LARGER = 0.04  # the expected overlap that twice the size is worth: a part of an object is often the crisper
_TYPICAL = 0.7  # and that it is worth if all of it looks as under a click: a cavity is no part of the organ around it
_ALIKE, _EDGE = 0.12, 0.45  # of the image's range


def clicked(frame: Frame, prompts: Prompts) -> Candidate:
    tried = [_at_size(frame, prompts, length) for length in _crop_sides(frame, prompts)]
    return max(tried, key=lambda each: _worth(each, closest=tried[-1].frame))


def _crop_sides(frame: Frame, prompts: Prompts) -> Iterator[float]:
    around = _AROUND_CLICKS * max(prompts.window.shape)
    length = max(min(max(frame.shape), _LARGEST_CROP), around)
    yield length
    while length / _SIZES >= max(around, _LEAST_CROP):
        length /= _SIZES
        yield length


def _at_size(frame: Frame, prompts: Prompts, length: float) -> Candidate:
    """With a second look at what was found."""
    grid = Grid.square(prompts.window, length, _QUICK_SIDE)
    frame = frame.levelled(grid.window.grown(-length / 4) & Window.whole(frame.shape) | prompts.window)
    first = without_strays(answer(frame, prompts, None, grid)[0], prompts)
    second, overlap = answer(frame, prompts, first, crop_for(prompts, first, _QUICK_SIDE))
    return Candidate(frame, prompts, without_strays(second, prompts), overlap)


def _worth(candidate: Candidate, closest: Frame) -> float:
    size = np.sqrt(np.count_nonzero(candidate.log_odds.values > 0) + 1) * candidate.log_odds.grid.step
    return float(candidate.overlap + _LARGER * np.log2(size) + _TYPICAL * _likeness(candidate, closest))


def _likeness(candidate: Candidate, closest: Frame) -> float:
    """The share of the object that looks like what is under a click, with no edge between the two.

    Edges are judged with the levels of the `closest` crop. Beside air, all the tissues of a CT would look alike.
    """
    grid, held, clicks = candidate.log_odds.grid, candidate.log_odds.values > 0, candidate.prompts.inside
    joined = parts_at(held & (_apart(closest, grid, clicks) < _EDGE), grid, clicks)
    alike = np.exp(-np.square(_apart(candidate.frame, grid, clicks) / _ALIKE))
    return float(alike[joined].sum() / max(np.count_nonzero(held), 1))


def _apart(frame: Frame, grid: Grid, clicks: np.ndarray) -> np.ndarray:
    """How much each sample differs from what is under the most similar click."""
    pixels = frame.view(grid).pixels
    under = (frame.view(Grid(row - 1, column - 1, 1, (3, 3))).pixels.mean(axis=(0, 1)) for row, column in clicks)
    return np.asarray(np.min([np.abs(pixels - each).mean(axis=2) for each in under], axis=0))
