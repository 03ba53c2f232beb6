"""The Summary tab: a row per object, or the agreement with another rater."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
from qtpy.QtWidgets import QMenu, QWidget

from napari_contourtrack.gui.actions import measuring
from napari_contourtrack.gui.dialogs import ask_to_open
from napari_contourtrack.gui.layers.channels import further_channels
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.measured import listed
from napari_contourtrack.gui.widgets.parts import button, caption, column_in, label, menu_button, row
from napari_contourtrack.gui.widgets.tables import Table


class SummaryPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: Any = None
        self.table, self.hint = Table(), label("Press Measure for a summary of each object.")
        self.hint.setWordWrap(False)  # or the dock would grow a scroll bar
        self.measure = button("Measure", "It reads all of the stack, and changes no outline.", self._measure)
        self.channels = menu_button(
            "Channels", "Further images to measure. They take no part in tracking.", session, self._list_channels
        )
        self.compare = menu_button("Compare", "With another rater's labels.", session, self._list_raters)
        column = column_in(self, margin=2)
        for widget in (row(self.measure, self.channels, self.compare), self.hint):
            column.addWidget(widget)
        column.addWidget(self.table, stretch=1)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        """Numbers go as soon as the result is no longer the one that they are of."""
        current, document = self._session.current, self._session.document
        for control in (self.measure, self.channels, self.compare):
            control.setEnabled(document.project is not None)
        measured = current and current.measured
        if (shown := (current and current.table_version, measured)) != self._shown:
            self._shown = shown
            self._show(measured.summary if measured else None)

    def _show(self, rows: pd.DataFrame | None) -> None:
        self.hint.setVisible(rows is None)
        self.table.show_rows(pd.DataFrame() if rows is None else listed(rows, self._session.document.legend))

    def _measure(self) -> None:
        self._session.attempt(measuring.measure)

    def _list_channels(self, menu: QMenu) -> None:
        session, current = self._session, self._session.required()
        for name in further_channels(session.viewer.layers, current.channels, current.layout):
            entry = menu.addAction(caption(name))
            assert entry is not None
            entry.setCheckable(True)
            entry.setChecked(name not in current.unmeasured)
            entry.toggled.connect(partial(session.attempt, measuring.tick_channel, name))
        if menu.isEmpty() and (entry := menu.addAction("No other image lies on this one")):
            entry.setEnabled(False)

    def _list_raters(self, menu: QMenu) -> None:
        for layer in measuring.other_raters(self._session):
            menu.addAction(
                caption(layer.name), partial(self._session.attempt, measuring.compare_with, layer, self._show)
            )
        menu.addAction("A file of outlines, or a project…", self._compare_with_file)

    def _compare_with_file(self) -> None:
        if path := ask_to_open(self, "Compare with another rater"):
            self._session.attempt(measuring.compare_with, path, self._show)
