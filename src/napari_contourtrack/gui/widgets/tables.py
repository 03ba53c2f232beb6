"""A table that shows a data frame, however long."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd
from qtpy.QtCore import QAbstractTableModel, QModelIndex, Qt
from qtpy.QtWidgets import QAbstractItemView, QTableView

from napari_contourtrack.gui.state.series import number
from napari_contourtrack.gui.widgets.parts import tooltip

_DEGREES = re.compile("(^|_)(lon|lat)(gitude_deg|itude_deg)?$")  # three digits would be a hundred kilometres
_WIDEST_NAME = 100  # pixels
_WIDEST_MEASURE = 215


class Table(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.rows = _Rows()
        self.setModel(self.rows)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setWordWrap(False)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        side, top = self.verticalHeader(), self.horizontalHeader()
        assert side is not None and top is not None
        side.hide()
        side.setDefaultSectionSize(20)
        top.setResizeContentsPrecision(20)
        top.setDefaultSectionSize(40)

    def show_rows(self, frame: pd.DataFrame) -> None:
        if frame is not self.rows.frame:
            self.rows.beginResetModel()
            self.rows.frame = frame
            self.rows.columns = [column.array for _, column in frame.items()]
            self.rows.endResetModel()
            self.resizeColumnsToContents()
            for place, name in enumerate(frame):
                if name in ("object", "name"):
                    self.setColumnWidth(place, min(self.columnWidth(place), _WIDEST_NAME))
                elif name == "measure":
                    self.setColumnWidth(place, min(self.columnWidth(place), _WIDEST_MEASURE))


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.frame = pd.DataFrame()
        self.columns: list[Any] = []

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.frame)

    def columnCount(self, parent: QModelIndex | None = None) -> int:
        return len(self.columns)

    def data(self, index: QModelIndex, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        value = self.columns[index.column()][index.row()]
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(value) if isinstance(value, str) else None
        if isinstance(value, float) and _DEGREES.search(str(self.frame.columns[index.column()])):
            return "" if pd.isna(value) else f"{value:.2f}"
        return number(value) if isinstance(value, float) else str(value)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        wanted = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return str(self.frame.columns[section]).replace("_", " ") if wanted else None
