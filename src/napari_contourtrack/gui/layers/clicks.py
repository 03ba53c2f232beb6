"""The layer that takes the mouse for the click tool."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cv2
import numpy as np
from napari.layers import Image, Shapes
from qtpy.QtCore import QObject, Signal

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import PLACEMENT, placement, point_in, to_world

MODE = "add_rectangle"  # for napari's cursor, and so that Space pans; what the mouse does in it is replaced
LEAST_DRAG, MARK_RADIUS = 5, 5  # in the screen's pixels

_HELP = "Click, or drag a box. Shift+click takes away. Hold Space to pan."
_LEFT, _RIGHT = 1, 2
_LOOP_GAP = 0.4  # of the diagonal of a drag's extent: a box's ends are a whole one apart
_LOOP_AREA = 0.15  # of that extent: a box that was dragged too far and back encloses next to nothing


def is_lasso(places: np.ndarray) -> bool:
    """Whether a drag through these places on the screen goes around something. A shaky click does not."""
    extent = np.ptp(places, axis=0)
    closes = extent.min() >= 2 * LEAST_DRAG and np.linalg.norm(places[-1] - places[0]) < _LOOP_GAP * np.hypot(*extent)
    return bool(closes and cv2.contourArea(places.astype(np.float32)) > _LOOP_AREA * extent.prod())


class ClickLayer(QObject):
    """The tool is in hand while this layer is the active one.

    Signals:
        clicked: With the image's indices of the point, and whether it is to be outside.
        boxed: With those of the four corners.
        looped: With those along a drag that has gone around something.
        accepted, dropped: The user has pressed Enter, or Escape.
        sketched: `box` and `trail` have changed.
        windowed: The right button has dragged this far, to the right and down.
        switched: The layer has another mode.
        filled: Its shapes have changed.

    Attributes:
        box: The corners of the one that is being dragged.
        trail: Where that drag has been.
        takes_loops: Whether a drag may be a lasso.
    """

    clicked, boxed, windowed = Signal(object, bool), Signal(object), Signal(float, float)
    looped = Signal(object)
    accepted, dropped, sketched, switched, filled = (Signal() for _ in range(5))

    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.image: Any = None
        self._viewer = viewer
        self._layer: Any = None
        self.box: np.ndarray | None = None
        self.trail: list[np.ndarray] = []
        self.takes_loops = False

    @property
    def layer(self) -> Any:
        return self._layer if self._layer is not None and self._layer in self._viewer.layers else None

    @property
    def in_hand(self) -> bool:
        return self.layer is not None and self.layer == self._viewer.layers.selection.active

    @property
    def has_other_shapes(self) -> bool:
        return self.layer is not None and self._layer.nshapes > 0

    @contextmanager
    def other_shapes(self) -> Iterator[Shapes]:
        """The layer, which is emptied afterwards."""
        layer = self._layer
        try:
            yield layer
        finally:
            layer.remove(list(range(layer.nshapes)))

    def ensure(self, image: Image, layout: Layout) -> Shapes:
        if self.layer is None or self.image != image:
            self.remove()
            layer = style.empty_shapes(image, layout, name="clicks", metadata={style.ROLE: "clicks"})
            layer.events.mode.connect(self._on_mode)
            for event in layer.events.data, layer.events.features:  # a paste sends only the second
                event.connect(self._on_shapes)
            layer.bind_key("Enter", lambda _: self.accepted.emit())
            layer.bind_key("Escape", lambda _: self.dropped.emit())
            self._layer, self.image = layer, image
            self._viewer.layers.append(layer)
            layer.events.mode.connect(self._show_help, position="last")
        return self._layer

    def remove(self) -> None:
        if self.layer is not None:
            self._viewer.layers.remove(self.layer)
        self._layer = self.image = None

    def follow_image(self) -> None:
        if self._layer.units != self.image.units or not np.array_equal(to_world(self._layer), to_world(self.image)):
            for name in PLACEMENT:
                setattr(self._layer, name, placement(self.image)[name])

    def mark_radii(self) -> np.ndarray:
        """Along each of the image's axes."""
        steps = np.linalg.norm(to_world(self.image, self._viewer.dims.units)[:-1, :-1], axis=0)
        return MARK_RADIUS / (steps * self._viewer.scene.camera.zoom)

    def _displayed(self) -> list[int]:
        """Counted from the end, as the viewer and the image share them."""
        return [axis - self._viewer.dims.ndim for axis in self._viewer.dims.displayed]

    def _on_shapes(self) -> None:
        self.filled.emit()

    def _on_mode(self, event: Any) -> None:
        if event.source is self._layer:
            if self._layer.mode == MODE:
                self._layer.mouse_drag_callbacks[:] = [self._on_mouse]
            self.switched.emit()

    def _show_help(self) -> None:
        """In place of napari's, which lists the keys for other shapes."""
        if self.in_hand and self._layer.mode == MODE:
            self._viewer.help = self._layer.help = _HELP

    def _on_mouse(self, layer: Shapes, event: Any) -> Iterator[None]:
        if layer.mode != MODE or event.button not in (_LEFT, _RIGHT) or min(self._displayed()) < -layer.ndim:
            return
        if event.button == _RIGHT:
            yield from self._on_right_button(event)
            return
        dims, start, pressed = self._viewer.dims, np.array(event.position), np.array(event.pos)
        takes_away, places = bool(event.modifiers), [pressed]
        self.trail = [point_in(dims, self.image, start)]
        while event.type != "mouse_release":
            yield
            self.box = None
            if layer is not self.layer:
                self.trail = []
                return
            places.append(np.array(event.pos))
            if self.takes_loops and not takes_away:
                self.trail.append(point_in(dims, self.image, event.position))
            if not takes_away and np.abs(places[-1] - pressed).min() >= LEAST_DRAG:
                world, (rows, columns) = np.tile(start, (4, 1)), self._displayed()
                world[2:, rows], world[1:3, columns] = event.position[rows], event.position[columns]
                self.box = point_in(dims, self.image, world)
            self.sketched.emit()
        corners, trail, self.box, self.trail = self.box, self.trail, None, []
        if len(trail) > 1 and is_lasso(np.array(places)):
            self.looped.emit(np.array(trail))
        elif corners is None:
            self.clicked.emit(trail[0], takes_away)
        else:
            self.boxed.emit(corners)

    def _on_right_button(self, event: Any) -> Iterator[None]:
        point, last, dragged = point_in(self._viewer.dims, self.image, event.position), np.array(event.pos), False
        while event.type != "mouse_release":
            yield
            if dragged or np.abs(event.pos - last).max() >= LEAST_DRAG:
                self.windowed.emit(*map(float, event.pos - last))
                last, dragged = np.array(event.pos), True
        if not dragged and self.layer is not None:
            self.clicked.emit(point, True)
