"""Turn boxes and clicks into outlines, one after the other, on a thread beside any run."""

from __future__ import annotations

from collections import deque
from collections.abc import Generator
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from napari.layers import Labels, Shapes
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.actions import clicking, drawing, left_out, objects
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import ensure_drawing
from napari_contourtrack.gui.job import Job
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.clicks import MODE
from napari_contourtrack.gui.layers.source import contrast_of
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import debounced, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.clicks import Clicks, Gesture
from napari_contourtrack.gui.state.cuts import cut_text
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import MENDING, Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline

_LOOK_EVERY_MS = 10
_SLOW_MS = 400  # from here on, the user is told that the outline is coming
_MOST_BYTES = 2**27  # of a lazy frame that is read whole, which saves decoding it for each window


class _Work(NamedTuple):
    opened: OpenDocument
    gesture: Gesture
    clicks: Clicks
    job: Job


class ClickTool(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, layer = session, session.clicks
        self._waiting: deque[tuple[OpenDocument, Gesture]] = deque()
        self._work: _Work | None = None
        self._look = debounced(self, _LOOK_EVERY_MS, self._go_on)
        self._slow = debounced(self, _SLOW_MS, lambda: session.say(Note("Finding the outline…")))
        self._stale = debounced(self, 0, partial(session.guard, self._update_layer))
        layer.clicked.connect(lambda point, takes_away: session.guard(partial(self._take, point[None], takes_away)))
        layer.boxed.connect(lambda corners: session.guard(partial(self._take, corners, False)))
        layer.filled.connect(self._on_change)
        layer.accepted.connect(lambda: session.attempt(clicking.accept))
        layer.dropped.connect(lambda: session.attempt(clicking.drop))
        session.finishing.connect(self._finish)
        viewer = session.viewer
        for event in (layer.switched, session.changed, session.moved):
            event.connect(self._on_change)
        for event in (viewer.layers.selection.events.active, viewer.scene.camera.events.zoom):
            event.connect(self._on_change)

    @property
    def settled(self) -> bool:
        return self._work is None and not self._stale.isActive()

    def _on_change(self) -> None:
        if self._session.clicks.layer is not None:
            self._stale.start()

    def _update_layer(self) -> None:
        session, tool = self._session, self._session.clicks
        if (layer := tool.layer) is None:
            return
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            return self._stale.start(_LOOK_EVERY_MS)
        _warm_up()
        current, active = session.current, session.viewer.layers.selection.active
        if current is not None and current.image == tool.image and tool.has_other_shapes:
            self._take_other_shapes()
        if current is None or current.image != tool.image:
            tool.remove()
        elif not tool.in_hand and isinstance(active, Shapes | Labels):
            tool.remove()
            session.viewer.layers.selection.active = active
        elif layer.mode not in (MODE, "pan_zoom"):  # one of napari's own tools is meant for the outlines
            mode = layer.mode
            tool.remove()
            drawing.draw(session)
            if isinstance(current.drawing, Shapes):
                current.drawing.mode = mode
        else:
            tool.follow_image()
            tool.show(self._work.clicks if self._work else clicking.under_way(session), current.layout)

    def _take_other_shapes(self) -> None:
        """What is pasted into the tool's layer, or added by a script, is meant for the outlines."""
        with self._session.clicks.other_shapes() as layer:
            left_out.take_shapes(self._session, layer)

    def _take(self, points: np.ndarray, takes_away: bool) -> None:
        """`points` are a click or a box's corners, in the image's indices."""
        session, current = self._session, self._session.required()
        self._on_change()
        along, *plane = session.selection.viewed_axes()
        what = "That click" if len(points) == 1 else "That box"
        if tuple(plane) != current.layout.axes[1:]:
            return session.say(left_out.from_the_side(session, {along}, what))
        points = points[:, plane]
        if (points.max(axis=0) < -0.5).any() or (points.min(axis=0) + 0.5 >= current.layout.frame_shape).any():
            return session.say(Note(f"{what} is outside the image, so it was left out.", "warning"))
        session.clicks.layer.metadata[style.IN_USE] = True
        row, column = np.floor(points[0] + 0.5).astype(int).tolist()
        reach = tuple(session.clicks.mark_radii()[plane])
        gesture = Gesture(session.frame, (row, column), points if len(points) > 1 else None, takes_away, reach)
        self._waiting.append((current, gesture))
        self._go_on()

    def _finish(self) -> None:
        """What the user does next, such as pressing K, counts on the clicks before it."""
        while self._work:
            self._work.job.join()
            self._go_on()

    def _go_on(self) -> None:
        if (work := self._work) and not work.job.is_alive():
            self._work = None
            self._slow.stop()
            self._session.guard(partial(self._end, work))
        while self._waiting and not self._work:
            self._session.guard(partial(self._interpret, *self._waiting.popleft()))
        if self._work:
            self._look.start()

    def _interpret(self, opened: OpenDocument, gesture: Gesture) -> None:
        session, selection = self._session, self._session.selection
        session.take_changes()
        opened.take_frame(gesture.frame)
        clicks = opened.clicks.meaning(gesture, opened.document, selection.obj, selection.insist)
        if gesture.takes_away and clicks.obj is None:
            return session.say(Note("No outline holds that point, so there is nothing to take away."))
        self._start(opened, gesture, clicks)

    def _start(self, opened: OpenDocument, gesture: Gesture, clicks: Clicks) -> None:
        pixels = opened.stack().along(opened.layout.tracking_axis).data
        if clicks.obj is not None:  # or else a box may be meant to redraw what it holds
            others = tuple(each for obj, each in opened.document.outlines(clicks.frame).items() if obj != clicks.obj)
            clicks = replace(clicks, others=others)
        self._work = _Work(opened, gesture, clicks, Job(_outlining(clicks, pixels, contrast_of(opened.channels))))
        self._work.job.start()
        self._look.start()
        self._slow.start()

    def _end(self, work: _Work) -> None:
        session, (opened, gesture, clicks, job) = self._session, work
        if job.error:
            return session.say(Note(job.error, "error"))
        session.take_changes()
        (outline,), before, chosen = job.latest, opened.document, session.selection.obj
        if clicks.mended is not None and outline is clicks.mended:
            objects.choose(session, obj := clicks.obj or chosen)
            side = "outside" if gesture.takes_away else "inside"
            return session.say(Note(f"That is {side} {before.name(obj)} already. {MENDING}"))
        document, (frame, obj) = opened.clicks.add(before, clicks, outline, chosen)
        opened.history.commit(document, f"the {'click' if gesture.corners is None else 'box'} on {before.place(frame)}")
        if opened is session.current:
            objects.choose(session, obj)
            self._reveal(opened, obj)
        session.announce()
        session.say(self._outcome(work, before, obj, chosen))

    def _reveal(self, opened: OpenDocument, obj: int) -> None:
        session, active = self._session, self._session.viewer.layers.selection.active
        if opened.document.project is None:
            ensure_drawing(session)
        shown_in = opened.drawing if opened.document.project is None and opened.link else opened.outputs.ensure_labels()
        shown_in.visible = True
        session.clicks.raise_to_top()
        session.viewer.layers.selection.active = active
        objects.show(session, obj, True)

    def _outcome(self, work: _Work, before: Document, obj: int, chosen: int) -> Note:
        session, document, frame = self._session, work.opened.document, work.clicks.frame
        if not document.keyframes.get((frame, obj)):
            return next_step(session, f"Nothing is left of {document.name(obj)} on {document.place(frame)}.")
        offers: dict[str, Any] = {"Accept (Enter)": clicking.accept}
        # Whose a gesture is can only be guessed, so the other guess is a button away.
        known = before.outlines(frame)
        instead = partial(self._instead, work=work, after=document)
        if obj in known and not work.gesture.takes_away:
            offers["Make it a new object"] = partial(instead, obj=max(document.objects) + 1)
        elif obj != chosen and chosen in known and known[chosen].closed and work.clicks.inside:
            offers[f"Add to {document.name(chosen)}"] = partial(instead, obj=chosen)
        else:
            offers["Drop (Esc)"] = clicking.drop
        press = "Then press K." if document.project else "Then press Track."
        if not document.project and document.options.traits.cells:
            press = "Then press Find similar, or Track."
        if cut := cut_text(document, (frame, obj), work.opened.layout.frame_shape):
            return Note(f"This is {document.name(obj)}. {cut} {MENDING}", "warning", offers)
        return Note(f"This is {document.name(obj)}. {MENDING} {press}", offers=offers)

    def _instead(self, session: Session, work: _Work, after: Document, obj: int) -> None:
        """Give the last gesture to another object."""
        opened, gesture = work.opened, work.gesture
        if opened.document is not after:
            raise ContourTrackError("The outlines have changed since that click. Choose the object, and click again.")
        opened.history.undo()
        session.announce()
        mended = opened.document.outlines(gesture.frame).get(obj)
        self._start(opened, gesture, Clicks(gesture.frame, obj, mended).with_gesture(gesture))


def _outlining(clicks: Clicks, pixels: Any, contrast: np.ndarray) -> Generator[tuple[Outline | None], None, None]:
    """On the frame as the user sees it: a CT's organs differ by little beside air and bone."""
    _warm_up().join()
    image = pixels[clicks.frame]
    image = np.asarray(image) if image.nbytes <= _MOST_BYTES else da.asarray(image, name=False)
    if image.dtype.kind in "iu":
        possible = np.iinfo(image.dtype)
        contrast = np.clip([np.floor(contrast[0]), np.ceil(contrast[1])], possible.min, possible.max)
    yield (clicks.outline_on(image.clip(*contrast.astype(image.dtype))),)


@cache
def _warm_up() -> Job:
    """Load the network and the kernels while the user is still looking for the object."""

    def outline_a_square() -> None:
        image = np.pad(np.ones((30, 30), np.float32), 15)
        Clicks(0, mended=Clicks(0, inside=((30, 30),)).outline_on(image), inside=((30, 50),)).outline_on(image)

    job = Job(once(outline_a_square))
    job.start()
    return job
