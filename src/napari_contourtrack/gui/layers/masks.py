"""A Labels layer that holds a segmenter's masks of every frame."""

from __future__ import annotations

from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import lazy_data, shape_of
from napari_contourtrack.gui.layers.transforms import between
from napari_contourtrack.tracking.linking.unlinked import are_unlinked

_SAMPLES = 12  # frames to look at
_LEAST_SHARE = 0.75  # of those, that hold masks: a field may be empty at first


def masks_of(layer: Layer | None, image: Image, layout: Layout) -> Any:
    """With the three tracked axes in the layer's order. None unless it lies on the image's pixels and is that full."""
    if not isinstance(layer, Labels) or layout.time is not None or len(layout.frames) < 3:
        return None
    lacking = image.ndim - layer.ndim  # such as an axis of channels
    if not 0 <= lacking <= min(layout.axes) or shape_of(layer) != layout.shape[lacking:]:
        return None
    to_image = between(layer, image, np.zeros(image.ndim))[lacking:]
    if not np.allclose(to_image, np.eye(layer.ndim + 1), atol=1e-3):
        return None
    fixed = dict(layout.fixed)
    data = lazy_data(layer, layout.axes[0] - lacking)
    masks = data[tuple(fixed.get(axis, slice(None)) for axis in range(lacking, image.ndim))]
    frames = _sampled(len(layout.frames))
    filled = sum(bool(_frame(masks, layout, frame).any()) for frame in frames)
    return masks if filled >= _LEAST_SHARE * len(frames) else None


def have_unlinked_ids(masks: Any, layout: Layout) -> bool:
    """Segmenters count from the top left, so ids may stay for some frames by chance."""
    frames = _sampled(len(layout.frames) - 1)
    return any(are_unlinked(_frame(masks, layout, t), _frame(masks, layout, t + 1)) for t in frames)


def _sampled(count: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, _SAMPLES).round().astype(int)).tolist()


def _frame(masks: Any, layout: Layout, frame: int) -> np.ndarray:
    return np.asarray(masks[(*[slice(None)] * layout.tracking_axis, frame)])
