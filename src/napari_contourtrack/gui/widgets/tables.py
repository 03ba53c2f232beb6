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
_NUMBER = re.compile(r"((?:^-)?[0-9][0-9,]*(?:\.[0-9]+)?)")
_WIDEST_NAME = 100  # pixels
_WIDEST_MEASURE = 215


class Table(QTableView):
    """A click on a column's name sorts by it. `rows.frame` has the rows in the order in which they show."""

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
        top.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)
        self._top = top

    def show_rows(self, frame: pd.DataFrame) -> None:
        if frame is not self.rows.given:
            names, (name, order) = list(frame), self.rows.order
            self.rows.show(frame)
            self._top.blockSignals(True)  # the sorted column may have moved or gone
            self._top.setSortIndicator(names.index(name) if name in names else -1, order)
            self._top.blockSignals(False)
            self.resizeColumnsToContents()
            for place, name in enumerate(frame):
                if name in ("object", "name"):
                    self.setColumnWidth(place, min(self.columnWidth(place), _WIDEST_NAME))
                elif name == "measure":
                    self.setColumnWidth(place, min(self.columnWidth(place), _WIDEST_MEASURE))


def _key(column: pd.Series) -> pd.Series:
    """Some tables hold numbers as text, and names that end in one: "Object 9" comes before "Object 10"."""
    if not pd.api.types.is_string_dtype(column.dtype):
        return column
    ranks = {value: rank for rank, value in enumerate(sorted(column.dropna().unique(), key=_in_natural_order))}
    return column.map(ranks).mask(column == "")


def _in_natural_order(value: object) -> list[Any]:
    parts = _NUMBER.split(str(value).casefold())
    return [float(part.replace(",", "")) if place % 2 else part for place, part in enumerate(parts)]


class _Rows(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.given = self.frame = pd.DataFrame()
        self.columns: list[Any] = []
        self.titles: dict[str, str] = {}  # of the columns that are not shown under their names
        self.order: tuple[Any, Qt.SortOrder] = None, Qt.SortOrder.AscendingOrder

    def show(self, frame: pd.DataFrame) -> None:
        """Rows that tie keep the order in which they were given, and those with no value come last."""
        name, order = self.order
        self.beginResetModel()
        self.given = self.frame = frame
        if name in frame:
            self.frame = frame.sort_values(
                name, ascending=order == Qt.SortOrder.AscendingOrder, kind="stable", key=_key
            )
        self.columns = [column.array for _, column in self.frame.items()]
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.order = self.given.columns[column] if 0 <= column < len(self.columns) else None, order
        self.show(self.given)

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
        if role != Qt.ItemDataRole.DisplayRole or orientation != Qt.Orientation.Horizontal:
            return None
        name = str(self.frame.columns[section])
        return self.titles.get(name, name.replace("_", " "))
