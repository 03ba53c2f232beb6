"""Turn what the user does in the viewer into changes of the session."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

from napari.layers import Labels, Layer, Shapes
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.actions import (
    drawing,
    history,
    left_out,
    links,
    navigating,
    objects,
    reviewing,
    stacks,
    three_d,
    tracking,
)
from napari_contourtrack.gui.layers import style, viewing
from napari_contourtrack.gui.layers.features import leave_new_shapes_open
from napari_contourtrack.gui.layers.transforms import PLACEMENT, placement
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

UNDO_KEYS = {"Control-Z": history.undo, "Control-Shift-Z": history.redo}
KEYS = {"K": tracking.make_keyframe, "N": reviewing.next_to_check, "U": history.undo, "Shift-U": history.redo}
KEYS |= {
    "H": navigating.toggle_bare,
    "Home": partial(navigating.go_to_end, last=False),
    "End": partial(navigating.go_to_end, last=True),
}
KEYS |= {"C": links.cut, "J": links.join, "W": links.swap, "Y": links.set_parent, "Escape": links.drop_question}

_STROKE_PAUSE_MS = 150  # before the brush's work is taken, so that a stroke is one step
_SLIDER_PAUSE_MS = 120


class ViewerEvents(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, viewer = session, session.viewer
        self._known: list[Layer] = []
        self._in_view: Any = None
        self._deleted: Layer | None = None  # the stack in view
        self._without_drawing: Any = None  # the document in view, once its drawing layer is deleted
        self._drawn_in: set[Layer] = set()
        # A file or a sample brings several layers, so look only when all are there.
        self._layers_changed = debounced(self, 0, partial(session.guard, self._look_at_layers))
        self._shapes_changed = debounced(self, 0, partial(session.guard, self._take_changes))
        self._stroked = debounced(self, _STROKE_PAUSE_MS, partial(session.guard, self._take_changes))
        self._sliders_moved = debounced(self, _SLIDER_PAUSE_MS, partial(session.guard, self._look_at_sliders))
        # The viewer holds a lambda strongly, and so keeps the session alive.
        viewer.layers.events.inserted.connect(lambda event: self._on_inserted(event.value))
        viewer.layers.events.removing.connect(self._on_removing)
        viewer.layers.events.removed.connect(self._on_removed)
        for event in (viewer.dims.events.point, viewer.dims.events.order, viewer.dims.events.last_used):
            event.connect(self._on_sliders)
        viewer.dims.events.range.connect(self._on_range)
        viewer.dims.events.ndisplay.connect(self._on_display)
        viewer.events.theme.connect(lambda _: session.restyled.emit())
        for key, action in (KEYS | UNDO_KEYS).items():
            with suppress(ValueError):  # it is bound already
                viewer.bind_key(key, lambda _, action=action: session.attempt(action))
        session.taken.connect(lambda change: session.guard(partial(drawing.answer, session, change)))
        session.revised.connect(self._hear_strokes)
        for layer in viewer.layers:
            self._listen_to(layer)
        session.guard(self._look_at_layers)

    @property
    def settled(self) -> bool:
        return not any(timer.isActive() for timer in (self._layers_changed, self._shapes_changed, self._stroked))

    def catch_up(self) -> None:
        """Answer the layers that have come and gone now, so that what the caller does next stands."""
        self._layers_changed.stop()
        self._look_at_layers()

    def _on_inserted(self, layer: Layer) -> None:
        self._listen_to(layer)
        self._layers_changed.start()

    def _listen_to(self, layer: Layer) -> None:
        layer.events.name.connect(self._on_renamed)
        for name in PLACEMENT:
            getattr(layer.events, name).connect(self._on_placed)
        if isinstance(layer, Shapes):
            layer.events.data.connect(self._on_shapes)
            layer.events.features.connect(self._on_features)  # all that a paste sends
        elif isinstance(layer, Labels) and style.ROLE not in layer.metadata:
            layer.events.paint.connect(self._on_paint)
        elif isinstance(layer, Labels):
            layer.selected_label = self._session.selection.obj
            layer.events.selected_label.connect(self._on_label)
            for key, action in UNDO_KEYS.items():  # napari's own history knows nothing of the runs in between
                layer.bind_key(key, lambda _, action=action: self._session.attempt(action), overwrite=True)

    def _hear_strokes(self) -> None:
        for each in self._session.documents:
            each.rendering.on_stroke = self._stroked.start

    def _on_removing(self, event: Any) -> None:
        session, layer = self._session, self._session.viewer.layers[event.index]
        if any(layer in (each.image, each.drawing, each.outputs.get("contours")) for each in session.documents):
            session.guard(partial(session.take_changes, finish=True))
        for each in session.documents[-1:]:
            if layer == each.drawing:
                self._without_drawing = each

    def _on_removed(self, event: Any) -> None:
        session, layer = self._session, event.value
        session.unfinished.discard(layer)
        self._drawn_in.discard(layer)
        if layer == session.selection.image:
            self._deleted = layer
            session.choose_image(None)
            if session.runner.cancellable:
                session.runner.cancel()
        session.documents = [each for each in session.documents if each.image != layer or each.unsaved]
        self._layers_changed.start()

    def _look_at_layers(self) -> None:
        session = self._session
        new = [layer for layer in session.viewer.layers if layer not in self._known]
        self._known, deleted, self._deleted = list(session.viewer.layers), self._deleted, None
        stacks.answer_new_layers(session, new)
        if deleted is not None:
            stacks.answer_deletion(session, deleted)
        emptied, self._without_drawing = self._without_drawing, None
        if emptied is not None and emptied is session.current:
            stacks.answer_drawing_deletion(session)
        session.changed.emit()

    def _on_sliders(self) -> None:
        self._sliders_moved.start()

    def _look_at_sliders(self) -> None:
        session = self._session
        before, self._in_view = self._in_view, session.current
        if before is not self._in_view:
            session.take_changes()
            session.revised.emit()
        session.moved.emit()

    def _on_range(self) -> None:
        """napari widens the sliders again whenever a layer changes."""
        session, image = self._session, self._session.selection.image
        if image is None or image not in session.viewer.layers:
            return
        if image.ndim <= session.viewer.dims.ndim and stacks.others_differ(session):
            viewing.fit_sliders(session.viewer.dims, image)

    def _on_display(self) -> None:
        self._session.guard(partial(three_d.answer_display, self._session))

    def _on_placed(self, event: Any) -> None:
        """Users often set the scale after they have drawn, and our layers must stay on the image."""
        session, image = self._session, event.source
        for each in session.documents:
            if image in (each.image, each.drawing):
                each.mark_unread(each.drawing)
            if each.image == image:
                follows = each.drawing is not None and style.FOLLOWS in each.drawing.metadata
                for layer in each.outputs.layers() + [each.drawing] * follows:
                    setattr(layer, event.type, placement(image)[event.type])
                self._in_view = None
                self._sliders_moved.start()

    def _on_renamed(self) -> None:
        self._session.changed.emit()

    def _on_shapes(self, event: Any) -> None:
        session, layer = self._session, event.source
        if event.action == "adding":
            session.unfinished.add(layer)
            leave_new_shapes_open(layer)
        elif event.action in ("added", "changed", "removed"):
            session.unfinished.discard(layer)
            if event.action != "removed" and len(layer.features) > layer.nshapes:
                session.damaged.setdefault(layer, [*event.data_indices, -1][0])
            if style.ROLE not in layer.metadata and (event.action == "added" or not self._is_linked(layer)):
                self._drawn_in.add(layer)
            self._on_features(event)

    def _is_linked(self, layer: Layer) -> bool:
        return any(each.link and each.link.layer == layer for each in self._session.documents)

    def _on_features(self, event: Any) -> None:
        for each in self._session.documents:
            each.mark_unread(event.source)
        self._shapes_changed.start()

    def _on_paint(self, event: Any) -> None:
        self._session.passed_over.pop(event.source.unique_id, None)
        self._drawn_in.add(event.source)
        self._on_features(event)

    def _on_label(self, event: Any) -> None:
        if (obj := int(event.source.selected_label)) and obj != self._session.selection.obj:
            objects.choose(self._session, obj)

    def _take_changes(self) -> None:
        session = self._session
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._stroked.start()
            return
        session.take_changes()
        layers, self._drawn_in = self._drawn_in - session.unfinished, self._drawn_in & session.unfinished
        for layer in layers if session.current else ():
            if layer == session.required().drawing:
                drawing.answer_unlinked(session)
            elif note := left_out.in_layers(session, [layer]):
                session.say(note)
