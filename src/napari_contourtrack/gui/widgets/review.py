"""The Review widget: see where the result is doubtful, mend it, and write it out."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from qtpy.QtCore import QModelIndex, Qt
from qtpy.QtWidgets import QCheckBox, QMenu, QSizePolicy, QTabWidget, QWidget

from napari_contourtrack.gui.actions import (
    clicking,
    files,
    links,
    mending,
    objects,
    reviewing,
    storms,
    three_d,
    tracking,
)
from napari_contourtrack.gui.dialogs import ask_to_save
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.measured import plottable, with_column
from napari_contourtrack.gui.state.notes import MENDING
from napari_contourtrack.gui.state.series import Series, date_labels, series_of, volume_rows
from napari_contourtrack.gui.state.volume_curves import curves_and_rows
from napari_contourtrack.gui.widgets.heart import HeartPage
from napari_contourtrack.gui.widgets.lineage import Lineage
from napari_contourtrack.gui.widgets.object_list import ObjectList
from napari_contourtrack.gui.widgets.parts import (
    WIDTH,
    Chooser,
    Panel,
    column_in,
    elided,
    label,
    menu_button,
    row,
    theme_of,
    tooltip,
)
from napari_contourtrack.gui.widgets.plots import Plots, plotted_objects
from napari_contourtrack.gui.widgets.storm import StormPage
from napari_contourtrack.gui.widgets.summary import SummaryPage
from napari_contourtrack.gui.widgets.systems import SystemsPage
from napari_contourtrack.gui.widgets.tables import Table
from napari_contourtrack.io import exports
from napari_contourtrack.measures.volumes import volumes_from
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.suggest import lost

_REDRAW_MS = 400
_EDGES = 30  # pixels of the dock's width, with a scroll bar
_OF_ONE_KIND = (
    exports.TRACK,
    "lineage",
    "heart_report",
    "cardiac_function",
    "beats",
)  # exports that come first where they apply
_CLEAN_UP = (
    ("Keep only this piece, on this {}", objects.keep_piece, False),
    ("Keep only this piece, on all {}s", objects.keep_piece, True),
    ("Fill holes on this {}", objects.fill_holes, False),
    ("Fill holes on all {}s", objects.fill_holes, True),
)


class ReviewWidget(Panel):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session, make = self.session, self.button
        self._listed: Any = None
        self._plotted: Any = None
        self._curves: dict[int, Series] = {}
        self._volume_unit = ""
        self.plots, self.table, self.volumes, self.objects = Plots(), Table(), Table(), ObjectList(session)
        self.tabs = QTabWidget()
        self._column: str | None = None
        self.plotted = Chooser("What the lower plot shows. Measure, under Summary, adds more.", self._plot_column)
        self.everyone = QCheckBox("All objects")
        self.everyone.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.plot_page, self.summary, self.heart = QWidget(), SummaryPage(session), HeartPage(session)
        plot_column = column_in(self.plot_page)
        plot_column.setSpacing(0)
        plot_column.addWidget(self.plots, stretch=1)
        plot_column.addWidget(row(self.plotted.native, self.everyone))
        pages: list[QWidget] = [self.plot_page, self.table, self.heart, self.volumes, self.summary, self.objects]
        for name, page in zip(("Plot", "Table", "Heart", "Volumes", "Summary", "Objects"), pages, strict=True):
            self.tabs.addTab(page, name)
        self.storm = StormPage(session)
        self.tabs.setTabVisible(self.tabs.insertTab(2, self.storm, "Storm"), False)
        self.systems = SystemsPage(session)
        self.tabs.setTabVisible(self.tabs.insertTab(1, self.systems, "Systems"), False)
        self.lineage = Lineage(session)
        self.tabs.insertTab(1, self.lineage, "Lineage")
        self.tabs.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.tabs.setMinimumHeight(140)
        self.particles = QCheckBox("Particles")
        self.particles.setToolTip(tooltip("Show the outlines that the tracker weighed up here."))
        self.particles.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.particles.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.tabs.setCornerWidget(self.particles)
        self.particles.hide()
        self.here = label()
        self.here.setWordWrap(False)

        self.next = make("", "Go where a correction would help most.", reviewing.next_to_check)
        self.solid = make("3-D", "Look at the result in 3-D, or go back.", three_d.toggle_3d)
        self.solid.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.centre = make("Centre", "Click where the storm's centre is on this frame.", storms.ask_for_centre)
        self.centre.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.click = make("Click", MENDING, clicking.use_clicks)
        self.brush = make("Brush", "Paint what is missing.", mending.use_brush)
        self.eraser = make("Eraser", "Rub out what does not belong.", mending.use_brush, "erase")
        self.vertices = make("Vertices", "Drag the outline's vertices.", mending.use_vertices)
        tip = "Keep only one piece of the object, or fill its holes."
        self.clean = menu_button("Clean up", tip, session, self._list_cleanings)
        self.keep = make(
            "Make keyframe (K)", "Keep this outline as it is now, and track again around it.", tracking.make_keyframe
        )
        self.remove = make("Remove", "Remove this keyframe, and track again across it.", tracking.remove_keyframe)
        self.export = menu_button("Export", "Write the result for other programs.", session, self._list_exports)

        self.column.addWidget(self.tabs, stretch=1)
        tools = row(self.click, self.brush, self.eraser, self.vertices, self.clean)
        keys = row(self.keep, self.remove, self.export)
        for widget in (self.here, row(self.next, self.centre, self.solid), tools, keys):
            self.column.addWidget(widget)

        self._redraw = debounced(self, _REDRAW_MS, self._show_numbers)
        self.plots.clicked.connect(partial(session.attempt, reviewing.go_along_plot))
        self.table.clicked.connect(self._go_to_row)
        self.tabs.currentChanged.connect(self._show_numbers)
        self.tabs.currentChanged.connect(lambda _: self.heart.refresh())
        self.everyone.toggled.connect(lambda _: self._show_numbers())
        self.particles.toggled.connect(partial(session.attempt, reviewing.show_particles))
        session.changed.connect(self.refresh)
        session.moved.connect(self._show_frame)
        session.moved.connect(self._follow_slice)
        session.restyled.connect(self._restyle)
        self._restyle()

    def show_result(self) -> None:
        """On the page that says most about it."""
        self.refresh()
        pages = self.systems, self.lineage, self.plot_page
        self.tabs.setCurrentWidget(next(filter(self._offers, pages)))

    def show_plot(self) -> None:
        self.tabs.setCurrentWidget(self.plot_page)

    def show_objects(self) -> None:
        self.tabs.setCurrentWidget(self.objects)

    def refresh(self) -> None:
        document = self.session.document
        for control in (self.next, self.solid, self.brush, self.eraser, self.vertices, self.keep, self.export):
            control.setEnabled(document.project is not None)
        self.centre.setVisible((document.project or document.options).traits.storms)
        self._offer(self.heart, document.options.traits.cycle)
        self._offer(self.lineage, document.has_lineage)
        self._offer(self.systems, document.cold_cloud is not None)
        for control in (self.click, self.clean):
            control.setEnabled(document.has_outlines)
        self.next.setText(f"Next {'place' if document.is_volume else document.frame_word} to check (N)")
        self.solid.setText("3-D" if self.session.viewer.dims.ndisplay == 2 else "2-D")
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
        document, obj = self.session.document, self.session.selection.obj
        if document.project is None:
            self.here.setText("There is no result yet.")
            self.remove.setEnabled(False)
            return
        frame = self.session.frame
        place, state = f"{document.place(frame).capitalize()}, ", f": {_state(document, frame, obj)}"
        room = max(self.width(), WIDTH) - _EDGES - self.here.fontMetrics().horizontalAdvance(place + state)
        self.here.setText(place + elided(document.name(obj), self.here, room) + state)
        self.remove.setEnabled((frame, obj) in document.keyframes)
        self.plots.show_frame(document.timeline.place(frame)[0] if document.timeline else frame)

    def _show_numbers(self) -> None:
        session, current = self.session, self.session.current
        table = None
        if current and not session.runner.busy and current.has_table:
            table = current.measured.measurements if current.measured else current.table
        numbers = current and (current.table_version, current.measured), table is None
        if numbers != self._listed:
            self._listed = numbers
            self._show_tables(table)
        choices = session.selection.obj, self._column, self.everyone.isChecked(), self._slice()
        if (numbers, choices) != self._plotted:
            self._plotted = numbers, choices
            self._show_plots(table)

    def _show_tables(self, table: pd.DataFrame | None) -> None:
        """`table` is None during a run, and while a long one is being made. The old rows stay until then."""
        current, document = self.session.current, self.session.document
        project = document.project
        if not self.session.runner.busy:
            self.particles.setVisible(has_particles := project is not None and _has_particles(project))
            self.particles.setChecked(has_particles and self.particles.isChecked())
        if current is None or table is None:
            return
        self._offer(self.storm, bool(project and project.traits.storms and not document.timeline))
        self.table.rows.titles = {} if document.timeline else {"frame": document.frame_word}
        self.table.show_rows(table if project else table[[]])
        if project and document.timeline:
            self._curves, self._volume_unit, rows = curves_and_rows(current.described_project(), table)
            self.volumes.show_rows(rows)
            return self._offer(self.volumes, not project.traits.cycle)  # there is room for this tab or the heart's
        self.storm.refresh()
        self.systems.refresh()
        volumes = volumes_from(table, current.described_stack()) if project else table
        self._offer(self.volumes, bool(project and not volumes.empty and project.traits.slices is not False))
        if project and self._offers(self.volumes):
            self.volumes.show_rows(volume_rows(volumes, document, lost(project)))

    def _show_plots(self, table: pd.DataFrame | None) -> None:
        session, current, project = self.session, self.session.current, self.session.document.project
        times = None
        if current is None or project is None:
            self._plot({}, table, "Area", "Area in pixels")
        elif session.document.timeline:  # a volume needs all of its slices, so there is none during a run
            series, unit = ({}, "voxels") if table is None else (self._curves, self._volume_unit)
            self._plot(series, table, "Volume", f"Volume over time in {unit}")
        else:
            plotted = plotted_objects(project.objects, session.selection.obj, self.everyone.isChecked())
            series, unit = series_of(project, table, plotted)
            self._plot(series, table, "Area", f"Area in {unit}")
            times = current.described_stack().times
        self.plots.show_dates(date_labels(times))

    def _plot(self, series: dict[int, Series], table: pd.DataFrame | None, usual: str, caption: str) -> None:
        """The `usual` size, or the column that the user has chosen, if the table has it."""
        columns = plottable(table) if table is not None and series else []
        column, caption = self._column if self._column in columns else None, f"{caption}, with its 90% interval"
        self.plotted.show([(usual, None), *((_words(name), name) for name in columns)], column)
        if table is not None and column:
            index = self._slice()
            series = with_column(series, table if index is None else table[table["slice"] == index], column)
            caption = _words(column) + ("" if index is None else f" on slice {index}, over time")
        legend = self.session.document.shown_legend
        self.plots.show_series(series, self.session.selection.obj, caption, legend, self.everyone.isChecked())

    def _plot_column(self, column: str | None) -> None:
        self._column = column
        self._show_numbers()

    def _slice(self) -> int | None:
        """Of volumes through time, the one whose column is plotted."""
        timeline = self.session.document.timeline
        return timeline.place(self.session.frame)[1] if timeline and self._column else None

    def _follow_slice(self) -> None:
        if self._slice() is not None:
            self._show_numbers()

    def _offer(self, page: QWidget, applies: bool) -> None:
        """A page that is about one kind of data shows only for that kind."""
        if not applies and self.tabs.currentWidget() is page:
            self.show_plot()
        self.tabs.setTabVisible(self.tabs.indexOf(page), applies)

    def _offers(self, page: QWidget) -> bool:
        return self.tabs.isTabVisible(self.tabs.indexOf(page))

    def _go_to_row(self, index: QModelIndex) -> None:
        frame, obj = (int(self.table.rows.frame[name].iloc[index.row()]) for name in ("frame", "object"))
        self.session.attempt(links.pick, frame, obj)

    def _list_cleanings(self, menu: QMenu) -> None:
        session = self.session
        for text, action, everywhere in _CLEAN_UP:
            menu.addAction(text.format(session.document.frame_word), partial(session.attempt, action, everywhere))

    def _list_exports(self, menu: QMenu) -> None:
        project = replace(self.session.result(), stack=self.session.required().described_stack())
        formats, more = exports.suited_formats(project), exports.image_names(project)
        applies = {
            "lineage": self._offers(self.lineage),
            "events": bool(project.linked or project.parents),
            "repairs": bool(project.linked),
            "volumes": self._offers(self.volumes) or bool(project.stack.geometry.timeline),
            "surfaces": self._offers(self.volumes),
            **dict.fromkeys(("cardiac_function", "heart_report", "beats"), project.traits.cycle),
        }
        held = [what for known in formats for what in known.holds if applies.get(what, True)]
        for what in dict.fromkeys([*(what for what in held if what in _OF_ONE_KIND), *exports.IMAGES, *more, *held]):
            menu.addSeparator()
            for known in formats:
                if what in known.holds or (what in more and known.holds == exports.IMAGES):
                    text = known.name if what == "overlay" else f"{_words(what).capitalize()} as {known.name}"
                    menu.addAction(f"{text}…", partial(self._export, what, known))

    def _export(self, what: str, known: exports.Format) -> None:
        name = f"{self.session.required().name}-{what}"
        if path := ask_to_save(self, f"Export the {_words(what)}", name, known.suffixes):
            self.session.attempt(files.export, path, what)


def _words(what: str) -> str:
    return what.replace("_", " ")


def _has_particles(project: Project) -> bool:
    records = (record for frame in project.records for record in project.records[frame].values())
    return "particles" in project.settings and any(record.extras.particles for record in records)


def _state(document: Document, frame: int, obj: int) -> str:
    record = document.records(frame).get(obj)
    if (frame, obj) in document.waiting:
        return "edited" if document.is_volume else "edited, press K"
    if (life := document.lives.get(obj)) and frame not in life and document.records(frame):
        return "not born yet" if frame < life[0] else "has divided"
    if record is None:
        return "not tracked"
    if (frame, obj) in document.keyframes:
        return "keyframe" if record.outline else "keyframe, absent"
    return f"confidence {record.measures.confidence:.2f}" if record.outline else record.status.value
