"""The axis, the range, the method and its settings."""

from __future__ import annotations

from functools import partial
from typing import Any

from magicgui.widgets import SpinBox
from qtpy.QtCore import QPoint, QRect, QSize, Qt
from qtpy.QtWidgets import QDialog, QLabel, QScrollArea, QSizePolicy, QWidget

from napari_contourtrack.gui.actions import files
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import choose_axis
from napari_contourtrack.gui.dialogs import ask_to_open, ask_to_save
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.layers.source import time_and_slices
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.widgets.parts import (
    WIDTH,
    Chooser,
    button,
    column_in,
    form_in,
    ignore_wheel,
    label,
    row,
    tooltip,
)
from napari_contourtrack.gui.widgets.settings_form import SettingsForm
from napari_contourtrack.methods import METHODS, find_method

_HEIGHT, _GAP = 520, 12  # pixels
_BOTH = -1  # among the axes to choose from: slices and time together


class Advanced(QDialog):
    """A window of its own, beside the docks: on a laptop they have no room to spare.

    It is filled when it is opened, since that imports the method.
    """

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Tool)
        self._session, attempt = session, session.attempt
        self.toggle = button("Advanced…", "The axis, the range, the method and its settings.", self._open_or_close)
        self.axis = axis_chooser(session)
        self.first, self.last = (SpinBox(max=2**31 - 1, tooltip=f"The {end} to track.") for end in ("first", "last"))
        self.seed = SpinBox(max=2**31 - 1, tooltip=tooltip("The same seed gives the same result."))
        self.method = Chooser("", lambda name: session.choose_options(method=name, settings={}))
        self.summary, self.settings = label(), SettingsForm(partial(attempt, _choose_setting))
        for box in (self.first, self.last, self.seed):
            ignore_wheel(box.native)
            box.native.setKeyboardTracking(False)
            box.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for box in (self.first, self.last):
            box.changed.connect(self._choose_frames)
        self.seed.changed.connect(lambda seed: session.choose_options(seed=seed))
        self.save = button("Save…", "Save the method and its settings to a file.", self._save)
        self.load = button("Load…", "Load a method and its settings from a file.", self._load)
        self.reset = button("Reset", "Go back to the usual settings.", lambda: session.choose_options(settings={}))
        shapes = partial(open_widget, session.viewer, "Training shapes")
        self.training = button("Training shapes…", "Show the tracker what the object may look like.", shapes)

        form = form_in(fields := QWidget())
        form.addRow("Along axis", self.axis.native)
        self._range_label = QLabel()
        form.addRow(self._range_label, row(self.first.native, self.last.native))
        form.addRow("Seed", self.seed.native)
        form.addRow("Method", self.method.native)
        content = column_in(page := QWidget(), margin=6)
        for widget in (fields, self.summary, self.settings):
            content.addWidget(widget)
        content.addStretch()
        scroll = QScrollArea()
        scroll.setWidget(page)
        scroll.setWidgetResizable(True)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = column_in(self, margin=6)
        for widget in (scroll, row(self.save, self.load, self.reset), self.training):
            column.addWidget(widget)
        for each in (self.save, self.load, self.reset, self.training):
            each.setAutoDefault(False)  # or Enter in a field would press it
        self.setWindowTitle("Advanced")
        session.changed.connect(self.refresh)

    def _open_or_close(self) -> None:
        if self.isVisible():
            return self.hide()
        panel = self.parentWidget()
        window = panel and panel.window()
        assert panel is not None and window is not None
        corner, size = panel.mapToGlobal(QPoint(0, 0)), QSize(WIDTH, min(_HEIGHT, window.height() * 3 // 4))
        left = corner.x() - WIDTH - _GAP
        self.setGeometry(
            QRect(QPoint(left if left > window.x() else corner.x() + panel.width() + _GAP, corner.y() + _GAP), size)
        )
        self.show()
        self.refresh()

    def refresh(self) -> None:
        selection, options = self._session.selection, self._session.options
        unusual = options.method != Options().method or options.settings or options.frames or options.seed
        self.toggle.setText("Advanced •" if unusual else "Advanced…")
        if not self.isVisible():
            return
        self._range_label.setText(f"{self._session.document.frame_word.title()}s")
        self.method.show([(name, name) for name in METHODS], options.method)
        self.summary.setText(find_method(options.method).summary)
        self.settings.show_values(find_method(options.method).settings, options.resolved)
        _set(self.seed, options.seed)
        for widget in (self.axis.native, self.first.native, self.last.native):
            widget.setEnabled(selection.image is not None)
        if selection.image is not None:
            layout = selection.layout()
            show_axes(self.axis, self._session)
            for box in self.first, self.last:
                box.native.setEnabled(layout.time is None)
            frames = options.frames or layout.frames
            _set(self.first, frames[0])
            _set(self.last, frames[-1])

    def _choose_frames(self) -> None:
        whole = self._session.selection.layout().frames
        first, last = sorted(min(box.value, whole[-1]) for box in (self.first, self.last))
        frames = range(first, last + 1)
        self._session.choose_options(frames=None if frames == whole else frames)

    def _save(self) -> None:
        if path := ask_to_save(self, "Save the settings", "settings", [".json"]):
            self._session.attempt(files.save_settings, path)

    def _load(self) -> None:
        if path := ask_to_open(self, "Load settings", "*.json"):
            self._session.attempt(files.load_settings, path)


def _set(box: SpinBox, value: int) -> None:
    if box.value != value:
        with box.changed.blocked():
            box.value = min(value, int(box.max))


def axis_chooser(session: Session) -> Chooser:
    return Chooser("The axis to track along. Each has a result of its own.", partial(session.attempt, _choose_axis))


def show_axes(chooser: Chooser, session: Session) -> None:
    image, layout = session.selection.required_image(), session.selection.layout()
    axes = enumerate(zip(image.axis_labels, layout.shape, strict=True))
    choices = [(f"{name}, {count} long", axis) for axis, (name, count) in axes]
    if both := time_and_slices(image):
        choices.insert(0, ("Slices and time ({1}, {0})".format(*(image.axis_labels[axis] for axis in both)), _BOTH))
    chooser.show(choices, layout.axes[0] if layout.time is None else _BOTH)


def _choose_axis(session: Session, axis: int) -> None:
    choose_axis(session, None if axis == _BOTH else axis)
    session.say(next_step(session))


def _choose_setting(session: Session, name: str, value: Any) -> None:
    options = session.options
    checked = options.with_settings({**options.settings, name: value})
    session.choose_options(settings=checked.settings)
