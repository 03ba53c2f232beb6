"""A segmenter's masks of every frame, in a Labels layer or as outlines from a file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import lazy_data, shape_of
from napari_contourtrack.gui.layers.transforms import between
from napari_contourtrack.gui.state.document import by_frame
from napari_contourtrack.gui.state.rendering import Rendering
from napari_contourtrack.tracking.linking.unlinked import are_unlinked

_SAMPLES = 12  # frames to look at
_LEAST_SHARE = 0.75  # of the frames, that hold masks: a field may be empty at first


@dataclass(frozen=True)
class Masks:
    """
    Attributes:
        given: As `link` takes them.
        labels: Gives one of so many `frames` as a label image.
        layer: None for outlines.
    """

    given: Any
    labels: Callable[[int], np.ndarray]
    frames: int
    layer: Labels | None = None

    @property
    def name(self) -> str:
        return "the imported file" if self.layer is None else repr(self.layer.name)

    def fill_frames(self) -> bool:
        frames = _sampled(self.frames)
        return self.frames > 2 and sum(bool(self.labels(t).any()) for t in frames) >= _LEAST_SHARE * len(frames)

    def have_unlinked_ids(self) -> bool:
        """Segmenters count from the top left, so ids may stay for some frames by chance."""
        return any(are_unlinked(self.labels(t), self.labels(t + 1)) for t in _sampled(self.frames - 1))


def masks_in(layer: Layer | None, image: Image, layout: Layout) -> Masks | None:
    """None unless it lies on the image's own pixels."""
    if not isinstance(layer, Labels):
        return None
    lacking = image.ndim - layer.ndim  # such as an axis of channels
    if not 0 <= lacking <= min(layout.axes) or shape_of(layer) != layout.shape[lacking:]:
        return None
    to_image = between(layer, image, np.zeros(image.ndim))[lacking:]
    if not np.allclose(to_image, np.eye(layer.ndim + 1), atol=1e-3):
        return None
    fixed, before_frames = dict(layout.fixed), (slice(None),) * layout.tracking_axis
    data: Any = lazy_data(layer, layout.axes[0] - lacking)
    data = data[tuple(fixed.get(axis, slice(None)) for axis in range(lacking, image.ndim))]
    masks = Masks(data, lambda frame: np.asarray(data[(*before_frames, frame)]), len(layout.frames), layer)
    return masks if masks.fill_frames() else None


def imported_masks(rendering: Rendering, layout: Layout) -> Masks | None:
    """The outlines that wait for their first run, if their ids are a segmenter's."""
    document = rendering.history.current
    drawn = by_frame(document.keyframes)
    if document.project or document.divisions or len(drawn) < _LEAST_SHARE * len(layout.frames):
        return None
    masks = Masks(drawn, rendering.labels, len(layout.frames))
    return masks if masks.fill_frames() and masks.have_unlinked_ids() else None


def _sampled(count: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, _SAMPLES).round().astype(int)).tolist()
