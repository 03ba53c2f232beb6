"""Keep a study's layers up to date, a little at a time, and take the edits that are made in them."""

from __future__ import annotations

from functools import partial
from typing import Any

from napari.layers import Labels, Layer
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.actions import mending
from napari_contourtrack.gui.layers.contours import Contours
from napari_contourtrack.gui.layers.style import ROLE
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.work.study import Study

_PAUSE_MS = 30  # between batches, for the window to answer the user


class Upkeep(QObject):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, self._study = session, study
        self._shown: Any = None  # the records on the frame in view
        self._measured: Any = None  # the table behind the centroids
        self._adding = self._announced = False
        self._painted = debounced(self, 150, self._take_paint)
        self._behind = debounced(self, _PAUSE_MS, partial(session.attempt, lambda _: self._catch_up()))
        study.draft.painted = self._painted.start
        study.outputs.added = self._watch
        if labels := study.outputs.get("labels"):
            self._watch(labels)
        session.revised.connect(self._on_revised)
        session.moved.connect(self._show_particles)
        session.viewer.layers.events.removed.connect(self._on_removed)

    @property
    def settled(self) -> bool:
        return not (self._painted.isActive() or self._behind.isActive())

    def _watch(self, layer: Layer) -> None:
        if layer.metadata[ROLE] == "contours":
            layer.events.data.connect(self._on_shapes)
        elif isinstance(layer, Labels):
            layer.selected_label = self._session.choice.obj
            layer.events.selected_label.connect(self._on_label)

    def _on_removed(self, event: Any) -> None:
        self._adding &= self._study.outputs.contours is not None
        if event.value == self._study.image:
            self._session.revised.disconnect(self._on_revised)
            self._session.moved.disconnect(self._show_particles)
            self._session.viewer.layers.events.removed.disconnect(self._on_removed)
            self._behind.stop()

    def _on_revised(self) -> None:
        session, study = self._session, self._study
        shown = (session.study is study and study.draft.records(session.frame)) or None
        # While frames arrive, most are out of view.
        if not session.runner.busy or shown is not self._shown:
            study.outputs.repaint()
        self._shown = shown
        self._behind.start()

    def _catch_up(self) -> None:
        session, study = self._session, self._study
        # Changing the layers would pull the shape from under the user's hand.
        if self._adding or QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            more = True
        elif not self._announced and study.outputs.get("uncertainty"):
            self._announced = more = True
            session.reviewable.emit()
        elif session.runner.busy:
            study.outputs.make_next(None)
            more = True
        elif study.table is not self._measured:
            self._measured, more = study.table, True
            study.outputs.show_centroids(study.table)
            self._show_particles()
        else:
            contours = study.outputs.contours
            more = study.outputs.make_next(study.table) or bool(
                contours and contours.catch_up(self._frame(), study.table)
            )
        if more:
            self._behind.start()

    def _frame(self) -> int:
        return self._session.frame if self._session.study is self._study else 0

    def _show_particles(self) -> None:
        wanted = self._session.particles and self._session.study is self._study
        self._study.outputs.show_particles(self._frame() if wanted else None)

    def _take_paint(self) -> None:
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._painted.start()
            return
        before = dict(self._study.draft.edits)
        self._study.draft.settle()
        if self._study.draft.edits != before:
            self._edited()

    def _on_shapes(self, event: Any) -> None:
        contours = self._study.outputs.contours
        if contours is None or contours.changing:
            return
        self._adding = event.action == "adding"
        if event.action in ("added", "changed", "removed"):
            self._study.draft.settle()
            self._session.attempt(self._take_shapes, contours)

    def _take_shapes(self, session: Session, contours: Contours) -> None:
        if contours.take_edits(session.choice.obj):
            self._edited()

    def _on_label(self, event: Any) -> None:
        if (obj := int(event.source.selected_label)) and obj != self._session.choice.obj:
            self._session.choice.obj = obj
            self._session.changed.emit()

    def _edited(self) -> None:
        self._study.outputs.repaint()
        self._session.revised.emit()
        self._session.say(mending.next_step(self._session))
