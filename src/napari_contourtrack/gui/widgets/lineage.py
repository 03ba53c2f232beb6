"""The lineage, with the buttons that correct it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QPushButton, QSizePolicy, QWidget

from napari_contourtrack.gui.actions import cells, links
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.parts import button, column_in, dock_below_canvas, row, theme_of, tooltip
from napari_contourtrack.gui.widgets.tree import Tree
from napari_contourtrack.model.project import Project

_WIDE = "contourtrack_wide_lineage"  # the object name of the one below the canvas
_LAYOUT_MS = 50  # for Qt to make room for a new dock
_WIDE_SHARE = 0.33  # of the window's height


class Lineage(QWidget):
    """The Review widget's page for cells. A `wide` one has a dock of its own."""

    def __init__(self, session: Session, wide: bool = False) -> None:
        super().__init__()
        self._session, self._wide, self.tree = session, wide, Tree()
        self._project: Project | None = None
        self._narrowed = debounced(self, _LAYOUT_MS, self._fit_canvas)

        self._tips: dict[QWidget, str] = {}  # in which {cell} becomes "cell" or "system"

        def make(text: str, pressed: Callable[[], object], tip: str) -> QPushButton:
            made = button(text, "", pressed)
            self._tips[made] = tip
            return made

        def edit(text: str, action: Callable[[Session], object], tip: str) -> QPushButton:
            return make(text, partial(session.attempt, action), tip)

        both = "chosen {cell} and the one that you click on next"
        self.cut = edit("Cut", links.cut, "From this frame on, the chosen {cell} is another one (C).")
        self.join = edit("Join", links.join, f"The {both} are the same (J).")
        self.swap = edit("Swap", links.swap, f"From this frame on, the {both} change ids (W).")
        self.set_parent = edit("Parent", links.set_parent, f"The {both} are mother and daughter (Y).")
        self.divide = edit(
            "Daughters",
            cells.divide,
            "The two outlines just drawn on this frame are the chosen {cell}'s daughters, or the one is her bud. "
            "With none drawn, she is cut in two here.",
        )
        self.undivide = edit(
            "No division",
            cells.undo_division,
            "The chosen {cell}'s birth or division, whichever is nearer this frame, was none.",
        )
        self.zoom_out = make("\N{MINUS SIGN}", partial(self.tree.zoom, -1), "Zoom out, until all {cell}s fit.")
        self.zoom_in = make("+", partial(self.tree.zoom, 1), "Zoom in on the chosen {cell} and this frame.")
        self.enlarge = button("Large", "Show the lineage below the image.", self._enlarge)
        self.families, self.ids = QCheckBox("Families"), QCheckBox("Ids")
        for box, tip, action in (
            (self.families, "Show every {cell} in the colour of the first of its family.", cells.colour_families),
            (self.ids, "Show each {cell}'s id or name on the image.", cells.show_ids),
        ):
            self._tips[box] = tip
            box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            box.clicked.connect(partial(session.attempt, action))
        for small in (self.zoom_out, self.zoom_in):
            small.setFixedWidth(24)

        edits = self.cut, self.join, self.swap, self.set_parent
        divisions, zoom = (self.divide, self.undivide), (self.zoom_out, self.zoom_in)
        rows: list[tuple[QWidget, ...]] = [(*edits, *divisions, self.families, self.ids, *zoom)]
        if not wide:
            rows = [(*edits, *zoom, self.enlarge), (*divisions, self.families, self.ids)]
        column = column_in(self)
        column.setSpacing(3)
        column.addWidget(self.tree, stretch=1)
        for widgets in rows:
            column.addWidget(row(*widgets))
        self.tree.clicked.connect(partial(session.attempt, links.pick))
        for signal in session.changed, session.moved, session.restyled:
            signal.connect(self.refresh)
        self._word_tips()

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        session, document = self._session, self._session.document
        self._word_tips()
        self.families.setChecked(document.family_colours)
        self.ids.setChecked(session.display.ids)
        if self._wide:
            self.setEnabled(document.has_lineage)
        if not self.isVisibleTo(self.parentWidget()):
            return
        project = document.project if document.has_lineage else None
        if project is not self._project and not session.runner.busy:
            self._project = project
            self.tree.show_project(project)
        if project:
            self.tree.show_view(session.frame, session.selection.obj, document.shown_legend, theme_of(session))

    def _word_tips(self) -> None:
        for control, tip in self._tips.items():
            control.setToolTip(tooltip(tip.format(cell=self._session.document.track_word)))

    def _enlarge(self) -> None:
        for known in self._session.widgets(Lineage, _WIDE):
            if dock := known.parentWidget():
                return dock.show()
        wide = Lineage(self._session, wide=True)
        wide.setObjectName(_WIDE)
        wide.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        if (image := self._session.selection.image) is not None and viewing.shows_whole(self._session.viewer, image):
            self._narrowed.start()
        for window in self._session.windows:
            dock_below_canvas(self._session.viewer, window, wide, "Lineage", _WIDE_SHARE)

    def _fit_canvas(self) -> None:
        """The dock has taken its room from it."""
        if (image := self._session.selection.image) is not None:
            viewing.fit_view(self._session.viewer, image)
