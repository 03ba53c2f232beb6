"""Paint outlines, marks, the crosshair and the letters of one view. The canvas and the side views share this."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qtpy.QtCore import QLineF, QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from napari_contourtrack.gui.actions import clicking
from napari_contourtrack.gui.layers.clicks import MARK_RADIUS
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.facing import facing, letters_for
from napari_contourtrack.gui.state.gestures import Stroke
from napari_contourtrack.gui.state.planes import sections
from napari_contourtrack.gui.state.volume_clicks import marks_on
from napari_contourtrack.gui.views.ids import paint_ids
from napari_contourtrack.gui.views.lines import doubtful_path, path_of
from napari_contourtrack.gui.views.projection import Projection
from napari_contourtrack.model.plane import Plane

_INSIDE, _OUTSIDE, _DOUBT, _TEXT = "#3cdc64", "#ff465a", "#ffb000", "#f0f0f0"
_SKETCH, _CROSSHAIR, _SHADOW = QColor(255, 255, 255, 190), QColor(255, 255, 160, 120), QColor(0, 0, 0, 200)
_LINE, _GAP, _MARGIN = 1.5, 14, 6  # pixels of the screen: an outline's width, the crosshair's hole, the texts' margin
_BENT = 1.15  # a trail's length, over the distance between its ends
_MANY = 50  # objects, from which lines are one pixel wide: Qt draws those ten times as fast
_TOP, _BOTTOM, _LEFT, _RIGHT = (getattr(Qt.AlignmentFlag, f"Align{x}") for x in ("Top", "Bottom", "Left", "Right"))
_ACROSS, _DOWN = Qt.AlignmentFlag.AlignHCenter, Qt.AlignmentFlag.AlignVCenter


class _Line(NamedTuple):
    obj: int
    whole: QPainterPath
    doubtful: QPainterPath


class Annotations:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._lines: tuple[Any, list[_Line]] = None, []

    def paint(self, painter: QPainter, view: Projection, area: QRectF, outlines: bool) -> None:
        session, current = self._session, self._session.required()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if not session.display.bare:
            if session.display.three_views:
                _paint_crosshair(painter, view, area, view.plane.point(session.voxel))
            if outlines:
                self._paint_outlines(painter, view, current)
            if outlines and session.display.ids and view.plane.axis == 0 and current.document.has_lineage:
                paint_ids(painter, view, area, current.document, session.selection.obj, current.rendering.hidden)
            self._paint_marks(painter, view, current)
        self._paint_texts(painter, view, area, current)

    def _paint_outlines(self, painter: QPainter, view: Projection, current: OpenDocument) -> None:
        lines, legend = self._lines_on(view.plane, current), current.document.shown_legend
        painter.setTransform(view.transform)
        width = _LINE if len(lines) < _MANY else 1
        doubt = _pen(_DOUBT, width)
        labels = current.outputs.get("labels")
        on_canvas = view.plane.axis == self._session.selection.canvas_axis(current.layout)
        for line in lines:
            if line.obj not in current.rendering.hidden:
                if labels is not None and not (on_canvas or labels.contour):  # napari fills them on its canvas
                    fill = QColor(legend.colour(line.obj))
                    fill.setAlphaF(labels.opacity)
                    painter.fillPath(line.whole, fill)
                painter.strokePath(line.whole, _pen(legend.colour(line.obj), width))
                painter.strokePath(line.doubtful, doubt)
        painter.resetTransform()

    def _lines_on(self, plane: Plane, current: OpenDocument) -> list[_Line]:
        frames = self._session.volume if plane.axis else range(0)
        if self._lines[0] != (wanted := (current.document, plane, frames)):
            found = sections(current.document, plane, frames, current.layout.frame_shape)
            in_volume = current.document.is_volume
            lines = [_Line(obj, path_of(x.outline), doubtful_path(x, in_volume)) for obj, x in found.items()]
            self._lines = wanted, lines
        return self._lines[1]

    def _paint_marks(self, painter: QPainter, view: Projection, current: OpenDocument) -> None:
        plane, volume = view.plane, self._session.volume
        for click in marks_on(current.document.project, plane):
            if click.obj not in current.rendering.hidden and click.frame in volume:
                _paint_mark(painter, view.to_screen(plane.point(click[1:4])), click.inside)
        if plane.axis == 0 and (clicks := clicking.under_way(self._session)):
            if clicks.corners is not None:
                paint_sketch(painter, view.to_screen(clicks.corners))
            for point in (*clicks.inside, *clicks.outside):
                _paint_mark(painter, view.to_screen(point), point in clicks.inside)
        for each in current.pending:
            if each.plane != plane:
                continue
            if isinstance(each, Stroke):
                painter.fillPath(view.transform.map(path_of(each.pixels)), _CROSSHAIR)
            elif each.corners is None:
                _paint_mark(painter, view.to_screen(each.point), not each.takes_away)
            else:
                paint_sketch(painter, view.to_screen(each.corners))

    def _paint_texts(self, painter: QPainter, view: Projection, area: QRectF, current: OpenDocument) -> None:
        area, directions = area.adjusted(_MARGIN, _MARGIN, -_MARGIN, -_MARGIN), current.directions
        if directions is not None:
            letters = letters_for(directions, view.step_along(0, 1), view.step_along(1, 0))
            places = _TOP | _ACROSS, _BOTTOM | _ACROSS, _LEFT | _DOWN, _RIGHT | _DOWN
            for letter, place in zip(letters, places, strict=True):
                _paint_text(painter, area, place, letter)
        if self._session.display.three_views:
            axis, at = view.plane
            index = at - self._session.volume.start if axis == 0 else at
            _paint_text(painter, area, _TOP | _LEFT, f"{facing(axis, directions).name} {index}")


def paint_sketch(painter: QPainter, places: np.ndarray, closed: bool = True) -> None:
    """A box or a lasso that has no outline yet. A drag's trail shows only once it bends, as a lasso does."""
    if not closed and np.hypot(*np.diff(places, axis=0).T).sum() <= _BENT * np.hypot(*(places[-1] - places[0])):
        return
    painter.setPen(_pen(_SKETCH, 1))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    draw = painter.drawPolygon if closed else painter.drawPolyline
    draw(QPolygonF([QPointF(x, y) for x, y in places.tolist()]))


def _paint_mark(painter: QPainter, place: np.ndarray, inside: bool) -> None:
    """A plus or a minus, so that the colour is not needed."""
    (x, y), arm = place.tolist(), MARK_RADIUS - 2
    painter.setPen(_pen(_SHADOW, 1))
    painter.setBrush(QColor(_INSIDE if inside else _OUTSIDE))
    painter.drawEllipse(QPointF(x, y), MARK_RADIUS, MARK_RADIUS)
    painter.drawLine(QLineF(x - arm, y, x + arm, y))
    if inside:
        painter.drawLine(QLineF(x, y - arm, x, y + arm))


def _paint_crosshair(painter: QPainter, view: Projection, area: QRectF, point: tuple[int, int]) -> None:
    middle, far = view.to_screen(point), area.width() + area.height()
    far += float(np.abs(middle).sum())
    painter.setPen(_pen(_CROSSHAIR, 1))
    for arm in (view.matrix[:2, :2] / view.pixel_sizes).T:
        for side in (-1, 1):
            painter.drawLine(QLineF(*(middle + side * _GAP * arm).tolist(), *(middle + side * far * arm).tolist()))


def _paint_text(painter: QPainter, area: QRectF, place: Any, text: str) -> None:
    for colour, shift in (_SHADOW, 1), (QColor(_TEXT), 0):
        painter.setPen(colour)
        painter.drawText(area.translated(shift, shift), place, text)


def _pen(colour: str | QColor, width: float) -> QPen:
    """As wide on the screen at any zoom."""
    pen = QPen(QColor(colour), width)
    pen.setCosmetic(True)
    return pen
