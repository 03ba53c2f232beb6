"""The layer that takes the mouse for the click tool, and shows the box and the clicks."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from napari.layers import Image, Shapes
from qtpy.QtCore import QObject, Signal

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.features import prepare_for_writing
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import PLACEMENT, placement, point_in, to_world
from napari_contourtrack.gui.state.clicks import Clicks

MODE = "add_rectangle"  # for napari's cursor, and so that Space pans; what the mouse does in it is replaced

_LEFT, _RIGHT = 1, 2
_LEAST_BOX, _MARK, _LINE = 5, 5, 1.5  # in the screen's pixels: a box's side, a mark's radius, a line's width
_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
_DISC = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_BAR = np.array([(-0.45, -1.3), (-0.45, 1.3), (0.45, 1.3), (0.45, -1.3)])
_INSIDE, _OUTSIDE, _BOX = "#3cdc64", "#ff465a", "#ffffffb0"


class ClickLayer(QObject):
    """The tool is in hand while this layer is the active one.

    Signals:
        clicked: With the image's indices of the point, and whether it is to be outside.
        boxed: With those of the four corners.
        accepted, dropped: The user has pressed Enter, or Escape.
        switched: The layer has another mode.
        filled: Its shapes have changed.
    """

    clicked, boxed = Signal(object, bool), Signal(object)
    accepted, dropped, switched, filled = (Signal() for _ in range(4))

    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.image: Any = None
        self._viewer = viewer
        self._layer: Any = None
        self._shown: Any = None
        self._marks = 0  # how many of the layer's shapes, which are its first

    @property
    def layer(self) -> Any:
        return self._layer if self._layer is not None and self._layer in self._viewer.layers else None

    @property
    def in_hand(self) -> bool:
        return self.layer is not None and self.layer == self._viewer.layers.selection.active

    @property
    def has_other_shapes(self) -> bool:
        return self.layer is not None and self._layer.nshapes > self._marks

    @contextmanager
    def other_shapes(self) -> Iterator[Shapes]:
        """The layer without its marks. It is emptied afterwards."""
        layer, marks, self._marks = self._layer, self._marks, 0
        layer.remove(list(range(marks)))
        try:
            yield layer
        finally:
            self._shown = None
            self._draw([])

    def ensure(self, image: Image, layout: Layout) -> Shapes:
        if self.layer is None or self.image != image:
            self.remove()
            layer = style.empty_shapes(image, layout, name="clicks", metadata={style.ROLE: "clicks"})
            layer.events.mode.connect(self._on_mode)
            for event in layer.events.data, layer.events.features:  # a paste sends only the second
                event.connect(self._on_shapes)
            layer.bind_key("Enter", lambda _: self.accepted.emit())
            layer.bind_key("Escape", lambda _: self.dropped.emit())
            self._layer, self.image, self._shown, self._marks = layer, image, None, 0
            self._viewer.layers.append(layer)
        return self._layer

    def remove(self) -> None:
        if self.layer is not None:
            self._viewer.layers.remove(self.layer)
        self._layer = self.image = None

    def raise_to_top(self) -> None:
        layers = self._viewer.layers
        if self.layer is not None and layers[-1] != self.layer:
            layers.move(layers.index(self.layer), len(layers))

    def follow_image(self) -> None:
        if self._layer.units != self.image.units or not np.array_equal(to_world(self._layer), to_world(self.image)):
            for name in PLACEMENT:
                setattr(self._layer, name, placement(self.image)[name])

    def mark_radii(self) -> np.ndarray:
        """Along each of the image's axes."""
        steps = np.linalg.norm(to_world(self.image, self._viewer.dims.units)[:-1, :-1], axis=0)
        return _MARK / (steps * self._viewer.scene.camera.zoom)

    def show(self, clicks: Clicks | None, layout: Layout) -> None:
        if (wanted := clicks and (clicks, layout, self._viewer.scene.camera.zoom)) == self._shown:
            return
        self._shown, shapes = wanted, []
        if clicks:
            radii = self.mark_radii()[list(layout.axes[1:])]
            found = [] if clicks.corners is None else [(clicks.corners, _BOX, "transparent")]
            found += [(point + radii * _DISC, "black", _INSIDE) for point in clicks.inside]
            found += [(point + radii * _BAR, "black", _OUTSIDE) for point in clicks.outside]
            shapes = [(layout.to_layer(clicks.frame, ring), edge, face) for ring, edge, face in found]
        self._draw(shapes)

    def _draw(self, shapes: list[tuple[np.ndarray, str, str]]) -> None:
        layer = self._layer
        prepare_for_writing(layer)
        layer.remove(list(range(layer.nshapes)))
        if shapes:
            rings, edges, faces = map(list, zip(*shapes, strict=True))
            width = float(self.mark_radii()[self._displayed()].min()) * _LINE / _MARK
            layer.add(rings, shape_type="polygon", edge_color=edges, face_color=faces, edge_width=width)
        self._marks = len(shapes)

    def _displayed(self) -> list[int]:
        """Counted from the end, as the viewer and the image share them."""
        return [axis - self._viewer.dims.ndim for axis in self._viewer.dims.displayed]

    def _on_shapes(self) -> None:
        self._marks = min(self._marks, self._layer.nshapes) if self._layer is not None else 0
        self.filled.emit()

    def _on_mode(self, event: Any) -> None:
        if event.source is self._layer:
            if self._layer.mode == MODE:
                self._layer.mouse_drag_callbacks[:] = [self._on_mouse]
            self.switched.emit()

    def _on_mouse(self, layer: Shapes, event: Any) -> Iterator[None]:
        if layer.mode != MODE or event.button not in (_LEFT, _RIGHT) or min(self._displayed()) < -layer.ndim:
            return
        dims, start, pressed = self._viewer.dims, np.array(event.position), np.array(event.pos)
        takes_away, corners = event.button == _RIGHT or bool(event.modifiers), None
        while event.type != "mouse_release":
            yield
            if layer is not self.layer:
                return
            corners = None
            if not takes_away and np.abs(np.subtract(event.pos, pressed)).min() >= _LEAST_BOX:
                world, (rows, columns) = np.tile(start, (4, 1)), self._displayed()
                world[2:, rows], world[1:3, columns] = event.position[rows], event.position[columns]
                corners = point_in(dims, self.image, world)
                self._shown = ()
                self._draw([(corners, _BOX, "transparent")])
        if corners is None:
            self.clicked.emit(point_in(dims, self.image, start), takes_away)
        else:
            self.boxed.emit(corners)
