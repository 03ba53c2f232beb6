"""Keep one piece of an object, or fill its holes. Each function returns only the outlines that change."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.objects import FrameShape, outline_around
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, mask_on, pixels_of

Changes = dict[Key, Outline | None]


class _Pieces(NamedTuple):
    """`numbers` covers `window`, and counts the pieces from 1."""

    window: Window
    numbers: np.ndarray
    total: int

    def nearest(self, point: np.ndarray) -> int:
        pixels = np.argwhere(self.numbers)
        apart = np.linalg.norm(pixels + (self.window.top, self.window.left) - point, axis=1)
        return int(self.numbers[tuple(pixels[apart.argmin()])])

    def touching(self, other: _Pieces, chosen: set[int]) -> set[int]:
        """Those of these pieces that lie over the `chosen` ones of a neighbouring frame."""
        shared = self.window & other.window
        if shared.empty:
            return set()
        over = np.isin(other.numbers[shared.within(other.window)], list(chosen))
        return set(np.unique(self.numbers[shared.within(self.window)][over]).tolist()) - {0}

    def centre(self, chosen: set[int]) -> np.ndarray:
        return np.argwhere(np.isin(self.numbers, list(chosen))).mean(axis=0) + (self.window.top, self.window.left)


def filled(document: Document, obj: int, frames: Iterable[int], shape: FrameShape) -> Changes:
    """What another object holds stays a hole, as the cavity does in a heart's wall."""
    changes: Changes = {}
    for frame in frames:
        outlines = document.outlines(frame)
        if (outline := outlines.pop(obj, None)) and outline.closed:
            window, mask = pixels_of(outline, shape)
            holes = ndimage.binary_fill_holes(mask) & ~mask
            for other in outlines.values() if holes.any() else ():
                holes &= ~mask_on(other, Grid.over(window))
            if holes.any():
                changes[frame, obj] = outline_around(window, mask | holes)
    return changes


def count_pieces(outline: Outline, shape: FrameShape) -> int:
    return _pieces(outline, shape).total


def one_piece(
    document: Document, key: Key, point: np.ndarray, frames: Iterable[int], shape: FrameShape, volume: bool
) -> Changes:
    """The piece nearest to `point` at `key`, and on the other `frames` what belongs to it.

    In a `volume`, that is all that is joined to it through the slices. Through time, it is what lies over
    it from one frame to the next, or else the nearest piece, since a fast object leaves its last place.
    """
    start, obj = key
    found = {t: _pieces(o, shape) for t in frames if (o := document.outlines(t).get(obj)) and o.closed}
    kept = {start: {found[start].nearest(point)}}
    (_join_slices if volume else _follow)(found, kept, start)
    return {
        (frame, obj): outline_around(pieces.window, np.isin(pieces.numbers, list(kept.get(frame, ()))))
        for frame, pieces in found.items()
        if len(kept.get(frame, ())) < pieces.total
    }


def _pieces(outline: Outline, shape: FrameShape) -> _Pieces:
    window, mask = pixels_of(outline, shape)
    return _Pieces(window, *ndimage.label(mask, np.ones((3, 3))))


def _join_slices(found: dict[int, _Pieces], kept: dict[int, set[int]], start: int) -> None:
    grown = [start]
    while grown:
        frame = grown.pop()
        for beside in found.keys() & {frame - 1, frame + 1}:
            if new := found[beside].touching(found[frame], kept[frame]) - kept.setdefault(beside, set()):
                kept[beside] |= new
                grown.append(beside)


def _follow(found: dict[int, _Pieces], kept: dict[int, set[int]], start: int) -> None:
    frames = sorted(found)
    at = frames.index(start)
    for way in (frames[at:], frames[at::-1]):
        for last, frame in pairwise(way):
            here, before = found[frame], found[last]
            kept[frame] = here.touching(before, kept[last]) or {here.nearest(before.centre(kept[last]))}
