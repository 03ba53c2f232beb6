"""The Track widget: the stack, the outlines, the kind of data, Track."""

from __future__ import annotations

from functools import partial
from typing import Any

from napari.layers import Image, Layer
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QDockWidget, QLabel, QMenu, QSizePolicy, QSpinBox, QWidget

from napari_contourtrack.gui.actions import drawing, files, mending, tracking
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.layers.style import colour
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets import review  # noqa: F401  (now, rather than in the middle of the first run)
from napari_contourtrack.gui.widgets.advanced import Advanced
from napari_contourtrack.gui.widgets.dialogs import ask_to_open
from napari_contourtrack.gui.widgets.parts import (
    Chooser,
    Panel,
    button,
    form_in,
    ignore_wheel,
    row,
    show_row,
    theme_of,
)
from napari_contourtrack.gui.widgets.status import Status

KINDS = [
    ("Not sure", None),
    ("Video or time-lapse", "video"),
    ("Slices of a volume", "slices"),
    ("Satellite or weather", "satellite"),
]
_NEW_LAYER = "Make a new layer"


class TrackWidget(Panel):
    tabbed = False

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session, attempt = self.session, self.session.attempt
        self._reviewed, self._fitted, self._resized = False, 0, debounced(self, 0, self._take_room)
        self.stack = Chooser("The image to track through.", partial(attempt, _choose_image))
        self.outlines = Chooser("The Shapes or Labels layer with your outlines.", partial(attempt, _choose_drawing))
        self.kind = Chooser("Sets the tracker up for this kind of data.", lambda k: session.choose_options(preset=k))
        self.channels = button("", "Other layers of the same size, to track together with the stack.")
        self.channels.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(partial(self._list_channels, menu))
        self.channels.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        self.swatch, self.object = QLabel(), QSpinBox()
        self.swatch.setFixedSize(14, 14)
        ignore_wheel(self.object)
        self.object.setRange(1, 2**31 - 1)
        self.object.setKeyboardTracking(False)
        self.object.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.object.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.object.setToolTip("The object to draw, mend or mark absent.")
        self.object.valueChanged.connect(partial(attempt, drawing.choose_object))
        self.object.editingFinished.connect(self.object.clearFocus)  # or it would swallow the keys
        self.new = self.button("New object", "Draw one more object.", drawing.new_object)
        self.draw = self.button("Draw", "Draw around the object on this frame.", drawing.draw)
        self.snap = self.button("Snap", "Pull the outline on this frame to the nearest edge.", drawing.snap_outline)
        self.absent = self.button("Absent here", "Say that the object is not on this frame.", drawing.mark_absent)
        self.track = self.button("Track", "Follow the outlines through the stack, both ways.", tracking.track)
        self.find_stack = button("Find the stack…", "Say where the project's image is now.", self._find_stack)
        self.status, self.advanced = Status(session), Advanced(session)

        self._form = form_in(fields := QWidget())
        self._form.addRow("Stack", self.stack.native)
        self._form.addRow("Channels", self.channels)
        self._form.addRow("Outlines", self.outlines.native)
        self._form.addRow("Kind of data", self.kind.native)
        self._form.addRow("Object", row(self.swatch, self.object, self.new))
        tools = row(self.draw, self.snap, self.absent)
        for widget in (fields, tools, self.track, self.find_stack, self.status, self.advanced):
            self.column.addWidget(widget)
        self.column.addStretch()

        session.changed.connect(self.refresh)
        session.reviewable.connect(self._open_review)
        session.restyled.connect(self._restyle)
        self._restyle()
        self.refresh()

    def refresh(self) -> None:
        session, choice, study = self.session, self.session.choice, self.session.study
        self.stack.show([(x.name, x) for x in choice.images()] or [("Open a stack first", None)], choice.image)
        nothing = [("None yet", None)] * (choice.drawing is None)
        layers = [(layer.name, layer) for layer in choice.drawings()]
        self.outlines.show([*nothing, *layers, (_NEW_LAYER, _NEW_LAYER)], choice.drawing)
        self.kind.show(KINDS, session.options.preset)
        possible = choice.possible_channels()
        show_row(self._form, self.channels, bool(possible))
        if possible:
            self.channels.setText(f"{len(choice.channels)} of {len(possible) + 1} layers")
        if self.object.value() != choice.obj:
            self.object.blockSignals(True)
            self.object.setValue(min(choice.obj, self.object.maximum()))
            self.object.blockSignals(False)
        if self.swatch.styleSheet() != (style := f"background: {colour(choice.obj)}; border-radius: 7px"):
            self.swatch.setStyleSheet(style)
        for control in (self.new, self.draw, self.snap, self.absent, self.object, self.track):
            control.setEnabled(choice.image is not None)
        image = choice.image
        along = f" along {image.axis_labels[choice.layout().axes[0]]}" if image and image.ndim > 3 else ""
        self.track.setText(f"Track{along}".replace("&", "&&"))
        self.find_stack.setVisible(bool(study and study.pixels_missing))

    def _open_review(self) -> None:
        if self.isVisible() and not self._reviewed:
            self._reviewed = True
            open_widget(self.session.viewer, "Review")

    def on_docked(self) -> None:
        super().on_docked()
        if (study := self.session.study) and study.outputs.get("uncertainty"):
            self._open_review()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched is self.widget():
            self._resized.start()
        return super().eventFilter(watched, event)

    def fit(self) -> None:
        self._fitted = 0
        self._resized.start()

    def _take_room(self) -> None:
        """Take the room that the controls need, and leave the rest to the other docks."""
        height = min(self.wanted_height(), self.window().height() * 3 // 4)
        if (place := self.dock()) and height != self._fitted:
            self._fitted, (window, dock) = height, place
            if not self.advanced.toggle.isChecked():
                self.setMinimumHeight(height)
            height += dock.height() - self.height()
            # Qt shares the room out in proportion, so the docks below must be told what is left.
            below = [
                other
                for other in window.findChildren(QDockWidget)
                if other is not dock and other.isVisible() and not other.isFloating() and other.x() == dock.x()
            ]
            left = dock.height() + sum(other.height() for other in below) - height
            sizes = [height, *(max(left // len(below), 1) for _ in below)]
            window.resizeDocks([dock, *below], sizes, Qt.Orientation.Vertical)

    def _restyle(self) -> None:
        accent = theme_of(self.session)["current"]
        self.track.setStyleSheet(
            f"QPushButton:enabled {{ background: {accent}; }} QPushButton {{ font-weight: bold; padding: 6px; }}"
        )

    def _list_channels(self, menu: QMenu) -> None:
        menu.clear()
        choice = self.session.choice
        for layer in (choice.required_image(), *choice.possible_channels()):
            entry = menu.addAction(layer.name.replace("&", "&&"))
            entry.setCheckable(True)
            entry.setChecked(layer in choice.channels)
            entry.setEnabled(layer != choice.image)
            entry.toggled.connect(partial(self.session.attempt, _choose_channel, layer))

    def _find_stack(self) -> None:
        if path := ask_to_open(self, "Find the project's stack"):
            self.session.attempt(files.find_stack, path)


def _choose_image(session: Session, image: Image | None) -> None:
    session.choose_image(image)
    drawing.get_ready(session)


def _choose_drawing(session: Session, layer: Layer | str | None) -> None:
    session.choice.drawing = None if isinstance(layer, str) else layer
    if isinstance(layer, str):
        drawing.draw(session)
    session.say(mending.next_step(session))


def _choose_channel(session: Session, layer: Image, wanted: bool) -> None:
    others = [other for other in session.choice.more_channels if other != layer]
    session.choice.more_channels = others + [layer] * wanted
    session.changed.emit()
