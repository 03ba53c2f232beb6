"""The axis, the frames, the method and its settings."""

from __future__ import annotations

from functools import partial
from typing import Any

from magicgui.widgets import SpinBox
from qtpy.QtWidgets import QSizePolicy, QWidget

from napari_contourtrack.gui.actions import files
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.layers.source import shape_of
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.dialogs import ask_to_open, ask_to_save
from napari_contourtrack.gui.widgets.parts import (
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


class Advanced(QWidget):
    """It is filled when it is opened, since that imports the method."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, attempt = session, session.attempt
        self.toggle = button("", "The axis, the frames, the method and its settings.", self.refresh)
        self.toggle.setCheckable(True)
        self.toggle.setStyleSheet("QPushButton { text-align: left; background: transparent; padding: 2px; }")
        self.axis = Chooser("The axis to track along. It follows the viewer's slider.", partial(attempt, _choose_axis))
        self.first, self.last = (
            SpinBox(max=2**31 - 1, tooltip=f"The {end} frame to track.") for end in ("first", "last")
        )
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
        form.addRow("Frames", row(self.first.native, self.last.native))
        form.addRow("Seed", self.seed.native)
        form.addRow("Method", self.method.native)
        self._content = QWidget()
        content = column_in(self._content)
        for widget in (fields, self.summary, self.settings, row(self.save, self.load, self.reset), self.training):
            content.addWidget(widget)
        column = column_in(self)
        column.addWidget(self.toggle)
        column.addWidget(self._content)
        session.changed.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        opened, choice, options = self.toggle.isChecked(), self._session.choice, self._session.options
        unusual = f": {options.method}" if options.method != "adaptive" or options.settings else ""
        self.toggle.setText(f"{'▾' if opened else '▸'} Advanced{unusual * (not opened)}")
        self._content.setVisible(opened)
        if not opened:
            return
        self.method.show([(name, name) for name in METHODS], options.method)
        self.summary.setText(find_method(options.method).summary)
        self.settings.show_values(find_method(options.method).settings, options.resolved)
        _set(self.seed, options.seed)
        for widget in (self.axis.native, self.first.native, self.last.native):
            widget.setEnabled(choice.image is not None)
        if (image := choice.image) is not None:
            layout = choice.layout()
            axes = enumerate(zip(image.axis_labels, shape_of(image), strict=True))
            self.axis.show([(f"{name}, {count} long", axis) for axis, (name, count) in axes], layout.axes[0])
            frames = options.frames or layout.frames
            _set(self.first, frames[0])
            _set(self.last, frames[-1])

    def _choose_frames(self) -> None:
        whole = self._session.choice.layout().frames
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


def _choose_axis(session: Session, axis: int) -> None:
    session.choice.choose_axis(axis)
    session.choose_options(frames=None)
    session.revised.emit()


def _choose_setting(session: Session, name: str, value: Any) -> None:
    options = session.options
    checked = options.with_settings({**options.settings, name: value})
    session.choose_options(settings=checked.settings)
