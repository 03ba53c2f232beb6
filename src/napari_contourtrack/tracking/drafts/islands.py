"""Small parts of a draft that touch the rest of their object nowhere: the commonest error of a network's labels."""

from __future__ import annotations

from itertools import pairwise

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.groups import joined_groups
from napari_contourtrack.model.outline import Outline, bounds, holds, mask_on, zero_level
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_SMALL = 0.1  # of the largest part's volume
_GAP = 2  # frames: across so few on which the object is missing, the error is more likely the gap


def without_islands(volume: SpanVolume) -> dict[int, Outline | None]:
    """What is left on each frame that has an island. A part that the user has drawn or clicked is none."""
    parts, count = _parts_by_frame(volume)
    if not count:
        return {}
    whole = _joined(parts, count)
    sizes = np.zeros(whole.max() + 1)
    for field in parts.values():
        sizes += np.bincount(whole[field.values[field.values > 0]], minlength=len(sizes))
    kept = sizes >= _SMALL * sizes.max()
    for index in parts.keys() & volume.keyframes.keys():
        kept[whole[parts[index].values]] = True
    for index, row, column in (point.voxel for point in volume.points):
        if holds(volume.outline(index), row, column):
            grid = parts[index].grid
            kept[whole[parts[index].values[row - int(grid.top), column - int(grid.left)]]] = True

    left = {}
    for index, field in parts.items():
        mask = (field.values > 0) & kept[whole[field.values]]
        if np.count_nonzero(mask) < np.count_nonzero(field.values):
            left[index] = zero_level(Field(field.grid, mask - np.float32(0.5)))
    return left


def _parts_by_frame(volume: SpanVolume) -> tuple[dict[int, Field], int]:
    """The parts of all frames, numbered on from 1, and how many there are."""
    parts, count = {}, 0
    for index in range(volume.shape[0]):
        if outline := volume.outline(index):
            grid = Grid.over(bounds(outline).grown(1))
            found, numbers = cv2.connectedComponents(mask_on(outline, grid).view(np.uint8))
            parts[index] = Field(grid, np.where(numbers > 0, numbers + count, 0))
            count += found - 1
    return parts, count


def _joined(parts: dict[int, Field], count: int) -> np.ndarray:
    """For each part's number, that of the 3-D part which it belongs to."""
    links = [np.zeros((2, 0), int)]
    for (index, first), (following, second) in pairwise(parts.items()):
        shared = first.grid.window & second.grid.window
        if following - index - 1 <= _GAP and not shared.empty:
            below, above = (each.values[shared.within(each.grid.window)].astype(np.int64) for each in (first, second))
            pairs = np.unique((below * (count + 1) + above)[(below > 0) & (above > 0)])
            links.append(np.stack(np.divmod(pairs, count + 1)))
    starts, ends = np.hstack(links)
    return joined_groups(starts, ends, count + 1)
