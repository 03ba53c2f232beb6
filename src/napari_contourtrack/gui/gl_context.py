"""Keep napari from crashing when a layer is removed.

napari 0.9 frees a removed layer's buffers in whichever OpenGL context is current. After the window has been painted
that is Qt's own, and a later drawing can then end the process.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qtpy.QtCore import QObject
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget

from napari_contourtrack.gui.session import Session


class CanvasContext(QObject):
    """Makes the canvas's context the current one."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._canvas: Any = None
        session.docked.connect(self._find_canvas)
        # napari frees them in its own answer to `removed`, or after the last layer if several go at once.
        for event in (session.viewer.layers.events.removing, session.viewer.layers.events.removed):
            event.connect(self._make_current, position="last")

    def _find_canvas(self, window: QMainWindow) -> None:
        self._canvas = (centre := window.centralWidget()) and centre.findChild(QOpenGLWidget)

    def _make_current(self) -> None:
        with suppress(RuntimeError):  # the window is gone
            if self._canvas is not None:
                self._canvas.makeCurrent()
