"""The Storm tab: the track as meteorologists list it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd
from qtpy.QtWidgets import QDoubleSpinBox, QWidget

from napari_contourtrack.geo.infrared import scale_named
from napari_contourtrack.gui.actions import storms
from napari_contourtrack.gui.dialogs import ask_to_open
from napari_contourtrack.gui.layers.infrared import is_in_infrared_colours
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.storms import listed_track
from napari_contourtrack.gui.widgets.parts import button, column_in, ignore_wheel, row, tooltip
from napari_contourtrack.gui.widgets.tables import Table
from napari_contourtrack.io.storm_track import storm_track
from napari_contourtrack.model.storm import CENTRE_COLUMNS, TrackOptions

_USUAL = -200.0  # the lowest value of the box, which stands for the usual threshold


class StormPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: Any = None
        self.table, self.threshold = Table(), QDoubleSpinBox()
        self.threshold.setRange(_USUAL, 65535)
        self.threshold.setDecimals(1)
        self.threshold.setValue(_USUAL)
        self.threshold.setKeyboardTracking(False)
        self.threshold.setToolTip(tooltip("The cold area is what is colder than this, in the image's own values."))
        ignore_wheel(self.threshold)
        self.measure = button("Measure", "Add the shield's temperatures and its cold area.", self._measure)
        self.compare = button("Best track…", "Compare with IBTrACS, HURDAT2, ATCF or CSV.", self._compare)
        column = column_in(self, margin=2)
        column.addWidget(row(self.threshold, self.measure, self.compare))
        column.addWidget(self.table)
        self.threshold.valueChanged.connect(self._take_threshold)

    def refresh(self) -> None:
        """What needs no pixels. The rest waits for Measure, since it reads every frame."""
        current, project = self._session.current, self._session.document.project
        if current and project and self._shown != current.table_version and CENTRE_COLUMNS[0] in current.table:
            self._shown, chosen = current.table_version, current.track_options.colder_than
            has_unit = is_in_infrared_colours(current.image) or scale_named(project.stack.value_unit)
            self.threshold.setSpecialValueText("235 K" if has_unit else "Threshold")
            self.threshold.setValue(_USUAL if chosen is None else chosen)
            self._show(storm_track(current.described_project(), TrackOptions(), clouds=False, rows=current.table))

    def _show(self, track: pd.DataFrame) -> None:
        self.table.show_rows(listed_track(track))

    def _take_threshold(self, value: float) -> None:
        if current := self._session.current:
            current.track_options = replace(current.track_options, colder_than=None if value == _USUAL else value)

    def _measure(self, **changes: Any) -> None:
        self.threshold.interpretText()
        options = replace(self._session.required().track_options, **changes)
        self._session.attempt(storms.measure, options, self._show)

    def _compare(self) -> None:
        if path := ask_to_open(self, "Compare with a best track"):
            self._measure(best_track=path)
