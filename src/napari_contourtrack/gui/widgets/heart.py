"""The Heart tab: the report of a cine, or the beats of one plane."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
from qtpy.QtWidgets import QDoubleSpinBox, QMenu, QWidget

from napari_contourtrack.gui.actions import measuring
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.measured import listed, listed_report
from napari_contourtrack.gui.widgets.parts import caption, column_in, ignore_wheel, label, menu_button, row, tooltip
from napari_contourtrack.gui.widgets.tables import Table
from napari_contourtrack.measures.beats import beats
from napari_contourtrack.measures.heart_parts import parts_of
from napari_contourtrack.measures.heart_report import heart_report
from napari_contourtrack.measures.series_table import volumes
from napari_contourtrack.model.heart import LARGEST_BODY, PARTS, PHASES


class HeartPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._shown: Any = None
        self.table, self.body, self.hint = Table(), QDoubleSpinBox(), label()
        self.parts = menu_button("Parts", "Say which object is which part of the heart.", session, self._list_parts)
        self.phases = menu_button("Phases", "Choose end-diastole and end-systole.", session, self._list_phases)
        self.hint.setWordWrap(False)  # or the dock would grow a scroll bar
        self.body.setRange(0, LARGEST_BODY)
        self.body.setSingleStep(0.1)
        self.body.setSuffix(" m²")
        self.body.setSpecialValueText("Body m²")
        self.body.setKeyboardTracking(False)
        self.body.setToolTip(tooltip("The body's surface, for the volumes and the mass per square metre."))
        ignore_wheel(self.body)
        self.body.valueChanged.connect(lambda value: self._say(body_surface_m2=value or None))
        self._controls = row(self.parts, self.phases, self.body)
        column = column_in(self, margin=2)
        for widget in (self._controls, self.hint):
            column.addWidget(widget)
        column.addWidget(self.table, stretch=1)
        session.changed.connect(self.refresh)

    def refresh(self) -> None:
        """Only while it is in view, since the wall takes a moment to measure."""
        session, current, document = self._session, self._session.current, self._session.document
        self._controls.setVisible(document.timeline is not None)
        self.body.blockSignals(True)
        self.body.setValue(document.options.heart.body_surface_m2 or 0)
        self.body.blockSignals(False)
        if self.isHidden() or session.runner.busy or (current and not current.has_table):
            return
        if (version := current and current.table_version) == self._shown:
            return
        self._shown, rows, hint = version, pd.DataFrame(), "Press Track to measure the heart."
        if current and document.project and document.project.traits.cycle:
            project = current.described_project()
            if document.timeline:
                found = volumes(project, current.table)
                rows, hint = listed_report(heart_report(project, found)), ""
                if found["reaches_end"].any():
                    hint = "Not complete: it may go on beyond the slices."
            elif len(found := beats(project, current.table)):
                rows, hint = listed(found, document.legend), "Single-plane volumes need a long-axis view."
            else:
                hint = "No object shrinks enough to show a beat."
        self.table.show_rows(rows)
        self.hint.setText(hint)
        self.hint.setVisible(bool(hint))

    def _say(self, **values: Any) -> None:
        self._session.attempt(measuring.describe_heart, values)

    def _list_parts(self, menu: QMenu) -> None:
        document = self._session.document
        said = document.options.heart
        found = parts_of(self._session.required().described_project()) if document.project else said
        for part in PARTS:
            obj, title = getattr(found, part), part.replace("_", " ").capitalize()
            choices = menu.addMenu(caption(f"{title}: {document.name(obj)}" if obj else title))
            assert choices is not None
            for each in (None, *document.objects):
                text = caption(document.title(each)) if each else "Find it from the outlines"
                if entry := choices.addAction(text, partial(self._say, **{part: each})):
                    entry.setCheckable(True)
                    entry.setChecked(each == getattr(said, part))

    def _list_phases(self, menu: QMenu) -> None:
        timeline = self._session.document.timeline
        assert timeline is not None
        time = timeline.place(self._session.frame)[0]
        for phase in PHASES:
            menu.addAction(
                f"{phase.replace('_', '-').capitalize()} is time {time}", partial(self._say, **{phase: time})
            )
        menu.addAction("Find both from the volumes", partial(self._say, **dict.fromkeys(PHASES)))
