"""Which layers, axis and object the user is working on."""

from __future__ import annotations

from typing import Any

from napari.layers import Image, Labels, Layer, Shapes

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import lies_on, shape_of
from napari_contourtrack.gui.layers.transforms import index_at, slide_to
from napari_contourtrack.gui.reader import STACK
from napari_contourtrack.model.errors import ContourTrackError


class Choice:
    """
    Attributes:
        more_channels: Other layers to track together with `image`.
        axes: The image's axes for frames, rows and columns. While it is None, they follow the view.
        insist: The user has chosen the object since the last shape was drawn.
    """

    def __init__(self, viewer: Any) -> None:
        self.image: Image | None = None
        self.more_channels: list[Image] = []
        self.axes: tuple[int, int, int] | None = None
        self.obj, self.insist = 1, False
        self._viewer = viewer
        self._drawings: dict[Image | None, Layer | None] = {}

    @property
    def drawing(self) -> Any:
        return self.drawing_on(self.image)

    @drawing.setter
    def drawing(self, layer: Layer | None) -> None:
        self._drawings[self.image] = layer

    @property
    def never_drawn(self) -> bool:
        return self.image is not None and self.image not in self._drawings

    @property
    def channels(self) -> list[Image]:
        chosen = [self.required_image(), *(x for x in self.possible_channels() if x in self.more_channels)]
        return [layer for layer in self.images() if layer in chosen]

    def drawing_on(self, image: Image | None) -> Any:
        layer = self._drawings.get(image)
        return layer if layer in self.drawings() else None

    def images(self) -> list[Image]:
        return [layer for layer in self._users(Image) if layer.ndim >= 3]

    def drawings(self) -> list[Layer]:
        return self._users(Shapes | Labels)

    def unused_drawings(self) -> list[Layer]:
        used = [layer for image, layer in self._drawings.items() if image in self.images()]
        return [layer for layer in self.drawings() if layer not in used]

    def likely_drawing(self, layers: list[Layer]) -> Layer | None:
        """The topmost, Shapes before Labels. Not one that we made for another image."""
        name = self.required_image().name
        fitting = [layer for layer in layers[::-1] if name.startswith(layer.metadata.get(style.FOLLOWS, ""))]
        return max(fitting, key=lambda layer: isinstance(layer, Shapes), default=None)

    def possible_channels(self) -> list[Image]:
        return [layer for layer in self.images() if self.image and layer != self.image and lies_on(layer, self.image)]

    def required_image(self) -> Image:
        if self.image is None:
            raise ContourTrackError("There is no stack to track. Open an image with frames or slices first.")
        return self.image

    def choose_image(self, image: Image | None) -> None:
        self.image, self.axes, self.obj = image, None, 1
        opened = image and image.metadata.get(STACK)
        self.more_channels = [x for x in self.possible_channels() if opened and x.metadata.get(STACK) is opened]

    def choose_axis(self, axis: int) -> None:
        """Give it the slider, so that the user sees the frames."""
        dims, image = self._viewer.dims, self.required_image()
        offset = dims.ndim - image.ndim
        others = [other for other in dims.order if other != axis + offset]
        if axis + offset in dims.order[-2:]:
            dims.order = (*others[:-2], axis + offset, *sorted(others[-2:]))
        dims.last_used = axis + offset
        self.axes = self._viewed_axes(image)

    def layout(self) -> Layout:
        image = self.required_image()
        axes, point = self.axes or self._viewed_axes(image), index_at(self._viewer.dims, image)
        shape = shape_of(image)
        fixed = tuple((a, min(max(int(point[a]), 0), shape[a] - 1)) for a in range(image.ndim) if a not in axes)
        return Layout(shape, axes, fixed)

    def frame(self, layout: Layout) -> int:
        return min(max(int(index_at(self._viewer.dims, self.required_image())[layout.axes[0]]), 0), layout.frames[-1])

    def go_to(self, layout: Layout, frame: int) -> None:
        slide_to(self._viewer.dims, self.required_image(), {layout.axes[0]: frame, **dict(layout.fixed)})

    def _viewed_axes(self, image: Image) -> tuple[int, int, int]:
        dims = self._viewer.dims
        offset = dims.ndim - image.ndim
        *sliders, rows, columns = (axis - offset for axis in dims.order if axis >= offset)
        along = dims.last_used - offset
        if along not in sliders:
            along = max(sliders, key=lambda axis: shape_of(image)[axis] > 1)
        return along, min(rows, columns), max(rows, columns)

    def _users(self, kind: Any) -> list[Any]:
        """The user's layers, as against outputs."""
        return [layer for layer in self._viewer.layers if isinstance(layer, kind) and style.ROLE not in layer.metadata]
