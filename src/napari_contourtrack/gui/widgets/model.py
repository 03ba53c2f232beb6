"""The part of the Training shapes widget that learns a model, and shows the one in use."""

from __future__ import annotations

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QProgressBar, QWidget

from napari_contourtrack.gui.actions import models
from napari_contourtrack.gui.actions.guidance import model_warning
from napari_contourtrack.gui.dialogs import ask_to_open, ask_to_save
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.learn_dialog import LearnDialog
from napari_contourtrack.gui.widgets.parts import button, column_in, label, row
from napari_contourtrack.io.saved.model import SUFFIX
from napari_contourtrack.learning.learn import require_torch
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.tracking.model import summary


class ModelControls(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.dialog: LearnDialog | None = None  # it keeps what was chosen, for another try
        self.learn = button(
            "Learn from finished projects…", "Teach the tracker your objects. It takes a few minutes.", self._ask
        )
        self.load = button("Load model…", "Track with a model that was learnt before.", self._load)
        self.save = button("Save model…", "Write the model that is in use to a file.", self._save)
        self.remove = button("Remove model", "Track without it.", lambda: session.attempt(models.remove_model))
        self.bar, self.cancel = QProgressBar(), button("Cancel", "Stop learning.", session.learning.cancel)
        self.summary, self.problem = label(), label()
        for text in (self.summary, self.problem):
            text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.problem.setStyleSheet("border-left: 3px solid #e6a000; padding-left: 4px;")
        self._going_on = label("Learning. You can go on working meanwhile.")
        self._starting, self._progress = row(self.learn, self.load), row(self.bar, self.cancel)
        self._keeping = row(self.save, self.remove)
        column = column_in(self)
        for part in (self._starting, self._going_on, self._progress, self.problem, self.summary, self._keeping):
            column.addWidget(part)
        session.changed.connect(self.refresh)
        session.learning.ticked.connect(self._show_progress)
        self.refresh()

    def refresh(self) -> None:
        session, model = self._session, self._session.options.training.model
        warning = model_warning(session.document)
        self.summary.setText(summary(model) if model else "")
        self.problem.setText(session.learning_problem or (warning.text if warning else ""))
        for text in (self.summary, self.problem):
            text.setVisible(bool(text.text()))
        self._keeping.setVisible(model is not None)
        self._show_progress()

    def _show_progress(self) -> None:
        runner = self._session.learning
        self.learn.setEnabled(not runner.busy)
        for part in (self._going_on, self._progress):
            part.setVisible(runner.busy)
        self.bar.setRange(0, 0 if runner.busy and runner.share is None else 100)
        self.bar.setValue(int(100 * (runner.share or 0)))

    def _ask(self) -> None:
        try:
            require_torch()
        except ContourTrackError as error:
            self._session.learning_problem = explain(error)
        else:
            self._session.learning_problem = ""
            self.dialog = self.dialog or LearnDialog(self._session, self)
            self.dialog.ask()
        self.refresh()

    def _load(self) -> None:
        if path := ask_to_open(self, "Load a model", f"*{SUFFIX}"):
            self._session.attempt(models.load_model, path)

    def _save(self) -> None:
        if path := ask_to_save(self, "Save the model", "model", [SUFFIX]):
            self._session.attempt(models.save_model, path)
