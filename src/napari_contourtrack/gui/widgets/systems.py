"""The Systems tab: the lifetime of each cloud system, or their merges and splits."""

from __future__ import annotations

from typing import Any

from qtpy.QtCore import QModelIndex, Qt
from qtpy.QtWidgets import QCheckBox, QWidget

from napari_contourtrack.gui.actions import measuring, reviewing
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.storms import listed_systems
from napari_contourtrack.gui.widgets.parts import button, column_in, row
from napari_contourtrack.gui.widgets.tables import Table
from napari_contourtrack.measures.lineage import events_table


class SystemsPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: Any = None
        self.table, self.events = Table(), QCheckBox("Merges and splits")
        self.events.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.events.toggled.connect(lambda _: self.refresh())
        self.measure = button("Measure", "Add each system's coldest temperature.", self._measure)
        column = column_in(self, margin=2)
        column.addWidget(row(self.events, self.measure))
        column.addWidget(self.table)
        self.table.clicked.connect(self._go_to_row)

    def refresh(self) -> None:
        current = self._session.current
        if not (current and current.document.cold_cloud):
            return
        measured = current.measured
        if self._shown != (shown := (current.table_version, measured, self.events.isChecked())):
            self._shown, project = shown, current.described_project()
            if self.events.isChecked():
                rows = events_table(project)
            else:
                rows = listed_systems(project, current.table, measured.summary if measured else None)
            self.table.show_rows(rows)

    def _measure(self) -> None:
        self._session.attempt(measuring.measure)

    def _go_to_row(self, index: QModelIndex) -> None:
        chosen = self.table.rows.frame.iloc[index.row()]
        frame, obj = ("frame", "target") if "frame" in chosen else ("first_frame", "object")
        self._session.attempt(reviewing.go_to, int(chosen[frame]), int(chosen[obj]))
