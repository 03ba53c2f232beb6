"""The Review widget: see where the result is doubtful, mend it, and write it out."""

from __future__ import annotations

from functools import partial
from typing import Any

from qtpy.QtCore import QModelIndex, Qt
from qtpy.QtWidgets import QCheckBox, QMenu, QSizePolicy, QTabWidget

from napari_contourtrack.gui.actions import files, mending, reviewing, tracking
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.widgets.dialogs import ask_to_save
from napari_contourtrack.gui.widgets.parts import Panel, button, label, row, theme_of, tooltip
from napari_contourtrack.gui.widgets.plots import Plots
from napari_contourtrack.gui.widgets.tables import Table
from napari_contourtrack.gui.work.series import series_of, volume_rows
from napari_contourtrack.gui.work.study import Study
from napari_contourtrack.io import exports
from napari_contourtrack.io.saved.project import SUFFIX
from napari_contourtrack.model.volumes import volumes_from

_REDRAW_MS = 400


class ReviewWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session, make = self.session, self.button
        self._plotted: Any = None
        self.plots, self.table, self.volumes, self.tabs = Plots(), Table(), Table(), QTabWidget()
        for name, page in (("Plot", self.plots), ("Table", self.table), ("Volumes", self.volumes)):
            self.tabs.addTab(page, name)
        self.particles = QCheckBox("Particles")
        self.particles.setToolTip(tooltip("Show the outlines that the tracker weighed up on this frame."))
        self.particles.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.setCornerWidget(self.particles)
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(170)
        self.here = label()
        self.here.setWordWrap(False)

        self.next = make("Next frame to check (N)", "Go where an outline would help most.", reviewing.next_to_check)
        self.brush = make("Brush", "Paint what is missing.", mending.use_brush)
        self.eraser = make("Eraser", "Rub out what does not belong.", mending.use_brush, "erase")
        self.vertices = make("Drag vertices", "Mend the outline by its vertices.", mending.use_vertices)
        self.keep = make(
            "Make keyframe (K)", "Keep this frame as it is now, and track again around it.", tracking.make_keyframe
        )
        self.remove = make("Remove", "Remove this keyframe, and track again across it.", tracking.remove_keyframe)
        self.undo = make("Undo (U)", "Take back the last tracking. Your edits are kept.", tracking.undo)
        self.save = button("Save project…", "Save everything, to go on later.", self._save)
        self.export = button("Export", "Write the result for other programs.")
        self.export.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(partial(self._list_exports, menu))

        self.column.addWidget(self.tabs, stretch=1)
        tools, keys = row(self.brush, self.eraser, self.vertices), row(self.keep, self.remove, self.undo)
        for widget in (self.here, self.next, tools, keys, row(self.save, self.export)):
            self.column.addWidget(widget)

        self._redraw = debounced(self, _REDRAW_MS, self._show_numbers)
        self.plots.clicked.connect(partial(session.attempt, reviewing.go_to))
        self.table.clicked.connect(self._go_to_row)
        self.tabs.currentChanged.connect(self._show_numbers)
        self.particles.toggled.connect(partial(session.attempt, reviewing.show_particles))
        session.changed.connect(self.refresh)
        session.moved.connect(self._show_frame)
        session.restyled.connect(self._restyle)
        self._restyle()

    def refresh(self) -> None:
        study = self.session.study
        tracked = bool(study and study.draft.project)
        for control in (
            self.tabs,
            self.next,
            self.brush,
            self.eraser,
            self.vertices,
            self.keep,
            self.save,
            self.export,
        ):
            control.setEnabled(tracked)
        self.undo.setEnabled(bool(study and study.history))
        self._show_frame()
        if not self.session.runner.busy:
            self._show_numbers()
        elif not self._redraw.isActive():
            self._redraw.start()

    def _restyle(self) -> None:
        self.plots.restyle(theme_of(self.session))
        self._plotted = None
        self.refresh()

    def _show_frame(self) -> None:
        study, obj = self.session.study, self.session.choice.obj
        if study is None or study.draft.project is None:
            self.here.setText("There is no result yet.")
            self.remove.setEnabled(False)
            return
        frame = self.session.frame
        is_keyframe = obj in study.draft.project.keyframes.get(frame, {})
        self.here.setText(f"Frame {frame}, object {obj}: {_state(study, frame, obj, is_keyframe)}")
        self.remove.setEnabled(is_keyframe)
        self.plots.show_frame(frame)

    def _show_numbers(self) -> None:
        session, study = self.session, self.session.study
        project = study and study.draft.project
        table = study.table if study and not session.runner.busy else None
        shown = project, id(table), session.choice.obj, self.tabs.currentIndex()
        if shown == self._plotted:
            return
        self._plotted = shown
        series, unit = series_of(project, table) if project else ({}, "pixels")
        self.plots.show_series(series, session.choice.obj, unit)
        if study and project and table is not None:
            volumes = volumes_from(table, study.draft.scaled(project).stack)
            self.tabs.setTabVisible(2, not volumes.empty and project.preset in (None, "slices"))
            self.volumes.show_rows(volume_rows(volumes))
            self.table.show_rows(table)

    def _go_to_row(self, index: QModelIndex) -> None:
        frame, obj = (int(self.table.rows.frame[name].iloc[index.row()]) for name in ("frame", "object"))
        self.session.attempt(reviewing.go_to, frame, obj)

    def _list_exports(self, menu: QMenu) -> None:
        menu.clear()
        project = self.session.tracked_study().draft.project
        more = exports.image_names(project) if project else []
        formats = exports.formats_for(project) if project else []
        for what in dict.fromkeys([*exports.IMAGES, *more, *(w for known in formats for w in known.holds)]):
            menu.addSeparator()
            for known in formats:
                if what in known.holds or (what in more and known.holds == exports.IMAGES):
                    text = known.name if what == "overlay" else f"{what.capitalize()} as {known.name}"
                    menu.addAction(f"{text}…", partial(self._export, what, known))

    def _export(self, what: str, known: exports.Format) -> None:
        name = f"{self.session.choice.required_image().name}-{what}"
        if path := ask_to_save(self, f"Export the {what}", name, known.suffixes):
            self.session.attempt(files.export, path, what)

    def _save(self) -> None:
        if path := ask_to_save(self, "Save the project", self.session.choice.required_image().name, [SUFFIX]):
            self.session.attempt(files.save_project, path)


def _state(study: Study, frame: int, obj: int, is_keyframe: bool) -> str:
    record = study.draft.records(frame).get(obj)
    if (frame, obj) in study.draft.edits:
        return "edited, not tracked yet"
    if record is None:
        return "not tracked"
    if is_keyframe:
        return "keyframe" if record.outline else "keyframe, absent"
    return f"confidence {record.measures.confidence:.2f}" if record.outline else record.status.value
