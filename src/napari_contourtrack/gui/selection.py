"""Which image, axis and object the user is working on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Image, Labels, Layer, Shapes

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import is_channel_axis, lies_on, shape_of, time_and_slices
from napari_contourtrack.gui.layers.transforms import index_at, slide_to
from napari_contourtrack.model.errors import ContourTrackError


class Selection:
    """
    Attributes:
        axes: The image's axes for frames, rows and columns. While it is None, they follow the view.
        together: Whether a layer that has both slices and time is tracked through both.
        insist: The user has chosen the object since the last shape was drawn.
        picked: The object that the user last chose. A new shape may have made another the chosen one since.
    """

    def __init__(self, viewer: Any) -> None:
        self.image: Image | None = None
        self.axes: tuple[int, int, int] | None = None
        self.obj, self.insist, self.together = 1, False, True
        self.picked: int | None = None
        self._viewer = viewer

    def images(self) -> list[Image]:
        return [layer for layer in self._users(Image) if layer.ndim >= 3]

    def drawings(self) -> list[Layer]:
        """The layers that outlines could come from."""
        return [layer for layer in self._users(Shapes | Labels) if style.EXAMPLES not in layer.metadata]

    def possible_channels(self) -> list[Image]:
        return [layer for layer in self.images() if self.image and layer != self.image and lies_on(layer, self.image)]

    def required_image(self) -> Image:
        if self.image is None:
            raise ContourTrackError("There is no stack to track. Open an image with frames or slices first.")
        return self.image

    def choose_axis(self, axis: int) -> None:
        """Give it the slider, so that the user sees the frames."""
        dims, image = self._viewer.dims, self.required_image()
        offset = dims.ndim - image.ndim
        others = [other for other in dims.order if other != axis + offset]
        if axis + offset in dims.order[-2:]:
            dims.order = (*others[:-2], axis + offset, *sorted(others[-2:]))
        dims.last_used = axis + offset
        self.axes, self.together = (axis, *self.viewed_axes()[1:]), False

    def choose_volumes(self) -> None:
        dims = self._viewer.dims
        dims.order = tuple(range(dims.ndim))
        self.axes, self.together = self.viewed_axes(), True

    def layout(self) -> Layout:
        image = self.required_image()
        axes, shape = self.axes or self.viewed_axes(), shape_of(image)
        time = None
        if self.together and axes[1:] == (image.ndim - 2, image.ndim - 1) and (both := time_and_slices(image)):
            time, axes = both[0], (both[1], *axes[1:])
        further = [axis for axis in range(image.ndim) if axis not in (*axes, time)]
        point = index_at(self._viewer.dims, image) if further else ()
        return Layout(shape, axes, tuple((a, min(max(int(point[a]), 0), shape[a] - 1)) for a in further), time)

    def frame(self, layout: Layout) -> int:
        return self.voxel(layout)[0]

    def voxel(self, layout: Layout) -> tuple[int, int, int]:
        """The frame, row and column of the crosshair. napari keeps a place on the axes that have no slider too."""
        point = np.clip(index_at(self._viewer.dims, self.required_image()), 0, np.subtract(layout.shape, 1))
        return int(layout.frames_at(point)), int(point[layout.axes[1]]), int(point[layout.axes[2]])

    def go_to(self, layout: Layout, frame: int, pixel: Sequence[int] = ()) -> None:
        indices = layout.sliders(frame) | dict(zip(layout.axes[1:], pixel, strict=False))
        slide_to(self._viewer.dims, self.required_image(), indices)

    def canvas_axis(self, layout: Layout) -> int | None:
        """Among frames, rows and columns, that along which the canvas looks. None if it shows no such plane."""
        dims = self._viewer.dims
        shown = {axis - dims.ndim + len(layout.shape) for axis in dims.displayed}
        hidden = [place for place, axis in enumerate(layout.axes) if axis not in shown]
        return hidden[0] if len(shown) == 2 and len(hidden) == 1 else None

    def viewed_axes(self) -> tuple[int, int, int]:
        dims, image = self._viewer.dims, self.required_image()
        offset = dims.ndim - image.ndim
        *sliders, rows, columns = (axis - offset for axis in dims.order if axis >= offset)
        sliders = [axis for axis in sliders if not is_channel_axis(image, axis)] or sliders
        along = dims.last_used - offset
        if along not in sliders:
            along = max(sliders, key=lambda axis: shape_of(image)[axis] > 1)
        return along, min(rows, columns), max(rows, columns)

    def _users(self, kind: Any) -> list[Any]:
        """The user's layers, as against outputs."""
        return [layer for layer in self._viewer.layers if isinstance(layer, kind) and style.ROLE not in layer.metadata]
