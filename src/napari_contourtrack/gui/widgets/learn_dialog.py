"""Ask which finished projects to learn from, and where to save the model."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDialog, QListWidget, QListWidgetItem, QWidget

from napari_contourtrack.gui.actions import models
from napari_contourtrack.gui.dialogs import ask_for_folder, ask_to_open_several, ask_to_save
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import KINDS
from napari_contourtrack.gui.widgets.parts import Chooser, button, column_in, form_in, label, row, tooltip
from napari_contourtrack.io.saved import model, project
from napari_contourtrack.methods import uses_network

_ADVICE = (
    "Choose projects that you have checked and mended: every outline in them is taken as right. "
    "Give an object the same name in all of them, or else the same number. One is enough to start, and five are better."
)


class LearnDialog(QDialog):
    """It does not block, so a script goes on."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._files: dict[Path, bool] = {}  # whether each is ticked
        self._listed: list[Path | OpenDocument] = []
        self.projects, self.remark = QListWidget(), label()
        self.projects.setTextElideMode(Qt.TextElideMode.ElideLeft)
        self.projects.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.projects.itemChanged.connect(self._on_ticked)
        self.add = button("Add projects…", "Choose saved projects.", self._add_files)
        self.add_folder = button("Add a folder…", "All projects in it and in its subfolders.", self._add_folder)
        self.kind = Chooser("What the model is for.", lambda _: None)
        self.start = button("Learn…", "Choose a file for the model, and begin.", self._start)
        self.start.setDefault(True)
        form_in(fields := QWidget()).addRow("Kind of data", self.kind.native)
        column, ending = column_in(self, margin=12), row(button("Cancel", "", self.reject), self.start)
        for part in (label(_ADVICE), self.projects, row(self.add, self.add_folder), self.remark, fields, ending):
            column.addWidget(part)
        kinds = [(text, preset) for preset, text in KINDS.items() if preset and uses_network(preset)]
        self.kind.show([("As in the projects", None), *kinds], None)  # only now: a new parent empties it
        self.setWindowTitle("Learn from finished projects")
        self.resize(520, 360)
        self.finished.connect(self._forget_open)

    def ask(self) -> None:
        self._list([*models.open_results(self._session), *self._files])
        self.open()

    def _chosen(self) -> list[Path | OpenDocument]:
        """An open result stands for the file that it was saved as, since one stack must not count twice."""
        ticked = [each for place, each in enumerate(self._listed) if self._is_ticked(place)]
        saved = [each.path or each.image.source.path for each in ticked if isinstance(each, OpenDocument)]
        same = {Path(path).resolve() for path in saved if path}
        return [each for each in ticked if each not in same]

    def _is_ticked(self, place: int) -> bool:
        item = self.projects.item(place)
        return item is not None and item.checkState() == Qt.CheckState.Checked

    def _list(self, entries: Iterable[Path | OpenDocument]) -> None:
        """An open result may be unfinished, so it is only offered."""
        for each in entries:
            if each not in self._listed:
                text = str(each) if isinstance(each, Path) else f"{each.name} (open in this window)"
                item, wanted = QListWidgetItem(text), isinstance(each, Path) and self._files.get(each, True)
                item.setToolTip(tooltip(text))
                item.setCheckState(Qt.CheckState.Checked if wanted else Qt.CheckState.Unchecked)
                self._listed.append(each)
                self.projects.addItem(item)
        self._on_ticked()

    def _on_ticked(self) -> None:
        self._files |= {each: self._is_ticked(k) for k, each in enumerate(self._listed) if isinstance(each, Path)}
        self.start.setEnabled(bool(self._chosen()))
        self.remark.hide()

    def _forget_open(self) -> None:
        """Or a stack that the user closes would stay in memory."""
        self._listed = []
        self.projects.clear()

    def _add_files(self) -> None:
        paths = ask_to_open_several(self, "Choose finished projects", f"*{project.SUFFIX}")
        self._list(path.resolve() for path in paths)

    def _add_folder(self) -> None:
        if folder := ask_for_folder(self, "Choose a folder of finished projects"):
            self._list(paths := [path.resolve() for path in project.projects_in(folder)])
            self.remark.setText(f"There is no saved project in {folder}, or in its subfolders.")
            self.remark.setVisible(not paths)

    def _start(self) -> None:
        """The file is asked for now, so that no dialog breaks into the user's work minutes later."""
        if path := ask_to_save(self, "Save the model as", "model", [model.SUFFIX]):
            self._session.attempt(models.learn, self._chosen(), self.kind.value, path)
            self.accept()
