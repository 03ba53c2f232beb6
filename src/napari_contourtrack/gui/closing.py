"""Ask about unsaved work before the window closes."""

from __future__ import annotations

import weakref
from contextlib import suppress
from typing import Any

from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QMessageBox, QWidget

from napari_contourtrack.gui.dialogs import ask_for_project
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.recovery import RecoveryCopies
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.io.saved.project import save_project

Button = QMessageBox.StandardButton


class CloseQuestion(QObject):
    """An event filter for napari's main window."""

    def __init__(self, session: Session, recovery: RecoveryCopies) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, self._recovery = session, recovery
        self._window: Any = None
        self._afterwards = debounced(self, 0, self._go_on_if_open)
        session.docked.connect(self._watch)

    def _watch(self, window: QWidget) -> None:
        self._window = weakref.ref(window)
        window.installEventFilter(self)  # type: ignore[arg-type]

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Close:
            return False
        session = self._session
        session.guard(lambda: session.take_changes(finish=True))
        # A script's `viewer.close()` has removed the layers by now, and nobody may be there to answer.
        asked = event.spontaneous() or len(session.viewer.layers) > 0
        unsaved = (each for each in session.documents[::-1] if each.unsaved)
        if asked and not (self._may_stop_learning(watched) and all(self._may_close(watched, each) for each in unsaved)):
            event.ignore()
            return True
        session.learning.cancel()
        session.runner.finish()
        session.guard(lambda: self._recovery.close(keep=not asked))
        if asked:
            self._afterwards.start()
        else:
            session.documents = []  # or another window would be told that their stacks were deleted
        return False

    def _go_on_if_open(self) -> None:
        """napari asks a question of its own after ours, and the user may cancel that."""
        with suppress(RuntimeError):  # the window is gone
            if (window := self._window()) and window.isVisible():
                self._recovery.schedule()

    def _may_stop_learning(self, window: QWidget) -> bool:
        if not self._session.learning.busy:
            return True
        text = "Learning is still going on, and its model is not saved yet. Stop it and close?"
        box = QMessageBox(QMessageBox.Icon.Warning, "ContourTrack", text, Button.Discard | Button.Cancel, window)
        box.setDefaultButton(Button.Cancel)
        return box.exec() == Button.Discard

    def _may_close(self, window: QWidget, each: OpenDocument) -> bool:
        problem = ""
        while True:
            box = QMessageBox(QMessageBox.Icon.Warning, "ContourTrack", "", parent=window)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setText(f"{problem}Your work on {each.name!r} is not saved. Save it before closing?")
            box.setStandardButtons(Button.Save | Button.Discard | Button.Cancel)
            box.setDefaultButton(Button.Save)
            answer = box.exec()
            if answer != Button.Save:
                return answer == Button.Discard
            if path := ask_for_project(window, each.name, each.path):
                try:
                    version = each.version
                    save_project(each.rendering.snapshot().to_save(), path, overwrite=True)
                except Exception as error:
                    problem = f"{explain(error)}\n\n"
                else:
                    each.mark_saved(version)
                    return True
