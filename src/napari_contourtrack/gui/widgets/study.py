"""The Study widget: the worklist, and the key that finishes one case and opens the next."""

from __future__ import annotations

import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QHeaderView, QLineEdit, QProgressBar, QSizePolicy, QTreeWidget, QTreeWidgetItem, QWidget

from napari_contourtrack import samples
from napari_contourtrack.gui.dialogs import ask_for_folder, ask_to_save
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.state.notes import KINDS
from napari_contourtrack.gui.study.open_study import OpenStudy, finish_case
from napari_contourtrack.gui.widgets.parts import Chooser, Panel, button, column_in, form_in, label, row, tooltip
from napari_contourtrack.learning.learn import require_torch
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.study.folder import FILE_NAME, Folder
from napari_contourtrack.study.learning import FEWEST
from napari_contourtrack.study.starting import likely_preset
from napari_contourtrack.study.worklist import Row, counts_in_words

KEY = "G"

_INVITATION = "A study is a folder of stacks, with one table at the end."
_AMBER = "#e6a000"
_COLUMNS = "Case", "State", "Doubt"


class StudyWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session = self.session
        self.study = study = OpenStudy.of(session)
        self._new_folder: Path | None = None
        self._listed: tuple[list[Row], str | None] = [], None
        self._noted: str | None = None  # the case whose note is shown

        self.folder = button("Open a folder…", "Go on with its study, or start one. Each stack is a case.", self._ask)
        self.sample = button("Try a sample", "Eight generated patients, in a temporary folder.", self._open_sample)
        self.title, self.problem, self.report, self.activity = label(), label(), label(), label()
        self.problem.setStyleSheet(f"border-left: 3px solid {_AMBER}; padding-left: 4px;")
        self.objects, self.note = QLineEdit(), QLineEdit()
        self.objects.setPlaceholderText("liver, spleen")
        self.objects.setToolTip(tooltip("What you outline in every case. To change that, edit it and press Enter."))
        self.objects.returnPressed.connect(self._name_objects)
        self.note.setPlaceholderText("A note on this case")
        self.note.editingFinished.connect(self._write_note)
        self.kind = Chooser("Sets the tracker up for this kind of data.", lambda _: None)
        self.start = button("Start the study", "It keeps its files in the folder.", self._name_objects)
        self.cases = _case_list()
        self.cases.itemActivated.connect(self._go_to)
        self.done = self.button(f"Done, next case ({KEY})", "Save this case as done, and open the next.", finish_case)
        self.skip = button("Skip", "Leave this case out, and open the next.", lambda: session.guard(study.skip_case))
        self.learn = button(
            "Learn now", "Learn from the cases that are done.", lambda: session.guard(study.background.learn)
        )
        self.folder.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.activity.setMinimumWidth(90)
        self.cancel, self.bar = button("Cancel", "Stop learning.", session.learning.cancel), QProgressBar()
        self.table = button("Table…", "Write a row for each case and object.", lambda: self._export("table", ".csv"))
        self.sheet = button("Thumbnails…", "Write one picture of all cases.", lambda: self._export("cases", ".png"))

        self._naming, self._starting, self._working = QWidget(), QWidget(), QWidget()
        form_in(self._naming).addRow("Objects", self.objects)
        form = form_in(self._starting)
        form.addRow("Kind of data", self.kind.native)
        form.addRow(self.start)
        self._progress, column = row(self.activity, self.bar, self.cancel), column_in(self._working)
        for part in row(self.done, self.skip), self.problem, self.cases, self.note, self.report:
            column.addWidget(part, int(part is self.cases))
        column.addWidget(self._progress)
        column.addWidget(row(self.learn, self.table, self.sheet))
        for part in row(self.title, self.folder), self.sample, self._naming, self._starting:
            self.column.addWidget(part)
        self.column.addWidget(self._working, 100)
        self.column.addStretch(1)

        with suppress(ValueError):  # it is bound already
            session.viewer.bind_key(KEY, lambda _: session.attempt(finish_case))
        for signal in study.changed, session.changed:
            signal.connect(self.refresh)
        for runner in session.learning, study.background.drafting, study.files:
            runner.ticked.connect(self._show_progress)
        self.refresh()

    def open_folder(self, folder: Path) -> None:
        """One that holds no study yet waits for the names of its objects."""
        self._new_folder = None if (folder / FILE_NAME).exists() else folder
        if self._new_folder is None:
            self._open(folder)
        else:
            self.kind.show([(text, preset) for preset, text in KINDS.items()], likely_preset(Folder(folder)))
        self.objects.clear()
        self.refresh()

    def refresh(self) -> None:
        study, new = self.study, self._new_folder
        is_open = study.is_open and new is None
        if new:
            self.title.setText(f"A new study of {new.name}")
        else:
            self.title.setText(counts_in_words(study.rows).capitalize() if is_open else _INVITATION)
        self.sample.setVisible(not (is_open or new))
        self._starting.setVisible(new is not None)
        self._naming.setVisible(is_open or new is not None)
        self._working.setVisible(is_open)
        if is_open and not self.objects.hasFocus():
            self.objects.setText(", ".join(study.contents.setup.objects))
        self._show_cases()
        case = study.row
        self.problem.setText(study.problem)
        self.problem.setVisible(bool(self.problem.text()))
        if study.case != self._noted:
            self._write_note()
            self._noted = study.case
            self.note.setText(case.note if case else "")
        for control in self.note, self.skip:
            control.setEnabled(case is not None)
        self.done.setText(f"Done, next case ({KEY})" if case else f"Next case ({KEY})")
        self.report.setText(self._report())
        self._show_progress()

    def keep_in_front(self) -> None:
        if self.study.is_open and self.isVisible() and (place := self.dock()):
            place[1].raise_()

    def _report(self) -> str:
        report = self.study.contents.learning.report
        try:
            require_torch()
        except ContourTrackError as error:
            return f"{report} {explain(error)}".strip()
        return report or f"Once {FEWEST} cases are done, it learns from them and drafts the rest."

    def _show_cases(self) -> None:
        rows, case = self.study.rows, self.study.case
        if (rows, case) == self._listed:
            return
        bar = self.cases.verticalScrollBar()
        assert bar is not None
        self._listed, scrolled = (rows, case), bar.value()
        self.cases.clear()
        self.cases.addTopLevelItems([_item(each, each.stack == case) for each in rows])
        self.cases.doItemsLayout()  # type: ignore[attr-defined]  # the stubs lack it
        bar.setValue(scrolled)

    def _show_progress(self) -> None:
        study, learning = self.study, self.session.learning
        doing = [runner.activity for runner in (learning, study.files, study.background.drafting) if runner.busy]
        self.activity.setText(f"{doing[0]}…" if doing else "")
        self._progress.setVisible(bool(doing))
        for part in self.bar, self.cancel:
            part.setVisible(learning.busy)
        self.bar.setValue(int(100 * (learning.share or 0)))
        self.learn.setEnabled(not learning.busy)

    def _ask(self) -> None:
        if folder := ask_for_folder(self, "Open a folder of stacks"):
            self.open_folder(folder)

    def _open_sample(self) -> None:
        folder = Path(tempfile.mkdtemp(prefix="contourtrack-")) / "patients"
        if self.session.guard(lambda: samples.study(folder)):
            self._open(folder, objects=["kidney"], preset="slices")

    def _open(self, folder: Path, **options: Any) -> None:
        open_widget(self.session.viewer, "Track")
        if self.session.guard(lambda: self.study.open_folder(folder, **options)):
            self._new_folder = None

    def _name_objects(self) -> None:
        names = [name.strip() for name in self.objects.text().split(",") if name.strip()]
        self.objects.clearFocus()
        if self._new_folder:
            self._open(self._new_folder, objects=names, preset=self.kind.value)
        else:
            self.session.guard(lambda: self.study.change_objects(names))
        self.refresh()

    def _write_note(self) -> None:
        case = self._noted
        if case and self.note.isModified():
            self.note.setModified(False)
            self.note.clearFocus()  # or the next key would go into the note
            self.session.guard(lambda: self.study.write_note(case, self.note.text()))

    def _go_to(self, item: QTreeWidgetItem) -> None:
        case = item.text(0)
        self.cases.clearFocus()
        self.session.guard(lambda: self.study.go_to_case(case))

    def _export(self, name: str, suffix: str) -> None:
        if path := ask_to_save(self, "Export the study", name, [suffix], self.study.folder / f"{name}{suffix}"):
            self.session.guard(lambda: self.study.export(path))


def _case_list() -> QTreeWidget:
    cases = QTreeWidget()
    cases.setHeaderLabels(_COLUMNS)
    cases.setRootIsDecorated(False)
    cases.setUniformRowHeights(True)
    cases.setTextElideMode(Qt.TextElideMode.ElideMiddle)
    cases.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click leaves the keys with the canvas
    cases.setMinimumHeight(70)
    cases.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Ignored)  # it takes the room that is left
    header = cases.header()
    assert header is not None
    header.setStretchLastSection(False)
    header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
    header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
    return cases


def _item(case: Row, in_view: bool) -> QTreeWidgetItem:
    doubt = "" if case.doubt is None else f"{case.doubt:.2f}"
    item = QTreeWidgetItem([case.stack, case.state, f"{doubt} ⚠" if case.warning else doubt])
    font = item.font(0)
    font.setBold(in_view)
    for column in range(len(_COLUMNS)):
        item.setFont(column, font)
        item.setToolTip(column, tooltip(" ".join(filter(None, (f"{case.stack}:", case.warning, case.note)))))
        if case.warning:
            item.setForeground(column, QColor(_AMBER))
    return item
