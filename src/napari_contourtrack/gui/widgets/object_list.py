"""The objects: select, hide, rename, colour, merge and delete."""

from __future__ import annotations

from functools import partial
from typing import Any

from qtpy.QtCore import QItemSelectionModel, Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QAbstractItemView, QColorDialog, QListWidget, QListWidgetItem, QWidget

from napari_contourtrack.gui.actions import objects
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.parts import button, column_in, row, swatch, tooltip

_CHECKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ObjectList(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: list[int] = []
        self._shown: Any = None
        self.items = QListWidget()
        self.items.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.items.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.items.setEditTriggers(QAbstractItemView.EditTrigger.DoubleClicked)
        self.items.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # or it would swallow the keys
        self.items.setUniformItemSizes(True)
        self.items.itemSelectionChanged.connect(self._on_selected)
        self.items.itemChanged.connect(self._on_edited)
        self.rename = button("Rename", "Name the selected object. A double click does that too.", self._rename)
        self.colour = button("Colour…", "Choose the selected object's colour.", self._recolour)
        self.merge = button("Merge", "Make the selected objects one: the first.", partial(self._act, objects.merge))
        self.delete = button("Delete", "Delete the selected objects everywhere.", partial(self._act, objects.delete))
        column = column_in(self)
        column.addWidget(self.items)
        column.addWidget(row(self.rename, self.colour, self.merge, self.delete))
        session.changed.connect(self.refresh)
        self.refresh()

    @property
    def selected(self) -> list[int]:
        return sorted(self._listed[index.row()] for index in self.items.selectedIndexes())

    def refresh(self) -> None:
        current, chosen, document = self._session.current, self._session.selection.obj, self._session.document
        listed = sorted({*document.objects, chosen}) if current else []
        hidden, legend, selected = current.rendering.hidden if current else (), document.shown_legend, self.selected
        self.items.blockSignals(True)
        if listed != self._listed:
            self._listed, self._shown, selected = listed, None, []
            self.items.clear()
            for _ in listed:
                self.items.addItem(item := QListWidgetItem())
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        if (legend, hidden) != self._shown:
            self._shown = legend, hidden
            for place, obj in enumerate(listed):
                item = self._item(place)
                item.setText(legend.title(obj))
                item.setIcon(swatch(legend.colour(obj)))
                item.setCheckState(_CHECKS[obj not in hidden])
                item.setToolTip(tooltip(f"{legend.title(obj)} has the label {obj}. Untick it to hide it."))
        if listed and chosen not in selected:
            self.items.setCurrentRow(listed.index(chosen), QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self.items.blockSignals(False)
        count = len(self.selected)
        for control, able in ((self.rename, count == 1), (self.colour, count == 1), (self.delete, count > 0)):
            control.setEnabled(able)
        self.merge.setEnabled(len(listed) > 1)

    def _item(self, place: int) -> QListWidgetItem:
        item = self.items.item(place)
        assert item is not None
        return item

    def _on_selected(self) -> None:
        if (selected := self.selected) and self._session.selection.obj not in selected:
            self._session.attempt(objects.pick, selected[0])
        self.refresh()

    def _on_edited(self, item: QListWidgetItem) -> None:
        obj, name, shown = self._listed[self.items.row(item)], item.text(), item.checkState() == _CHECKS[True]
        self._shown = None  # a name that is refused, or tidied, must not stay as it was typed
        self._session.attempt(objects.rename, obj, name)
        self._session.attempt(objects.show, obj, shown)

    def _rename(self) -> None:
        self.items.editItem(self._item(self._listed.index(self.selected[0])))

    def _recolour(self) -> None:
        obj = self.selected[0]
        colour = QColorDialog.getColor(QColor(self._session.document.legend.colour(obj)), self)
        if colour.isValid():
            self._session.attempt(objects.recolour, obj, colour.name())

    def _act(self, action: Any) -> None:
        self._session.attempt(action, self.selected)
