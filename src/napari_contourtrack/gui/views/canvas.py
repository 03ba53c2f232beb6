"""Make napari's canvas one of the three views: paint over it, and give it their use of the mouse."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import QEvent, QObject, QRectF, Qt
from qtpy.QtGui import QPainter
from qtpy.QtWidgets import QMainWindow, QOpenGLWidget, QWidget

from napari_contourtrack.gui.actions import navigating
from napari_contourtrack.gui.layers.transforms import moved, to_world
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.views.annotations import Annotations, paint_sketch
from napari_contourtrack.gui.views.mouse import Wheel, follow_shift, is_click, place_of
from napari_contourtrack.gui.views.projection import Projection


class CanvasOverlays(QObject):
    """Puts the overlay on the canvas, once a widget has found the window."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        session.docked.connect(self._cover)

    def _cover(self, window: QMainWindow) -> None:
        canvas = (centre := window.centralWidget()) and centre.findChild(QOpenGLWidget)
        if canvas is not None and canvas.findChild(CanvasOverlay) is None:
            CanvasOverlay(self._session, canvas).show()


class CanvasOverlay(QWidget):
    """No layer could do this: its lines would grow with the zoom, and each would be one more in the list."""

    def __init__(self, session: Session, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._session, self._canvas = session, canvas
        self._annotations, self._wheel, self._pressed = Annotations(session), Wheel(session), np.zeros(2)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setStyleSheet("background: transparent")
        self.setGeometry(canvas.rect())
        canvas.installEventFilter(self)
        for signal in (session.changed, session.display.changed):
            signal.connect(self.update)

    def projection(self) -> Projection | None:
        """None unless the canvas shows a plane of the stack."""
        session, viewer = self._session, self._session.viewer
        if (plane := session.plane) is None or viewer.canvas.grid.enabled:
            return None
        current, camera = session.required(), viewer.scene.camera
        origin = np.array([session.volume.start, 0, 0])
        origin[plane.axis] = plane.at
        indices = np.tile(current.layout.to_layer(int(origin[0]), origin[None, 1:]), (3, 1))
        indices[[1, 2], [current.layout.axes[axis] for axis in plane.axes]] += 1
        shown = [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
        world = moved(indices, to_world(current.image, viewer.dims.units))[:, shown]
        signs = [1 if direction in ("down", "right") else -1 for direction in camera.orientation2d]
        places = ((world - camera.center[-2:]) * camera.zoom * signs)[:, ::-1] + (self.width() / 2, self.height() / 2)
        matrix = np.eye(3)
        matrix[:2, :2] = (places[1:] - places[0]).T
        matrix[:2, 2] = places[0] - matrix[:2, :2] @ origin[plane.axes]
        return Projection(plane, matrix) if np.isfinite(matrix).all() and np.linalg.det(matrix) else None

    def paintEvent(self, event: Any) -> None:
        if (view := self.projection()) is None:
            return
        session, current = self._session, self._session.required()
        labels = current.outputs.get("labels")
        with QPainter(self) as painter:
            outlines = labels is not None and labels.visible and not labels.contour
            self._annotations.paint(painter, view, QRectF(self.rect()), outlines)
            for points, closed in (session.clicks.box, True), (session.clicks.trail, False):
                if points is not None and len(points) > 1:
                    on_plane = current.layout.to_stack(np.array(points))[:, view.plane.axes]
                    paint_sketch(painter, view.to_screen(on_plane), closed)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        kind = event.type()
        if kind == QEvent.Type.Resize:
            self.setGeometry(self._canvas.rect())
        elif kind == QEvent.Type.MouseButtonPress:
            self._pressed = place_of(event)
        elif kind in _NAVIGATING and self._session.display.three_views and (view := self.projection()):
            return self._navigate(view, event)
        return False

    def _navigate(self, view: Projection, event: Any) -> bool:
        session = self._session
        if event.type() == QEvent.Type.Wheel:
            self._wheel.turn(view, event)
            return True
        if event.type() == QEvent.Type.MouseMove:
            follow_shift(session, view, event)
        elif is_click(event, self._pressed) and navigating.tool_in_hand(session) is navigating.Tool.NONE:
            session.guard(partial(navigating.point_at, session, view.plane, view.to_plane(self._pressed)))
        return False


_NAVIGATING = QEvent.Type.Wheel, QEvent.Type.MouseMove, QEvent.Type.MouseButtonRelease
