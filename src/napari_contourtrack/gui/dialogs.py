"""Ask for a file, in the folder that napari last used, or for one of a file's stacks."""

from collections.abc import Callable, Sequence
from pathlib import Path

from napari.utils import notifications
from napari.utils.history import get_open_history, get_save_history, update_open_history, update_save_history
from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLabel,
    QListWidget,
    QVBoxLayout,
    QWidget,
)

from napari_contourtrack.gui.job import explain
from napari_contourtrack.io.saved.project import SUFFIX
from napari_contourtrack.io.text import file_name


def ask_for_project(parent: QWidget, name: str, last: Path | None) -> Path | None:
    return ask_to_save(parent, "Save the project", name, [SUFFIX], last)


def ask_to_save(
    parent: QWidget, title: str, name: str, suffixes: Sequence[str], last: Path | None = None
) -> Path | None:
    """The dialog asks before a file is replaced."""
    start = last or Path(get_save_history()[0]) / f"{file_name(name)}{suffixes[0]}"
    while True:
        chosen, _ = QFileDialog.getSaveFileName(parent, title, str(start), " ".join(f"*{s}" for s in suffixes))
        if not chosen:
            return None
        start = Path(chosen if chosen.lower().endswith(tuple(suffixes)) else chosen + suffixes[0])
        if start == Path(chosen) or not start.exists():  # or else it has asked about another name
            update_save_history(str(start))
            return start


def ask_to_open(parent: QWidget, title: str, patterns: str = "") -> Path | None:
    chosen, _ = QFileDialog.getOpenFileName(parent, title, get_open_history()[0], patterns)
    if chosen:
        update_open_history(chosen)
    return Path(chosen) if chosen else None


def ask_to_open_several(parent: QWidget, title: str, patterns: str) -> list[Path]:
    chosen, _ = QFileDialog.getOpenFileNames(parent, title, get_open_history()[0], patterns)
    if chosen:
        update_open_history(chosen[0])
    return [Path(each) for each in chosen]


def ask_for_folder(parent: QWidget | None, title: str) -> Path | None:
    chosen = QFileDialog.getExistingDirectory(parent, title, get_open_history()[0])
    if chosen:
        update_open_history(chosen)
    return Path(chosen) if chosen else None


class ChoiceDialog(QDialog):
    """Calls `chosen` with the places of the selected titles. It does not block, so a script goes on."""

    def __init__(self, question: str, titles: Sequence[str], chosen: Callable[[list[int]], object]) -> None:
        super().__init__(QApplication.activeWindow())
        self._chosen, self.titles, text = chosen, QListWidget(), QLabel(question)
        text.setTextFormat(Qt.TextFormat.PlainText)
        self.titles.addItems(titles)
        self.titles.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.titles.setCurrentRow(0)
        self.titles.itemDoubleClicked.connect(self.accept)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Open | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        column = QVBoxLayout(self)
        for widget in (text, self.titles, buttons):
            column.addWidget(widget)
        self.setWindowTitle("ContourTrack")
        self.setMinimumWidth(min(self.titles.sizeHintForColumn(0) + 60, 900))
        self.finished.connect(self._answer)
        _OPEN.add(self)

    def _answer(self, accepted: int) -> None:
        _OPEN.discard(self)
        self.deleteLater()
        try:
            self._chosen(sorted(index.row() for index in self.titles.selectedIndexes()) if accepted else [])
        except Exception as error:
            notifications.show_error(explain(error))


_OPEN: set[ChoiceDialog] = set()  # one that has no parent would be collected
