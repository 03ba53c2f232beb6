"""One of the two views beside napari's canvas."""

from __future__ import annotations

from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QImage, QPainter, QPen, QPolygonF, QTransform
from qtpy.QtWidgets import QOpenGLWidget, QSizePolicy, QWidget

from napari_contourtrack.gui.actions import contrast, navigating, sideways
from napari_contourtrack.gui.actions.navigating import Tool
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.layers.clicks import LEAST_DRAG, MARK_RADIUS, is_lasso
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.facing import facing
from napari_contourtrack.gui.views.annotations import Annotations, paint_sketch
from napari_contourtrack.gui.views.mouse import Wheel, follow_shift, place_of
from napari_contourtrack.gui.views.pictures import HeldVolumes, look_of, picture
from napari_contourtrack.gui.views.projection import Projection
from napari_contourtrack.model.plane import Plane

_LEFT, _RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
_FILLED = 0.95  # of the view, when all of the plane shows
_LEAST_SIDE = 100
_RGB = QImage.Format.Format_RGB888


class SideView(QWidget):
    """It shows the planes across `axis` that hold the crosshair, and takes whichever tool is in hand."""

    def __init__(self, session: Session, volumes: HeldVolumes, axis: int) -> None:
        super().__init__()
        self.axis = axis
        self._session, self._volumes = session, volumes
        self._annotations, self._wheel = Annotations(session), Wheel(session)
        self._picture: tuple[Any, QImage] = None, QImage()
        self._centre = np.zeros(2)  # the point of the plane in the view's middle
        self._centred_for: Any = None
        self._point = np.zeros(2)  # where the crosshair was
        self._button: Any = None
        self._tool, self._places = Tool.NONE, [np.zeros(2)]  # where the mouse has been since it was pressed
        self.setMouseTracking(True)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.setMinimumSize(_LEAST_SIDE, _LEAST_SIDE)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def projection(self) -> Projection | None:
        """In true proportions, and zoomed with the canvas. Once the crosshair leaves it, it is centred on that."""
        session = self._session
        if (current := session.current) is None or current.image not in session.viewer.layers:
            return None
        plane, face = Plane.through(session.voxel, self.axis), facing(self.axis, current.directions)
        unit = np.zeros((2, 2))  # from the plane's pixels to (x, y), at a zoom of 1
        for row, axis, sign in zip((1, 0), face.axes, face.signs, strict=True):
            unit[row, plane.axes.index(axis)] = sign * current.steps[axis]
        low = np.array([session.volume.start, 0, 0])[plane.axes] - 0.5
        sides = np.array([len(session.volume), *current.layout.frame_shape])[plane.axes]
        size, zoom = np.array([self.width(), self.height()]), viewing.magnification(session.viewer, current.image)
        linear = unit * zoom * _FILLED * np.min(size / np.abs(unit @ sides))
        half, point = np.abs(np.linalg.solve(linear, size / 2)), np.array(plane.point(session.voxel), float)
        lost = self._button is None and self._point_moved(point) and (np.abs(point - self._centre) > half).any()
        if lost or self._centred_for != (current, self.axis, zoom):
            self._centre, self._centred_for = point, (current, self.axis, zoom)
        half = np.minimum(half, sides / 2)
        self._centre = np.clip(self._centre, low + half, low + sides - half)
        return Projection(plane, np.block([[linear, (size / 2 - linear @ self._centre)[:, None]], [0, 0, 1]]))

    def _point_moved(self, point: np.ndarray) -> bool:
        before, self._point = self._point, point
        return not np.array_equal(before, point)

    def paintEvent(self, event: Any) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor("black"))
            if (view := self.projection()) is None:
                return
            self._paint_picture(painter, view)
            labels = self._session.required().outputs.get("labels")
            shown = labels is None or labels.visible or self._session.viewer.dims.ndisplay == 3
            self._annotations.paint(painter, view, QRectF(self.rect()), shown)
            if self._button == _LEFT:
                self._paint_drag(painter, view)

    def _paint_picture(self, painter: QPainter, view: Projection) -> None:
        session, plane = self._session, view.plane
        layers = contrast.images_in_view(session)
        volumes = self._volumes.of(layers, session.required().layout, session.volume)
        wanted = plane, volumes, [look_of(layer) for layer in layers], self._volumes.loading
        if wanted != self._picture[0] or self._volumes.loading:
            colours = np.ascontiguousarray(picture(layers, [volume.on(plane) for volume in volumes]).swapaxes(0, 1))
            height, width = colours.shape[:2]
            self._picture = wanted, QImage(colours.tobytes(), width, height, 3 * width, _RGB).copy()
        stride, first = volumes[0].stride, session.volume.start if plane.axis else 0
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        painter.setTransform(QTransform(stride, 0, 0, stride, first - stride / 2, -stride / 2) * view.transform)
        painter.drawImage(QPointF(0, 0), self._picture[1])
        painter.resetTransform()

    def _paint_drag(self, painter: QPainter, view: Projection) -> None:
        if self._tool in (Tool.LASSO, Tool.CLICK):
            paint_sketch(painter, np.array(self._places), closed=self._tool is Tool.LASSO)
        if self._tool is Tool.CLICK and (corners := self._box()) is not None:
            paint_sketch(painter, corners)
        elif self._tool in (Tool.BRUSH, Tool.ERASER):
            width = 2 * float((sideways.brush_radii(self._session, view.plane) * view.pixel_sizes).min())
            painter.setPen(QPen(QColor(255, 255, 255, 110), width, cap=Qt.PenCapStyle.RoundCap))
            painter.drawPolyline(QPolygonF([QPointF(*place.tolist()) for place in self._places]))

    def wheelEvent(self, event: Any) -> None:
        if view := self.projection():
            self._wheel.turn(view, event)

    def mousePressEvent(self, event: Any) -> None:
        if self._button is None and self._session.current:
            self._button, self._places = event.button(), [place_of(event)]
            self._tool = navigating.tool_in_hand(self._session) if self._button == _LEFT else Tool.NONE
            if (window := self.window()) and (canvas := window.findChild(QOpenGLWidget)):
                canvas.setFocus()  # it has the keys

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """The second click would remove the mark of the first."""

    def mouseMoveEvent(self, event: Any) -> None:
        if (view := self.projection()) is None:
            return
        if self._button is None:
            return follow_shift(self._session, view, event)
        last, place = self._places[-1], place_of(event)
        self._places.append(place)
        if self._button == _RIGHT and self._dragged():
            contrast.drag(self._session, *(place - last))
        elif self._button != _RIGHT and self._tool is Tool.NONE:
            self._centre += view.to_plane(last) - view.to_plane(place)
        self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        if event.button() != self._button:
            return
        self._places.append(place_of(event))
        view, button, self._button = self.projection(), self._button, None
        if view is not None:
            self._session.guard(lambda: self._take(view, button, bool(event.modifiers())))
        self.update()

    def _take(self, view: Projection, button: Any, modified: bool) -> None:
        session, plane, points = self._session, view.plane, view.to_plane(self._places)
        reach = MARK_RADIUS / view.pixel_sizes
        if self._tool is Tool.CLICK and not modified and is_lasso(np.array(self._places)):
            sideways.lasso(session, plane, points)
        elif self._tool is Tool.CLICK:
            corners = None if modified else self._box()
            sideways.click(session, plane, points[:1] if corners is None else view.to_plane(corners), modified, reach)
        elif self._tool is Tool.LASSO and self._dragged():
            sideways.lasso(session, plane, points)
        elif self._tool in (Tool.BRUSH, Tool.ERASER):
            sideways.stroke(session, plane, points, self._tool is Tool.ERASER)
        elif button == _RIGHT and not self._dragged() and navigating.tool_in_hand(session) is Tool.CLICK:
            sideways.click(session, plane, points[:1], True, reach)
        elif button == _LEFT and not self._dragged():
            navigating.point_at(session, plane, points[0])

    def _dragged(self) -> bool:
        return bool(np.ptp(self._places, axis=0).max() >= LEAST_DRAG)

    def _box(self) -> np.ndarray | None:
        (left, top), (right, bottom) = self._places[0], self._places[-1]
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
        return corners if np.ptp(corners, axis=0).min() >= LEAST_DRAG else None
