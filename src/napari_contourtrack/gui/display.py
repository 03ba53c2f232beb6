"""How the work is looked at. None of it is saved or undone."""

from __future__ import annotations

from typing import Any

from qtpy.QtCore import QObject, Signal


class Display(QObject):
    """
    Signals:
        changed: The views must be painted again. It comes in the middle of napari's change, while sliders and layers
            may not fit each other, so look at those later. The canvas and what lies over it are then painted as one.

    Attributes:
        bare: The user has hidden everything but the image.
        ids: Cells have their ids on them.
        three_views: The side views are on the screen.
        point_in_3d: Where the sliders last were in 3-D. napari moves them on the way back.
        shift_clicked: Shift has been held since a click, so it is not meant to move the crosshair.
    """

    changed = Signal()

    def __init__(self, viewer: Any, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.bare, self.three_views, self.ids = False, False, True
        self.shift_clicked = False
        self.point_in_3d: tuple[float, ...] = ()
        self._dims = viewer.dims
        dims, camera = viewer.dims.events, viewer.scene.camera.events
        for event in (dims.point, dims.order, dims.ndisplay, camera.zoom, camera.center, camera.orientation):
            event.connect(self._on_change)
        viewer.layers.events.inserted.connect(self._on_inserted)
        for layer in viewer.layers:
            self._listen_to(layer)

    def _on_inserted(self, event: Any) -> None:
        self._listen_to(event.value)

    def _listen_to(self, layer: Any) -> None:
        for name in ("visible", "mode", "opacity", "contrast_limits", "gamma", "colormap", "contour"):
            if name in layer.events:
                layer.events[name].connect(self._on_change)

    def _on_change(self) -> None:
        if self._dims.ndisplay == 3:
            self.point_in_3d = self._dims.point
        self.changed.emit()
