"""Offer the work that a crash or a kill has left unsaved."""

from __future__ import annotations

from qtpy.QtWidgets import QFrame, QMessageBox

from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.actions import files
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.parts import button, column_in, label, row

_MOST_LETTERS = 40  # of the stack's name


class RecoveryOffer(QFrame):
    """One copy at a time, the newest first."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._copies = session, recovery.abandoned()
        self.text = label()
        self.recover = button("Recover", "Open that work.", self._recover)
        self.later = button("Not now", "Keep it, and ask again the next time.", self._put_off)
        self.delete = button("Delete…", "Delete that work.", self._delete)
        column = column_in(self, margin=8)
        column.addWidget(self.text)
        column.addWidget(row(self.recover, self.later, self.delete))
        self.setObjectName("recovery")
        self.setStyleSheet("#recovery { border-left: 3px solid #e6a000; }")
        self._show()

    def _show(self) -> None:
        self._copies = [copy for copy in self._copies if copy.written]
        if self._copies:
            copy, others = self._copies[0], len(self._copies) - 1
            more = f" There {'is' if others == 1 else 'are'} {others} more." * bool(others)
            self.text.setText(
                f"Work on {copy.name[:_MOST_LETTERS]!r} was left unsaved on {copy.written:%d %b at %H:%M}.{more}"
            )
        if self.parent() or not self._copies:  # or it would flash up as a window of its own
            self.setVisible(bool(self._copies))

    def _recover(self) -> None:
        if self._session.attempt(files.recover, self._copies[0]):
            del self._copies[0]
        self._show()

    def _put_off(self) -> None:
        self._copies = []
        self._show()

    def _delete(self) -> None:
        if QMessageBox.question(self, "ContourTrack", "Delete that work for good?") == QMessageBox.StandardButton.Yes:
            if (copy := self._copies.pop(0)).claim():
                copy.delete()
            self._show()
