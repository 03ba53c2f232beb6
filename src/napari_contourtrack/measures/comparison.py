"""How far two raters' labels agree, object by object."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from napari_contourtrack.measures.volumes import volume_unit
from napari_contourtrack.measures.voxels import Space

ONLY_FIRST, ONLY_SECOND, OTHER_OBJECT = 1, 2, 3  # the values of `differences`


@dataclass
class _Sums:
    """Of one object, over the parts."""

    first: float = 0.0
    second: float = 0.0
    shared: float = 0.0
    distances: list[np.ndarray] = field(default_factory=list)


def compared(first: Any, second: Any, space: Space, flat: bool) -> pd.DataFrame:
    """Of labels of the shape (parts, slices, rows, columns). Distances are measured within each part, and pooled.

    Args:
        flat: Each part is one frame, so it has an area, and no border above or below.
    """
    sums: dict[int, _Sums] = defaultdict(_Sums)
    for part in range(len(first)):
        _add(sums, np.asarray(first[part]), np.asarray(second[part]), space, flat)
    unit, scale = _size_unit(space, flat)
    measure = "area" if flat else "volume"
    sizes = [f"{measure}_{which}_{unit}" for which in ("a", "b", "difference")]
    names = ["object", "dice", "iou", "hd95", "hausdorff", "mean_surface_distance", *sizes]
    rows = [(obj, *_row(sums[obj], scale / len(first))) for obj in sorted(sums)]
    return pd.DataFrame(rows, columns=[*names, f"{measure}_difference_percent"]).assign(distance_unit=space.unit)


def renumbered(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The second's labels with the ids of the first's objects that they overlap best. The rest get ids of their own."""
    both = (first > 0) & (second > 0)
    ours, theirs = np.unique(first[first > 0]), np.unique(second[second > 0])
    shared = np.zeros((len(ours), len(theirs)))
    np.add.at(shared, (np.searchsorted(ours, first[both]), np.searchsorted(theirs, second[both])), 1)
    ids = int(ours.max(initial=0)) + 1 + np.arange(len(theirs))
    ids = np.where(np.isin(theirs, ours), ids + int(theirs.max(initial=0)), theirs.astype(np.int64))
    for row, column in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
        if shared[row, column]:
            ids[column] = ours[row]
    numbers = np.append(0, ids).astype(np.min_scalar_type(ids.max(initial=0)))
    return numbers[np.searchsorted(theirs, second, "right")]


def differences(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """0 where the two agree."""
    kinds = np.where(second == 0, ONLY_FIRST, np.where(first == 0, ONLY_SECOND, OTHER_OBJECT))
    return (kinds * (first != second)).astype(np.uint8)


def _add(sums: dict[int, _Sums], first: np.ndarray, second: np.ndarray, space: Space, flat: bool) -> None:
    ids = np.union1d(first[first != 0], second[second != 0])
    # Numbered from 1, since an id can be huge.
    numbered = [np.searchsorted(ids, labels, "right") for labels in (first, second)]
    boxes = zip(*(ndimage.find_objects(labels, len(ids)) for labels in numbered), strict=True)
    neighbours = ndimage.generate_binary_structure(3, 1)[slice(1, 2) if flat else slice(None)]
    for obj, own in zip(ids.tolist(), boxes, strict=True):
        ends = np.array([[(axis.start, axis.stop) for axis in box] for box in own if box])
        corner, far = ends[..., 0].min(axis=0), ends[..., 1].max(axis=0)
        masks = [labels[tuple(map(slice, corner, far))] == obj for labels in (first, second)]
        each, sizes = sums[obj], [space.sizes(np.argwhere(m) + corner).sum() for m in (*masks, masks[0] & masks[1])]
        each.first, each.second, each.shared = each.first + sizes[0], each.second + sizes[1], each.shared + sizes[2]
        if all(own):
            here, there = (
                space.places(np.argwhere(m & ~ndimage.binary_erosion(m, neighbours)) + corner) for m in masks
            )
            each.distances += [KDTree(there).query(here)[0], KDTree(here).query(there)[0]]


def _row(sums: _Sums, scale: float) -> tuple[float, ...]:
    both, distances = sums.first + sums.second, np.concatenate(sums.distances or [np.array([math.nan])])
    return (
        2 * sums.shared / both,
        sums.shared / (both - sums.shared),
        np.percentile(distances, 95),
        distances.max(),
        distances.mean(),
        sums.first * scale,
        sums.second * scale,
        (sums.second - sums.first) * scale,
        100 * (sums.second / sums.first - 1) if sums.first else math.nan,
    )


def _size_unit(space: Space, flat: bool) -> tuple[str, float]:
    if flat:
        return f"{space.unit}2", 1.0
    if space.placement is None:
        return "voxels", 1.0
    return volume_unit(space.unit)
