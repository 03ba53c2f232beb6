"""The lineage tree: frames run to the right, and each cell is a line that forks where it divides."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

from qtpy.QtCore import QLineF, QPointF, QRect, Qt, Signal
from qtpy.QtGui import QColor, QPainter, QPen
from qtpy.QtWidgets import QCheckBox, QFrame, QScrollArea, QWidget

from napari_contourtrack.gui.actions import cells, reviewing
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.widgets.parts import button, column_in, row, theme_of, tooltip
from napari_contourtrack.measures.lineage import Track, daughters_of, tracks
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import DIVISION_CONFIDENCE

_LANE, _WIDEST_LANE, _MARGIN = 9, 24, 8  # pixels
_DOUBTFUL = 0.8  # the confidence below which a division is marked
_DOUBT_COLOUR = "#ff9900"


@dataclass(frozen=True)
class Branch:
    """`lane` counts down from the top, and a mother's lies between her daughters'."""

    track: Track
    lane: float
    doubtful: bool


def has_lineage(document: Document) -> bool:
    """Volumes through time have none."""
    project = document.project
    return project is not None and not document.timeline and (project.traits.cells or bool(document.parents))


def branches_of(project: Project) -> dict[int, Branch]:
    found = {track.object: track for track in tracks(project)}
    daughters = daughters_of({obj: track.parent if track.parent in found else 0 for obj, track in found.items()})
    order, waiting = [], daughters.get(0, [])[::-1]
    while waiting:
        order.append(obj := waiting.pop())
        waiting += daughters.get(obj, [])[::-1]
    lanes: dict[int, float] = {obj: lane for lane, obj in enumerate(obj for obj in order if obj not in daughters)}
    for obj in reversed(order):
        if obj in daughters:
            lanes[obj] = (lanes[daughters[obj][0]] + lanes[daughters[obj][-1]]) / 2

    def doubtful(track: Track) -> bool:
        confidence = project.records[track.first_frame][track.object].extras.columns.get(DIVISION_CONFIDENCE, 1)
        return confidence < _DOUBTFUL and track.parent not in project.divisions

    return {obj: Branch(found[obj], lanes[obj], doubtful(found[obj])) for obj in order}


class Tree(QWidget):
    """`clicked` gives a frame and an object."""

    clicked = Signal(int, object)

    def __init__(self) -> None:
        super().__init__()
        self.branches: dict[int, Branch] = {}
        self._frames, self._lanes, self._frame, self._chosen = 1, 1.0, 0, 0
        self._legend, self._text = Legend(), "gray"
        self.setToolTip(tooltip("Click to go to a cell and frame. An orange ring marks a doubtful division."))

    def show_project(self, project: Project | None) -> None:
        self.branches, self._frames = (branches_of(project), project.shape[0]) if project else ({}, 1)
        self._lanes = max((branch.lane for branch in self.branches.values()), default=0) + 1
        self.setMinimumHeight(round(self._lanes * _LANE))

    def show_view(self, frame: int, chosen: int, legend: Legend, text_colour: str) -> None:
        self._frame, self._chosen, self._legend, self._text = frame, chosen, legend, text_colour
        self.update()

    def place_of(self, frame: float, obj: int) -> QPointF:
        return QPointF(_MARGIN + frame * self._frame_width, (self.branches[obj].lane + 0.5) * self._lane_height)

    def paintEvent(self, event: Any) -> None:
        painter, shown = QPainter(self), event.rect()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(self._text), 1, Qt.PenStyle.DashLine))
        x = _MARGIN + self._frame * self._frame_width
        painter.drawLine(QLineF(x, 0, x, self.height()))
        for obj in self.branches:
            self._paint_branch(painter, obj, shown)
        painter.end()

    def mousePressEvent(self, event: Any) -> None:
        point = QPointF(event.pos())
        frame = round((point.x() - _MARGIN) / self._frame_width)

        def nearest(obj: int) -> int:
            return min(max(frame, self.branches[obj].track.first_frame), self.branches[obj].track.last_frame)

        if self.branches:
            obj = min(self.branches, key=lambda obj: QLineF(point, self.place_of(nearest(obj), obj)).length())
            self.clicked.emit(nearest(obj), obj)

    @property
    def _frame_width(self) -> float:
        return max(self.width() - 2 * _MARGIN, 1) / max(self._frames - 1, 1)

    @property
    def _lane_height(self) -> float:
        return min(self.height() / self._lanes, _WIDEST_LANE)

    def _paint_branch(self, painter: QPainter, obj: int, shown: QRect) -> None:
        branch = self.branches[obj]
        track, mother = branch.track, self.branches.get(branch.track.parent)
        start = self.place_of(track.first_frame, obj)
        fork = self.place_of(mother.track.last_frame, track.parent) if mother else start
        if max(start.y(), fork.y()) < shown.top() - _LANE or min(start.y(), fork.y()) > shown.bottom() + _LANE:
            return
        colour = QColor(self._legend.colour(obj))
        painter.setPen(QPen(colour, 1))
        painter.drawLine(fork, start)
        painter.setPen(QPen(colour, 5 if obj == self._chosen else 2, cap=Qt.PenCapStyle.RoundCap))
        painter.drawLine(start, self.place_of(track.last_frame + 0.01, obj))
        if branch.doubtful:
            painter.setPen(QPen(QColor(_DOUBT_COLOUR), 2))
            painter.drawEllipse(fork, 4, 4)


class Lineage(QWidget):
    """The Review widget's page for cells."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.tree, self._scroll = session, Tree(), QScrollArea()
        self._project: Project | None = None
        self._chosen = 0
        self._scroll.setWidget(self.tree)
        self._scroll.setWidgetResizable(True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.divide = button(
            "Daughters",
            "The two outlines just drawn on this frame are daughters, or the one just drawn is a bud. "
            "With none drawn, the chosen cell is cut in two here.",
            partial(session.attempt, cells.divide),
        )
        self.undivide = button(
            "No division",
            "The chosen cell's birth or division, whichever is nearer this frame, was none.",
            partial(session.attempt, cells.undo_division),
        )
        self.families = QCheckBox("Family colours")
        self.families.setToolTip(tooltip("Show every cell in the colour of the first of its family."))
        self.families.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        column = column_in(self)
        column.addWidget(self._scroll)
        column.addWidget(row(self.divide, self.undivide, self.families))
        self.families.clicked.connect(partial(session.attempt, cells.colour_families))
        self.tree.clicked.connect(partial(session.attempt, reviewing.go_to))
        for signal in session.changed, session.moved, session.restyled:
            signal.connect(self.refresh)

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        session, document = self._session, self._session.document
        self.families.setChecked(document.family_colours)
        if not self.isVisibleTo(self.parentWidget()) or session.current is None:
            return
        if document.project is not self._project and not session.runner.busy:
            self._project = document.project
            self.tree.show_project(document.project)
        chosen = session.selection.obj
        self.tree.show_view(session.frame, chosen, document.shown_legend, theme_of(session)["text"])
        if chosen != self._chosen and chosen in self.tree.branches:
            self._chosen = chosen
            self._scroll.ensureVisible(0, round(self.tree.place_of(0, chosen).y()), 0, 2 * _LANE)
