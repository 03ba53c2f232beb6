"""Tell a segmenter's ids, which mean nothing from frame to frame, from those of tracks."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from itertools import islice, pairwise

import numpy as np

from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.linking.regions import Region, labelled_pixels, outlined_pixels, shared_pixels

_SAME_PLACE = 0.5  # the IoU at which two outlines on neighbouring frames are of one object
_JUMPING, _LEAST_JUMPS = 0.2, 2  # the share of those whose ids must differ, and their number
_PAIRS, _NEAR = 8, 3  # the pairs of keyframes that are looked at, and the most frames between two


def are_unlinked(before: np.ndarray, after: np.ndarray) -> bool:
    """For the label images of two neighbouring frames."""
    rows, columns = before.shape
    return _too_many(*_jumps(labelled_pixels(before), labelled_pixels(after), (rows, columns)))


def warn_of_unlinked(project: Project) -> None:
    if project.traits.slices:  # there, neighbours take each other's place
        return
    shape, jumps, steps = project.shape[1:], 0, 0
    near = ((a, b) for a, b in pairwise(sorted(project.keyframes)) if b - a <= _NEAR)
    for frames in islice(near, _PAIRS):
        before, after = (
            {
                obj: outlined_pixels(each, shape)
                for obj, each in project.keyframes[frame].items()
                if each and each.closed
            }
            for frame in frames
        )
        found = _jumps(before, after, shape)
        jumps, steps = jumps + found[0], steps + found[1]
    if _too_many(jumps, steps):
        warnings.warn(
            f"The ids do not seem to be linked: in {jumps} of {steps} steps, an id moves to another object. "
            "They are taken as given. For a segmenter's masks, use `link` in place of `track`.",
            stacklevel=3,
        )


def _too_many(jumps: int, steps: int) -> bool:
    return jumps >= max(_LEAST_JUMPS, _JUMPING * steps)


def _jumps(
    before: Mapping[int, np.ndarray], after: Mapping[int, np.ndarray], shape: tuple[int, int]
) -> tuple[int, int]:
    """Of the objects that stay in place: how many change their id, and how many there are."""
    first, second = ([Region(pixels, 0, obj) for obj, pixels in each.items()] for each in (before, after))
    pairs, jumps, steps = shared_pixels(first, second, shape).tocoo(), 0, 0
    for row, column, shared in zip(pairs.row, pairs.col, pairs.data, strict=True):
        one, other = first[row], second[column]
        if shared > _SAME_PLACE * (len(one.pixels) + len(other.pixels) - shared):
            steps += 1
            jumps += one.source != other.source
    return jumps, steps
