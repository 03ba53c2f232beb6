"""Tell a segmentation from an image where its file does not say, and make it fit for a Labels layer."""

import math
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from napari.layers import Labels, Layer

from napari_contourtrack.gui.layers.style import LEGEND
from napari_contourtrack.model.legend import MAX_NAME, Legend

_NAMED = re.compile(r"seg|label|mask|atlas|annot|(?<![a-z])(gt|roi|truth)(?![a-z])", re.IGNORECASE)
_LARGEST_UNNAMED_ID = 32  # greys are spread over the range of their type, and ids are counted from 1
_MOST_CHANGES = 0.5  # of the marked pixels, the share that may differ from the one beside them
_MOST_HELD_BYTES = 2**28  # up to which labels are read whole, so that they take the brush
_SAMPLES = 9  # frames to look at, of larger ones


def looks_like_labels(data: Any, name: str) -> bool:
    """Whole numbers in flat patches on a ground of 0, and either few of them or a name that says so."""
    if data.ndim < 3 or data.dtype.kind not in "biuf":
        return False
    largest = math.inf if _NAMED.search(name) else _LARGEST_UNNAMED_ID
    middle = np.asarray(data[tuple(side // 2 for side in data.shape[:-2])])
    if not _is_flat(middle, largest):  # which spares reading an ordinary stack
        return False
    step = 1 if _is_small(data) else max(data.shape[0] // _SAMPLES, 1)
    values = np.asarray(data[::step])
    return bool(values.any() and not values.all()) and _is_flat(values, largest)


def as_labels(data: Any) -> Any:
    """With a type of whole numbers."""
    if not _is_small(data):
        return data if data.dtype.kind in "iu" else data.astype(np.uint32)
    values = np.array(data)
    if values.dtype.kind in "iu":
        return values.astype(values.dtype.newbyteorder("="), copy=False)
    values = np.nan_to_num(values)
    return values.astype(np.promote_types(np.min_scalar_type(int(values.max())), np.uint8))


def has_labels_in_a_row(layer: Labels, axis: int, count: int) -> bool:
    """On so many planes, one after another. `axis` counts from the end. Lazy labels are taken to have."""
    data = layer.data
    if layer.ndim < -axis or not isinstance(data, np.ndarray):
        return bool(layer.ndim >= -axis)
    painted = data.any(axis=tuple(other for other in range(-data.ndim, 0) if other != axis))
    return bool(np.convolve(painted, np.ones(count)).max() == count)


def legend_of(layer: Layer, objects: Collection[int], among: Sequence[Layer]) -> Legend:
    """Its file's. Where each organ has come in a file of its own, the layer's name is the organ's."""
    legend: Legend = layer.metadata.get(LEGEND, Legend())
    from_files = [other for other in among if LEGEND in other.metadata]
    if len(objects) == 1 and not legend.names and layer in from_files and len(from_files) > 1:
        return legend.changed(names=dict.fromkeys(objects, layer.name[:MAX_NAME]))
    return legend


def _is_small(data: Any) -> bool:
    return math.prod(data.shape) * data.dtype.itemsize <= _MOST_HELD_BYTES


def _is_flat(values: np.ndarray, largest: float) -> bool:
    if not (0 <= values.min() <= values.max() <= largest) or (values.dtype.kind == "f" and (values % 1).any()):
        return False
    marked = (values[..., 1:] != 0) & (values[..., :-1] != 0)
    changes = marked & (values[..., 1:] != values[..., :-1])
    return bool(np.count_nonzero(changes) <= _MOST_CHANGES * np.count_nonzero(marked))
