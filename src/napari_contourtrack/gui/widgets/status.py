"""What to do next, what is going on, or what went wrong."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QFontMetrics
from qtpy.QtWidgets import QFrame, QProgressBar, QSizePolicy

from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import COMPILING, Note
from napari_contourtrack.gui.widgets.parts import (
    WIDTH,
    button,
    caption,
    column_in,
    elided,
    label,
    row,
    theme_of,
    tooltip,
)
from napari_contourtrack.model.wording import counted

_STRIPES = {"warning": "#e6a000", "error": "#e6465a"}
_MOST_OFFERS = 2
_EDGES = 44  # pixels of the width that the offers' texts cannot use


class Status(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._counted = session, False
        self._shown: Any = None
        self.text = label()
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.offers = [button("", "", partial(self._accept, place)) for place in range(_MOST_OFFERS)]
        for offer in self.offers:  # a long name must not widen the dock
            offer.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.bar = QProgressBar()
        self.cancel = button("Cancel", "Stop now, and keep what is done.", session.runner.cancel)
        self._offer_row, self._progress_row = row(*self.offers), row(self.bar, self.cancel)
        column = column_in(self, margin=8)
        for widget in (self.text, self._offer_row, self._progress_row):
            column.addWidget(widget)
        self.setObjectName("status")
        session.changed.connect(self.refresh)
        session.runner.ticked.connect(self.refresh)
        session.restyled.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        session, runner = self._session, self._session.runner
        note = Note(COMPILING) if runner.compiling else session.note
        if runner.busy and not note.text:
            note = Note(f"{runner.activity}…" + " You can move the slider meanwhile." * runner.cancellable)
        if runner.queued:
            note = replace(note, text=f"{note.text} {counted(runner.queued, 'more task')} will follow.")
        self.bar.setRange(0, 0 if runner.busy and runner.share is None else 100)
        self.bar.setValue(round(100 * (runner.share or 0)))
        self.bar.setTextVisible(runner.share is not None)
        if self._shown == (shown := (note, runner.activity, session.viewer.theme)):
            return
        self._shown, theme = shown, theme_of(session)
        self.text.setText(_with_long_words_broken(note.text, self.text.fontMetrics(), WIDTH - _EDGES))
        for place, offer in enumerate(self.offers):
            offer.setVisible(place < len(note.offers))
            text = [*note.offers, "", ""][place]
            offer.setText(caption(elided(text, offer, (max(self.width(), WIDTH) - _EDGES) // max(len(note.offers), 1))))
            offer.setToolTip(tooltip(text))
        self._offer_row.setVisible(bool(note.offers))
        self._progress_row.setVisible(runner.busy)
        self.cancel.setVisible(runner.cancellable)
        self._make_room()
        stripe = _STRIPES.get(note.tone, theme["current"])
        self.setStyleSheet(f"#status {{ border-left: 3px solid {stripe}; }}")

    def resizeEvent(self, event: Any) -> None:
        self._make_room()

    def _make_room(self) -> None:
        """For all of the text, and at least for the usual message and its buttons, so that the controls below stay."""
        usual = 3 * self.fontMetrics().lineSpacing() + 36
        self.setMinimumHeight(max(usual, self.heightForWidth(max(self.width(), WIDTH - _EDGES))))

    def showEvent(self, event: Any) -> None:
        self._count(True)

    def hideEvent(self, event: Any) -> None:
        self._count(False)

    def _count(self, visible: bool) -> None:
        self._session.listeners += visible - self._counted
        self._counted = visible

    def _accept(self, place: int) -> None:
        for action in list(self._session.note.offers.values())[place : place + 1]:
            self._session.attempt(action)


def _with_long_words_broken(text: str, metrics: QFontMetrics, width: int) -> str:
    """A label wraps only between words, and cuts off the end of a long file name."""
    words = []
    for word in text.split(" "):
        lines = [""]
        for letter in word:
            if metrics.horizontalAdvance(lines[-1] + letter) > width:
                lines.append("")
            lines[-1] += letter
        words.append("\n".join(lines))
    return " ".join(words)
