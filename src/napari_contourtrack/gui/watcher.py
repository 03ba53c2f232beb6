"""Keep a session in step with what the user does in the viewer."""

from __future__ import annotations

from functools import partial
from typing import Any

from napari.layers import Layer, Shapes
from qtpy.QtCore import QObject

from napari_contourtrack.gui.actions import drawing, mending, reviewing, tracking
from napari_contourtrack.gui.layers.drawing import leave_new_shapes_open
from napari_contourtrack.gui.layers.outputs import Outputs
from napari_contourtrack.gui.layers.source import lies_on
from napari_contourtrack.gui.layers.style import FOLLOWS, PRESET
from napari_contourtrack.gui.layers.transforms import PLACEMENT, placement
from napari_contourtrack.gui.reader import STACK
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.upkeep import Upkeep
from napari_contourtrack.gui.work.notes import Note

KEYS = {"K": tracking.make_keyframe, "N": reviewing.next_to_check, "U": tracking.undo}


class Watcher(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, viewer = session, session.viewer
        self._known: list[Layer] = []
        self._in_view: Any = None
        self._orphans: list[Outputs] = []  # of the stack that has just been deleted
        self._deleted = ""
        # A file or a sample brings several layers, so look only when all are there.
        self._layers_changed = debounced(self, 0, self._look_at_layers)
        self._shape_drawn = debounced(self, 0, partial(session.attempt, drawing.take_new_shape))
        self._sliders_moved = debounced(self, 120, self._look_at_sliders)
        # The viewer holds a lambda strongly, and so keeps the session alive.
        viewer.layers.events.inserted.connect(lambda _: self._layers_changed.start())
        viewer.layers.events.removed.connect(self._on_removed)
        for event in (viewer.dims.events.point, viewer.dims.events.order, viewer.dims.events.last_used):
            event.connect(self._on_sliders)
        viewer.events.theme.connect(lambda _: session.restyled.emit())
        for key, action in KEYS.items():
            if key not in map(str, viewer.keymap):
                viewer.bind_key(key, lambda _, action=action: session.attempt(action))
        session.studied.connect(lambda study: Upkeep(session, study))
        self._look_at_layers()

    def _on_sliders(self) -> None:
        self._sliders_moved.start()

    def _look_at_sliders(self) -> None:
        session = self._session
        before, self._in_view = self._in_view, session.choice.image and session.choice.layout()
        if before != self._in_view:
            session.revised.emit()
        session.moved.emit()

    def _on_removed(self, event: Any) -> None:
        session, layer = self._session, event.value
        if layer == session.choice.image:
            self._orphans = [study.outputs for (image, _), study in session.studies.items() if image == layer]
            self._deleted = layer.name
            session.choose_image(None)
            if session.runner.cancellable:
                session.runner.cancel()
        session.studies = {key: study for key, study in session.studies.items() if key[0] != layer}
        self._layers_changed.start()

    def _look_at_layers(self) -> None:
        session, choice = self._session, self._session.choice
        new = [layer for layer in session.viewer.layers if layer not in self._known]
        self._known = list(session.viewer.layers)
        for layer in new:
            layer.events.name.connect(self._on_renamed)
            for name in PLACEMENT if layer in choice.images() else ():
                getattr(layer.events, name).connect(self._on_placed)
        before = choice.image, choice.drawing

        images = [image for image in choice.images() if image in new and not self._is_channel(image)]
        if images or choice.image is None:
            session.choose_image(next(iter(_likeliest_first(images or choice.images())), None))
        if choice.image is not None and not choice.never_drawn and not drawing.has_outlines(session):
            # A layer that the user adds before drawing anything is meant for the outlines.
            choice.drawing = choice.likely_drawing([x for x in choice.unused_drawings() if x in new]) or choice.drawing
        for layer in (layer for layer in choice.drawings() if layer in new):
            (layer.events.data if isinstance(layer, Shapes) else layer.events.paint).connect(self._on_drawn)

        if before != (choice.image, choice.drawing) or not session.note.text:
            session.attempt(drawing.get_ready)
        if any(outputs.layers() for outputs in self._orphans):
            kept = "Its result stays in the layers, and File > Save Selected Layers still writes it."
            session.say(Note(f"The stack {self._deleted!r} was deleted. {kept}", "warning"))
        self._orphans = []
        session.changed.emit()

    def _is_channel(self, image: Layer) -> bool:
        """Or a filtered copy: no reason to leave the stack that the user is working on."""
        current = self._session.choice.image
        opened = PRESET in image.metadata or STACK in image.metadata
        return current is not None and not opened and lies_on(image, current)

    def _on_placed(self, event: Any) -> None:
        """Users often set the scale after they have drawn, and our layers must stay on the image."""
        session, image = self._session, event.source
        outputs = [x for (owner, _), study in session.studies.items() if owner == image for x in study.outputs.layers()]
        drawn = session.choice.drawing_on(image)
        for layer in outputs + [drawn] * (drawn is not None and FOLLOWS in drawn.metadata):
            setattr(layer, event.type, placement(image)[event.type])
        self._in_view = None
        self._sliders_moved.start()

    def _on_renamed(self) -> None:
        self._session.changed.emit()

    def _on_drawn(self, event: Any) -> None:
        layer = self._session.choice.drawing
        if event.source != layer or self._session.choice.image is None:
            return
        if event.type == "paint":
            self._session.say(mending.next_step(self._session, drawn=True))
        elif event.action == "adding":
            self._shape_drawn.stop()
            leave_new_shapes_open(layer)
        elif event.action == "added":
            self._shape_drawn.start()


def _likeliest_first(images: list[Layer]) -> list[Layer]:
    """The topmost visible one; of several channels, the first."""
    top = max(images[::-1], key=lambda image: image.visible, default=None)
    return [image for image in images if top is not None and image.visible == top.visible and lies_on(image, top)]
