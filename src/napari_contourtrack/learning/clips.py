"""Choose stretches of finished stacks, and read them as clips. Their number and size are bounded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import TypeVar

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.learning.extents import Stretch
from napari_contourtrack.learning.finished import Finished
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.tracking.finding.overviews import lengths_of
from napari_contourtrack.tracking.running.reader import Reader

Item = TypeVar("Item")
Choice = tuple[int, int, Stretch]  # the stack's number, the object and the stretch

MOST_CLIPS = 64  # more would not be looked at in the time that learning takes
_SAMPLES = 96  # at most, along the object's longest side: twice what the network sees
_MARGIN, _LEAST_MARGIN = 0.35, 12  # around the object: in such sides, and in pixels
_BRIGHTEST = 100.0  # of the levels: float16 must hold a hot pixel


def chosen(stretches: Mapping[int, Mapping[int, list[Choice]]]) -> list[Choice]:
    """From all stretches by kind of object and by stack, as many of each kind and each stack as there is room for."""
    return list(islice(in_turn(in_turn(by_stack.values()) for by_stack in stretches.values()), MOST_CLIPS))


def in_turn(groups: Iterable[Iterable[Item]]) -> list[Item]:
    """The first of each group, then the second, and so on."""
    return [item for item in chain.from_iterable(zip_longest(*groups)) if item is not None]


def read_clip(finished: Finished, choice: Choice, kind: int, slices: bool | None) -> Clip:
    number, obj, stretch = choice
    reader, side = Reader(finished.data), stretch.longest_side
    window = stretch.window.grown(max(_MARGIN * side, _LEAST_MARGIN))
    grid = Grid.over(window, max(side / _SAMPLES, 1))
    largest = max(stretch.boxes, key=lambda frame: np.prod(stretch.boxes[frame].shape))
    levels = reader.frame(largest).levelled(stretch.boxes[largest]).levels

    images, cover = [], np.zeros((len(stretch.frames), *grid.shape), np.uint8)
    areas = np.full(len(cover), np.nan)
    for k, index in enumerate(stretch.frames):
        reader.keep_only(index)
        view = replace(reader.frame(index), levels=levels).view(grid)
        images.append(view.pixels.clip(-_BRIGHTEST, _BRIGHTEST).astype(np.float16))
        if index in stretch.boxes:
            cover[k] = np.rint(255 * finished.cover(index, obj, grid) * view.seen)
        if index in stretch.known and view.seen.any():
            areas[k] = np.count_nonzero(cover[k] > 127)
    across, within = lengths_of(finished.stack)
    step = across / within / grid.step if across and within else None
    return Clip(number, kind, slices, np.stack(images), cover, areas, step)
