"""The owner of all the work in one viewer. It outlives the widgets, so closing one loses nothing."""

from __future__ import annotations

import html
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar
from weakref import WeakSet

from napari.layers import Image, Layer, Shapes
from napari.utils import notifications
from qtpy.QtCore import QObject, Signal
from qtpy.QtWidgets import QWidget

from napari_contourtrack.gui.checkpoint import Checkpoint
from napari_contourtrack.gui.display import Display
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.layers import saved, style
from napari_contourtrack.gui.layers.clicks import ClickLayer
from napari_contourtrack.gui.layers.features import repair
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import likely_preset, origin_of, shape_of
from napari_contourtrack.gui.open_document import Edit, OpenDocument
from napari_contourtrack.gui.runner import Runner
from napari_contourtrack.gui.selection import Selection
from napari_contourtrack.gui.state.document import Document, Keyframes
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.notes import Note, Question, frames_named
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.planes import volume_frames
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.plane import Plane, Voxel
from napari_contourtrack.model.project import Project

Widget = TypeVar("Widget", bound=QWidget)


class Session(QObject):
    """
    Signals:
        changed: Anything that a control shows may have changed.
        revised: A document has changed, or another is in view.
        taken: This `Change` in a layer has gone into the document in view.
        moved: The sliders have come to rest on another frame.
        restyled: The theme has changed.
        reviewable: A document has its first result.
        asked: There is a gesture to work out, or an edit to follow.
        finishing: Whatever is under way must now go into the documents.
        docked: A widget has found napari's main window, which is this.

    Attributes:
        documents: The one that was last in view comes last. Unsaved ones stay when their image is deleted.
        learning: Learns a model, which takes minutes, while `runner` stays free for all else.
        learning_problem: What went wrong with it. Unlike a note, this is still there when the user next looks.
        unfinished: The Shapes layers in which a shape is under way.
        damaged: The Shapes layers from which napari has dropped a shape, with the index that it had.
        passed_over: For layers that the user does not want tracked, the shapes that they held then.
    """

    changed, revised, moved, restyled, reviewable, asked, finishing = (Signal() for _ in range(7))
    taken, docked = Signal(object), Signal(object)

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.viewer, self.selection, self.runner = viewer, Selection(viewer), Runner(self)
        self.learning, self.learning_problem = Runner(self), ""
        self.clicks, self.display = ClickLayer(viewer, self), Display(viewer, self)
        self.note = Note("")
        self.particles = False
        self.documents: list[OpenDocument] = []
        self.unfinished: set[Layer] = set()
        self.damaged: dict[Layer, int] = {}
        self.passed_over: dict[Any, set[bytes]] = {}
        self.listeners = 0  # visible widgets that show the note
        self._options = Options()  # chosen while no stack is open
        self._taking = False
        self._windows: WeakSet[QWidget] = WeakSet()  # a strong reference would keep a closed window alive
        self.revised.connect(self.changed)
        self.docked.connect(self._windows.add)

    @property
    def current(self) -> OpenDocument | None:
        """The one for the image, the axis and the further sliders as they are now."""
        if (image := self.selection.image) is None:
            return None
        layout = self.selection.layout()
        last = self.last_of(image)
        if last is None or last.layout != layout:
            found = next((d for d in self.documents if d.image == image and d.layout == layout), None)
            found = found or self._open(image, layout, last)
            if last and not last.history.ever_drawn:
                self.documents.remove(last)
            last = found
        if self.documents[-1:] != [last]:
            self.documents = [*(other for other in self.documents if other is not last), last]
        return last

    @property
    def document(self) -> Document:
        return current.document if (current := self.current) else Document(options=self._options)

    @property
    def options(self) -> Options:
        return self.document.options

    @property
    def frame(self) -> int:
        return self.selection.frame(self.selection.layout())

    @property
    def voxel(self) -> Voxel:
        """Where the crosshair is."""
        return self.selection.voxel(self.selection.layout())

    @property
    def volume(self) -> range:
        """The frames that a side view cuts through."""
        document, frames = self.document, self.required().layout.frames
        return volume_frames(document, self.frame, len(frames)) if document.timeline else frames

    @property
    def plane(self) -> Plane | None:
        """The one on napari's canvas, if that shows one."""
        if (current := self.current) is None or current.image not in self.viewer.layers:
            return None
        axis = self.selection.canvas_axis(current.layout)
        return None if axis is None else Plane.through(self.voxel, axis)

    @property
    def windows(self) -> list[Any]:
        """napari's main window, once a widget has found it."""
        return list(self._windows)

    def widgets(self, kind: type[Widget], name: str = "") -> list[Widget]:
        """Those in napari's window, while that is open."""
        with suppress(RuntimeError):
            return [x for window in self._windows for x in window.findChildren(kind) if name in ("", x.objectName())]
        return []

    def last_of(self, image: Image) -> OpenDocument | None:
        return next((each for each in self.documents[::-1] if each.image == image), None)

    def required(self) -> OpenDocument:
        self.selection.required_image()
        current = self.current
        assert current is not None
        return current

    def result(self) -> Project:
        if (project := self.document.project) is None:
            raise ContourTrackError("There is no result yet. Click on an object or draw it, and press Track.")
        return project

    def commit(self, document: Document, name: str, join: bool = False) -> None:
        """Make this the document in view, as a step that can be undone. `name` completes "Took back …"."""
        self.required().history.commit(document, name, join)
        self.announce()

    def edit(self, changes: Keyframes, name: str) -> None:
        """The way in for any tool that makes outlines. `name` is as in "the snapping"."""
        self.commit(self.document.with_keyframes(changes), f"{name} on {frames_named(changes, self.document)}")

    def work_out(self, gesture: Gesture | Stroke) -> None:
        self.required().pending.append(gesture)
        self.display.changed.emit()
        self.asked.emit()

    def follow(self, edit: Edit) -> None:
        """In a volume, make the other slices follow the edit that has just been made."""
        current = self.required()
        if current.document.is_volume and current.unfollowed is not Edit.DRAWN:
            current.unfollowed = edit
            self.asked.emit()

    def announce(self) -> None:
        """A document has changed."""
        if (current := self.current) and current.document.has_outlines:
            self.selection.axes = current.layout.axes  # the view can now be turned to look from the side
        self.revised.emit()

    def choose_image(self, image: Image | None) -> None:
        selection = self.selection
        if self.documents and selection.image is not None:
            self._options = self.documents[-1].document.options
        selection.image, selection.axes, selection.obj = image, None, 1
        selection.together, selection.picked = True, None
        if image is not None and style.RENDERING in image.metadata and image.ndim > 3:
            selection.choose_volumes()
        elif image is not None and style.RENDERING in image.metadata:
            selection.choose_axis(axis := image.metadata[saved.AXIS])
            selection.axes = Layout.along(axis, shape_of(image)).axes
        elif image is not None and (last := self.last_of(image)) and last.history.ever_drawn:
            selection.choose_axis(last.layout.axes[0])
            selection.axes, selection.together = last.layout.axes, last.layout.time is not None
        selection.obj = min(self.document.objects, default=1)
        self.revised.emit()

    def choose_options(self, name: str = "the change of settings", **changes: Any) -> None:
        options = replace(self.options, **changes)
        if options.preset is None:  # a run would take the model's all the same
            options = options.suiting_model(self.document.timeline)
        if self.current is None:
            self._options = options
        elif options != self.options:
            self.commit(replace(self.document, options=options), name, join="training" not in changes)
        self.changed.emit()

    def take_changes(self, finish: bool = False) -> None:
        """Put what the user has done in the layers into the documents. With `finish`, also a shape under way."""
        if self._taking:
            return
        if finish:
            self.finishing.emit()
        self._taking = True
        try:
            changes = self._take_changes(finish)
        finally:
            self._taking = False
        for change in changes:
            self.taken.emit(change)

    def select(self, layer: Layer, mode: str) -> None:
        self.viewer.dims.ndisplay = 2
        layer.visible = True
        self.viewer.layers.selection.active = layer
        layer.mode = mode

    def say(self, note: Note) -> None:
        self.note = note
        if note.tone != "plain" and not self.listeners:
            notifications.show_warning(html.escape(note.text) if "<" in note.text else note.text)  # it takes rich text
        self.changed.emit()

    def attempt(self, action: Callable[..., object], *args: Any) -> bool:
        """Do `action(session, *args)` on documents that are up to date, and tell the user of whatever stops it.

        An action that raises changes nothing, nor does one whose job fails before it has found anything.
        """

        def work() -> None:
            self.take_changes(finish=True)
            before = self._checkpoint()
            try:
                with self.runner.tentatively(partial(self._way_back, before)):
                    action(self, *args)
            except Exception:
                before.restore()
                self.revised.emit()
                raise

        return self.guard(work)

    def guard(self, work: Callable[[], object]) -> bool:
        """False if an error has stopped the work."""
        try:
            work()
        except Question as question:
            self.say(question.note)
            return False
        except Exception as error:
            self.say(Note(explain(error), "error"))
            return False
        return True

    def when_idle(self, work: Callable[[], object]) -> None:
        """Now, or after the job under way and the work that waits for that."""
        self.runner.when_idle(partial(self.guard, work))

    def report(self, error: str | None, cancelled: bool) -> None:
        """How a job ends that has no more to say."""
        if error or cancelled:
            self.say(Note(error, "error") if error else Note("Cancelled."))

    def require_idle(self) -> None:
        if self.runner.busy:
            raise ContourTrackError(f"{self.runner.activity} is still going on. Wait for it to end, or cancel it.")

    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(self.viewer, self.selection, self.documents)

    def _way_back(self, before: Checkpoint) -> Callable[[], None]:
        after = self._checkpoint()

        def go_back() -> None:
            before.restore_from(after)
            self.revised.emit()

        return go_back

    def _open(self, image: Image, layout: Layout, last: OpenDocument | None) -> OpenDocument:
        """It goes on with what was chosen for the `last` document of the same image."""
        reopened = style.RENDERING in image.metadata
        if last:
            frames = (
                last.document.options.frames if last.layout.axes[0] == layout.axes[0] and layout.time is None else None
            )
            start = Document(
                legend=last.document.legend, options=replace(last.document.options, frames=frames, heart=Heart())
            )
        else:
            start = Document(
                options=replace(self._options, preset=likely_preset(image, layout), frames=None, heart=Heart())
            )
            start = replace(start, options=start.options.suiting_model(layout.timeline))
        opened = OpenDocument(self.viewer.layers, image, layout, replace(start, timeline=layout.timeline))
        if last:
            opened.more_channels, opened.inputs = last.more_channels, set(last.inputs)
            # In one layer, the keyframes along one axis would be side shapes along another.
            if (last.layout.axes, last.layout.time) == (layout.axes, layout.time) or not last.history.ever_drawn:
                opened.drawing = last.drawing
        elif (origin := origin_of(image)) is not None:
            opened.more_channels = [x for x in self.selection.possible_channels() if origin_of(x) is origin]
        if reopened:
            opened.history.amend(replace(opened.document, pixels=opened.pixels))
            opened.mark_saved(None if saved.RECOVERED in image.metadata else opened.version)
        self.documents.append(opened)
        return opened

    def _take_changes(self, finish: bool) -> list[Any]:
        selection, current = self.selection, self.current
        for layer in list(self.unfinished) if finish else ():
            layer.remove([])  # this finishes a polygon under way, as Enter would, which few users know
            self.unfinished.discard(layer)
        for layer in self.damaged.keys() - self.unfinished:
            repair(layer, self.damaged.pop(layer))
        if finish and current and isinstance(current.drawing, Shapes):
            current.mark_unread(current.drawing)  # a script can change its features without an event
        changes, revised = [], False
        for each in list(self.documents):
            before, frame = each.document, self.frame if each is current else 0
            try:
                found = each.take_changes(frame, selection.obj, selection.insist, self.unfinished)
            except ContourTrackError:
                each.drawing = None  # or it would stand in the way of everything, saving too
                raise
            changes += found if each is current else []
            revised |= each.document is not before
        if revised:
            self.announce()
        return changes
