"""The lineage tree: frames run to the right, and each cell is a line that forks where it divides."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import count, pairwise
from typing import Any

from qtpy.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF
from qtpy.QtWidgets import QAbstractScrollArea, QFrame

from napari_contourtrack.gui.state.branches import Branch, branches_of
from napari_contourtrack.gui.widgets.parts import elided, tooltip
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.project import Project

# In pixels.
_LANE, _WIDEST_LANE, _WIDEST_FRAME = 14, 24, 40
_LEFT, _RIGHT, _AXIS = 34, 12, 16
_LEAST_TICK, _WIDEST_LABEL, _LETTERS = 36, 70, 10

_ZOOM_STEP = 1.5
_DOUBT_COLOUR = "#ff9900"
_HELP = (
    "Click to go to a track and frame. Ctrl and the wheel zoom. A dotted line is a gap, a diamond a keyframe, "
    "and an orange ring a doubtful link."
)


class Tree(QAbstractScrollArea):
    """`clicked` gives a frame and an object.

    At a zoom of 1 all frames fit and each lane has room for its label. Below that the lanes draw together until all
    fit, and above it the frames draw apart.
    """

    clicked = Signal(int, object)

    def __init__(self) -> None:
        super().__init__()
        self.branches: dict[int, Branch] = {}
        self._frames, self._lanes, self._zoom = 1, 1.0, 1.0
        self._frame, self._chosen, self._legend = 0, 0, Legend()
        self._theme: Mapping[str, str] = {"background": "black", "foreground": "gray", "text": "gray"}
        self._area: Any = self.viewport()
        self._across: Any = self.horizontalScrollBar()
        self._down: Any = self.verticalScrollBar()
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip(tooltip(_HELP))

    def show_project(self, project: Project | None) -> None:
        self.branches, self._frames = (branches_of(project), project.shape[0]) if project else ({}, 1)
        self._lanes = max((branch.lane for branch in self.branches.values()), default=0) + 1
        self._chosen = 0  # so that it is brought into view again
        self._fit_scroll_bars()

    def show_view(self, frame: int, chosen: int, legend: Legend, theme: Mapping[str, str]) -> None:
        """It scrolls to a cell or frame that is newly chosen."""
        if chosen != self._chosen and chosen in self.branches:
            _reveal(self._down, self.place_of(0, chosen).y() - _AXIS, self._area.height() - _AXIS)
        if frame != self._frame:
            _reveal(self._across, self._x(frame), self._area.width())
        self._frame, self._chosen, self._legend, self._theme = frame, chosen, legend, theme
        self._area.update()

    def zoom(self, steps: float, around: QPointF | None = None) -> None:
        """What lies at `around` stays there. Unless that is given, the chosen cell comes to the middle."""
        place = QPointF(self._area.rect().center()) if around is None else around
        frame, lane = self._frame_at(place.x()), self._lane_at(place.y())
        if around is None and self._chosen in self.branches:
            frame, lane = self._frame, self.branches[self._chosen].lane
        least = min((self._area.height() - _AXIS) / (self._lanes * _LANE), 1)
        most = max(_WIDEST_FRAME / self._fitting_width, 1)
        zoom = self._zoom * _ZOOM_STEP**steps
        crosses_usual = (zoom - 1) * (self._zoom - 1) < 0
        self._zoom = 1.0 if crosses_usual else min(max(zoom, least), most)
        self._fit_scroll_bars()
        self._across.setValue(round(self._across.value() + self._x(frame) - place.x()))
        self._down.setValue(round(self._down.value() + self._y(lane) - place.y()))

    def place_of(self, frame: float, obj: int) -> QPointF:
        """In the viewport."""
        return QPointF(self._x(frame), self._y(self.branches[obj].lane))

    def in_view(self) -> list[int]:
        """The cells whose line, or fork, shows."""
        top, bottom = self._lane_at(_AXIS) - 1, self._lane_at(self._area.height()) + 1
        found = []
        for obj, branch in self.branches.items():
            mother = self.branches.get(branch.parent, branch)
            if max(branch.lane, mother.lane) >= top and min(branch.lane, mother.lane) <= bottom:
                found.append(obj)
        return found

    def paintEvent(self, event: Any) -> None:
        painter, shown = QPainter(self._area), self.in_view()
        font = self.font()
        font.setPixelSize(_LETTERS)
        painter.setFont(font)
        painter.fillRect(self._area.rect(), QColor(self._theme["background"]))
        painter.setPen(QPen(QColor(self._theme["foreground"]), 1))
        for frame in self._ticks():
            painter.drawLine(QLineF(self._x(frame), _AXIS, self._x(frame), self._area.height()))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._is_roomy)
        for obj in shown:
            self._paint_branch(painter, obj)
        painter.setPen(QPen(QColor(self._theme["text"]), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QLineF(self._x(self._frame), _AXIS, self._x(self._frame), self._area.height()))
        for obj in shown if self._is_roomy else self.branches.keys() & {self._chosen}:
            self._paint_label(painter, obj)
        self._paint_axis(painter)
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        point = QPointF(event.pos())
        frame = round(self._frame_at(point.x()))

        def nearest(obj: int) -> int:
            return min(max(frame, self.branches[obj].first), self.branches[obj].last)

        def distance(obj: int) -> tuple[float, float]:
            """A click on a label, beside the line's start, is meant for that line."""
            way = point - self.place_of(nearest(obj), obj)
            return math.hypot(max(abs(way.x()) - _LEFT, 0) if way.x() < 0 else way.x(), way.y()), abs(way.x())

        if self.branches and point.y() > _AXIS:
            on_frame = [obj for obj in self.branches if nearest(obj) == frame and distance(obj)[0] < _LANE / 3]
            obj = min(on_frame or self.branches, key=distance)
            self.clicked.emit(nearest(obj), obj)

    def wheelEvent(self, event: Any) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(event.angleDelta().y() / 120, event.position())
        else:
            super().wheelEvent(event)

    def resizeEvent(self, event: Any) -> None:
        self._fit_scroll_bars()

    @property
    def _fitting_width(self) -> float:
        return max(self._area.width() - _LEFT - _RIGHT, 1) / max(self._frames - 1, 1)

    @property
    def _frame_width(self) -> float:
        return self._fitting_width * max(self._zoom, 1)

    @property
    def _lane_height(self) -> float:
        return max(_LANE * min(self._zoom, 1), min((self._area.height() - _AXIS) / self._lanes, _WIDEST_LANE))

    @property
    def _is_roomy(self) -> bool:
        return self._lane_height >= _LETTERS - 1

    def _x(self, frame: float) -> float:
        return _LEFT + frame * self._frame_width - self._across.value()

    def _y(self, lane: float) -> float:
        return _AXIS + (lane + 0.5) * self._lane_height - self._down.value()

    def _frame_at(self, x: float) -> float:
        return (x - self._x(0)) / self._frame_width

    def _lane_at(self, y: float) -> float:
        return (y - self._y(0)) / self._lane_height

    def _fit_scroll_bars(self) -> None:
        width = _LEFT + _RIGHT + (self._frames - 1) * self._frame_width
        for bar, whole, room in (
            (self._across, width, self._area.width()),
            (self._down, _AXIS + self._lanes * self._lane_height, self._area.height()),
        ):
            bar.setRange(0, max(round(whole - room), 0))
            bar.setPageStep(room)
            bar.setSingleStep(_LANE)
        self._area.update()

    def _ticks(self) -> range:
        """Round numbers of frames, of those in view."""
        steps = (digit * 10**power for power in count() for digit in (1, 2, 5))
        step = next(step for step in steps if step * self._frame_width >= _LEAST_TICK)
        first = max(math.ceil(self._frame_at(0) / step) * step, 0)
        return range(first, min(math.floor(self._frame_at(self._area.width())) + 1, self._frames), step)

    def _paint_axis(self, painter: QPainter) -> None:
        painter.fillRect(QRectF(0, 0, self._area.width(), _AXIS), QColor(self._theme["background"]))
        painter.setPen(QColor(self._theme["text"]))
        for frame in self._ticks():
            painter.drawText(QRectF(self._x(frame) - 30, 0, 60, _AXIS), Qt.AlignmentFlag.AlignCenter, str(frame))
        self._paint_text(painter, str(self._frame), QPointF(self._x(self._frame), _AXIS / 2), 0.5, marked=True)

    def _paint_branch(self, painter: QPainter, obj: int) -> None:
        branch, colour = self.branches[obj], QColor(self._legend.colour(obj))
        start, mother = self.place_of(branch.first, obj), self.branches.get(branch.parent)
        if mother:
            style = Qt.PenStyle.SolidLine if mother.last + 1 == branch.first else Qt.PenStyle.DotLine
            painter.setPen(QPen(colour, 1, style))
            painter.drawLine(self.place_of(mother.last, branch.parent), start)
        painter.setPen(QPen(colour, 1, Qt.PenStyle.DotLine))
        for before, after in pairwise(branch.stretches):
            painter.drawLine(self.place_of(before[-1], obj), self.place_of(after[0], obj))
        width = 5 if obj == self._chosen else min(self._lane_height / 2, 2)
        painter.setPen(QPen(colour, width, cap=Qt.PenCapStyle.RoundCap))
        for frames in branch.stretches:
            painter.drawLine(self.place_of(frames[0], obj), self.place_of(frames[-1] + 0.01, obj))
        size = 4 if self._is_roomy else 2
        painter.setPen(QPen(QColor(self._theme["text"]), 1))
        for frame in branch.keyframes if self._is_roomy else ():
            corners = [QPointF(0, -size), QPointF(size, 0), QPointF(0, size), QPointF(-size, 0)]
            painter.drawPolygon(QPolygonF(corners).translated(self.place_of(frame, obj)))
        painter.setPen(QPen(QColor(_DOUBT_COLOUR), size / 2))
        for frame in branch.doubts:
            at_fork = mother and frame == branch.first
            centre = self.place_of(mother.last, branch.parent) if mother and at_fork else self.place_of(frame, obj)
            painter.drawEllipse(centre, size, size)

    def _paint_label(self, painter: QPainter, obj: int) -> None:
        """Before a line that has no mother, and on the others. It stays in view while any of its line does."""
        branch, text = self.branches[obj], elided(self._legend.names.get(obj) or str(obj), self, _WIDEST_LABEL)
        if self._x(branch.last) > 0:
            place = self.place_of(branch.first, obj) + QPointF(6 if branch.parent else -5, 0)
            self._paint_text(painter, text, place, 0 if branch.parent else 1, marked=obj == self._chosen)

    def _paint_text(self, painter: QPainter, text: str, place: QPointF, before: float, marked: bool) -> None:
        """`before` is the share of it that lies to the left of `place`."""
        width = painter.fontMetrics().horizontalAdvance(text) + 4
        left = min(max(place.x() - before * width, 0), max(self._area.width() - width, place.x() - width))
        box = QRectF(left, place.y() - _LETTERS / 2 - 1, width, _LETTERS + 2)
        ground, ink = ("text", "background") if marked else ("background", "text")
        painter.fillRect(box, QColor(self._theme[ground]))
        painter.setPen(QColor(self._theme[ink]))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)


def _reveal(bar: Any, place: float, room: int) -> None:
    if not _LANE / 2 <= place <= room - _LANE / 2:
        bar.setValue(round(bar.value() + place - room / 2))
