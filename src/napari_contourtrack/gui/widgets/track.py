"""The Track widget: the stack, the outlines, the kind of data, Track."""

from __future__ import annotations

from functools import partial
from typing import Any

from napari.layers import Layer
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QCheckBox, QDockWidget, QMenu, QSizePolicy, QWidget

from napari_contourtrack.gui.actions import (
    cells,
    channels,
    clicking,
    drawing,
    extending,
    files,
    history,
    left_out,
    objects,
    stacks,
    tracking,
)
from napari_contourtrack.gui.actions.guidance import choose_kind, next_step
from napari_contourtrack.gui.actions.layers import use_drawing
from napari_contourtrack.gui.dialogs import ask_for_project, ask_to_open
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import KINDS
from napari_contourtrack.gui.widgets import review  # noqa: F401  (now, rather than in the middle of the first run)
from napari_contourtrack.gui.widgets.advanced import Advanced, axis_chooser, show_axes
from napari_contourtrack.gui.widgets.parts import (
    Chooser,
    Panel,
    button,
    caption,
    form_in,
    row,
    show_row,
    swatch,
    theme_of,
    tooltip,
)
from napari_contourtrack.gui.widgets.recovery_offer import RecoveryOffer
from napari_contourtrack.gui.widgets.scale_dialog import ScaleDialog
from napari_contourtrack.gui.widgets.status import Status
from napari_contourtrack.gui.widgets.views import ViewsDock
from napari_contourtrack.gui.widgets.weather import WeatherButtons
from napari_contourtrack.io.saved.growth import frames_in_words
from napari_contourtrack.model.presets import traits_of

_NEW_LAYER, _IMPORT = "Make a new layer", "Import from a file…"
_LAYOUT_MS = 50  # for Qt to make room for a new dock
_NEARLY = 1.2  # napari fits the first layer before its controls have taken their room


class TrackWidget(Panel):
    tabbed = False

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        session, attempt = self.session, self.session.attempt
        self._reviewed, self._fitted, self._resized = False, 0, debounced(self, 0, self._take_room)
        self._listed: Any = None
        # The dock takes its room from the canvas, which would cut off the sides of a wide stack.
        self._was_whole, self._narrowed = self._shows_whole(_NEARLY), debounced(self, _LAYOUT_MS, self._keep_whole)
        self.stack = Chooser("The image to track through.", partial(attempt, stacks.choose))
        self.scale = button("Scale…", "Type in the pixel size, and the step between slices or times.", self._ask_scale)
        self.outlines = Chooser("The Shapes or Labels layer with your outlines.", self._choose_drawing)
        self.kind = Chooser("Sets the tracker up for this kind of data.", partial(attempt, choose_kind))
        self.channels = button("", "Other layers that lie on the stack, to track together with it.")
        self.channels.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(partial(self._list_channels, menu))
        self.channels.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        self.axis = axis_chooser(session)
        self.object = Chooser("The object to draw, mend or mark absent.", partial(attempt, objects.pick))
        self.list = button("List…", "Name, colour, hide, merge and delete objects.", self._open_list)
        self.new = self.button("New", "Outline one more object.", drawing.new_object)
        self.click = self.button("Click", "Outline the object by a click or a box, or mend it.", clicking.use_clicks)
        self.draw = self.button("Draw", "Draw around the object.", drawing.draw)
        self.snap = self.button("Snap", "Pull the outline in view to the nearest edge.", drawing.snap_outline)
        self.absent = self.button("Absent here", "Say that the object is not here.", drawing.mark_absent)
        self.similar = self.button(
            "Find similar", "Outline the cells that look like those drawn here.", cells.find_similar
        )
        self.new_cells = QCheckBox("New cells")
        self.new_cells.setToolTip(tooltip("Also track the cells that are not outlined, and those that enter later."))
        self.new_cells.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.new_cells.clicked.connect(partial(attempt, cells.choose_new_cells))
        self._for_cells = row(self.similar, self.new_cells)
        self.weather = WeatherButtons(session)
        self.track = self.button("Track", "Follow the outlines through the stack, both ways.", tracking.track)
        self.extend = button("", "Go on from the last outlines. Earlier frames stay as they are.", self._extend)
        self.find_stack = button("Find the stack…", "Say where the project's image is now.", self._find_stack)
        self.undo = self.button("Undo (U)", "", history.undo)
        self.redo = self.button("Redo", "", history.redo)
        self.save = button("Save project…", "Save everything, to go on later.", self._save)
        self.status, self.advanced, self.recovery = Status(session), Advanced(session, self), RecoveryOffer(session)

        self.views = ViewsDock(session, self)
        self.show_views = button("Views", "Show or hide the two side views.", self.views.toggle)
        self.show_views.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)

        self._form = form_in(fields := QWidget())
        self._form.addRow("Stack", row(self.stack.native, self.scale))
        self._form.addRow("Channels", self.channels)
        self._form.addRow("Along axis", self.axis.native)
        self._form.addRow("Outlines", self.outlines.native)
        self._form.addRow("Kind of data", row(self.kind.native, self.show_views))
        self._form.addRow("Object", row(self.object.native, self.new, self.list))
        tools, keeping = (
            row(self.click, self.draw, self.snap, self.absent),
            row(self.undo, self.redo, self.save, self.advanced.toggle),
        )
        for widget in (
            self.recovery,
            fields,
            tools,
            self._for_cells,
            self.weather,
            self.track,
            self.extend,
            self.find_stack,
            self.status,
            keeping,
        ):
            self.column.addWidget(widget)
        self.column.addStretch()

        session.changed.connect(self.refresh)
        session.reviewable.connect(self._open_review)
        session.restyled.connect(self._restyle)
        self._restyle()
        self.refresh()

    def refresh(self) -> None:
        session, selection, current = self.session, self.session.selection, self.session.current
        document, layer = session.document, current and current.drawing
        self.stack.show([(x.name, x) for x in selection.images()] or [("Open a stack first", None)], selection.image)
        layers = [("None yet", None)] * (layer is None) + [(x.name, x) for x in selection.drawings()]
        self.outlines.show([*layers, (_NEW_LAYER, _NEW_LAYER), (_IMPORT, _IMPORT)], layer)
        preset = document.options.preset
        kinds = [kind for kind in KINDS if kind == preset or not (document.timeline and traits_of(kind).weather)]
        self.kind.show([(KINDS[kind], kind) for kind in kinds], preset)
        possible = selection.possible_channels() + channels.on_other_grids(session)
        show_row(self._form, self.channels, bool(possible))
        if current and possible:
            self.channels.setText(f"{len(current.channels)} of {len(possible) + 1} layers")
        axes = {each.layout.axes for each in session.documents if each.image == selection.image}
        show_row(self._form, self.axis.native, several := bool(current and (current.image.ndim > 3 or len(axes) > 1)))
        if several:
            show_axes(self.axis, session)
        self._show_objects(document)
        buttons = self.scale, self.new, self.list, self.click, self.draw, self.snap, self.absent, self.track, self.save
        for control in (self.outlines.native, self.object.native, *buttons):
            control.setEnabled(current is not None)
        for control, verb, key, step in (
            (self.undo, "Take back", "U or Ctrl+Z", current and current.history.to_undo),
            (self.redo, "Bring back", "Shift+U or Ctrl+Shift+Z", current and current.history.to_redo),
        ):
            control.setEnabled(bool(step))
            control.setToolTip(tooltip(f"{verb} {step or 'a step'} ({key})."))
        self.show_views.setVisible(bool(current and (traits_of(preset).slices or document.timeline)))
        for widget in (self._for_cells, self.similar):
            widget.setVisible(current is not None and traits_of(preset).cells)
        self.new_cells.setVisible(not (document.timeline or (document.project and document.project.linked)))
        self.new_cells.setChecked(document.options.new_cells)
        self.weather.refresh()
        self.extend.setVisible(bool(current and current.new_frames and document.project))
        if current and document.project:
            self.extend.setText(f"Track {frames_in_words(document.project.stack, current.new_frames, 'new ')}")
        self.find_stack.setVisible(bool(current and current.missing))

    def _show_objects(self, document: Document) -> None:
        chosen, legend = self.session.selection.obj, document.shown_legend
        listed = sorted({*document.objects, chosen})
        self.object.show([(legend.title(obj), obj) for obj in listed], chosen)
        if (listed, legend) != self._listed:
            self._listed = listed, legend
            for place, obj in enumerate(listed):
                self.object.native.setItemIcon(place, swatch(legend.colour(obj)))

    def _open_review(self) -> None:
        if self.isVisible() and not self._reviewed:
            self._reviewed = True
            opened = open_widget(self.session.viewer, "Review")
            opened.show_result()
            opened.on_docked()
            for panel in self.session.widgets(Panel):
                panel.keep_in_front()

    def _open_list(self) -> None:
        open_widget(self.session.viewer, "Review").show_objects()

    def on_docked(self) -> None:
        super().on_docked()
        if self._was_whole:
            self._narrowed.start()
        if (current := self.session.current) and current.outputs.get("uncertainty"):
            self._open_review()

    def _shows_whole(self, slack: float = 1) -> bool:
        image = self.session.selection.image
        return image is not None and viewing.shows_whole(self.session.viewer, image, slack)

    def _keep_whole(self) -> None:
        self._was_whole, viewer, image = False, self.session.viewer, self.session.selection.image
        if image is not None and viewer.dims.ndisplay == 2 and not self._shows_whole():
            viewing.fit_view(viewer, image)

    def hideEvent(self, event: Any) -> None:
        self.advanced.hide()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.LayoutRequest and watched is self.widget():
            self._resized.start()
        return super().eventFilter(watched, event)

    def fit(self) -> None:
        self._fitted = 0
        self._resized.start()

    def _take_room(self) -> None:
        """Take the room that the controls need, and leave the rest to the other docks."""
        height = min(self.wanted_height(), (self.window() or self).height() * 3 // 4)
        if (place := self.dock()) and height != self._fitted:
            self._fitted, (window, dock) = height, place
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
        current = self.session.required()
        elsewhere = channels.on_other_grids(self.session)
        for layer in (current.image, *self.session.selection.possible_channels(), *elsewhere):
            entry = menu.addAction(caption(layer.name) + " (to be resampled)" * (layer in elsewhere))
            assert entry is not None
            entry.setCheckable(True)
            entry.setChecked(layer in current.channels)
            entry.setEnabled(layer != current.image)
            entry.toggled.connect(partial(self.session.attempt, channels.choose, layer))

    def _choose_drawing(self, layer: Layer | str | None) -> None:
        if not (isinstance(layer, str) and layer == _IMPORT):
            self.session.attempt(_use_layer, layer)
        elif path := ask_to_open(self, "Import outlines"):
            self.session.attempt(files.import_outlines, path)
        self.refresh()

    def _extend(self) -> None:
        document = self.session.document
        if not (document.project and document.project.linked) or document.cold_cloud:
            self.session.attempt(extending.extend)
        elif path := ask_to_open(self, "The masks of all frames"):
            self.session.attempt(extending.extend, path)

    def _ask_scale(self) -> None:
        self.session.guard(lambda: ScaleDialog(self.session, self).open())

    def _find_stack(self) -> None:
        if path := ask_to_open(self, "Find the project's stack"):
            self.session.attempt(files.find_stack, path)

    def _save(self) -> None:
        current = self.session.required()
        if path := ask_for_project(self, current.name, current.path):
            self.session.attempt(files.save_project, path)


def _use_layer(session: Session, layer: Layer | str | None) -> None:
    use_drawing(session, None if isinstance(layer, str) else layer)
    if isinstance(layer, str):
        drawing.draw(session)
    session.say(left_out.anywhere(session, None) or next_step(session))
