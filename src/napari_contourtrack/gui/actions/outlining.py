"""Make an outline on one plane from a box or from clicks."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import Any

import cv2
import dask.array as da
import numpy as np

from napari_contourtrack.gui.actions import clicking, objects, sideways
from napari_contourtrack.gui.actions.downloads import require_weights
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import ensure_drawing
from napari_contourtrack.gui.job import Job, Task
from napari_contourtrack.gui.layers.source import contrast_of
from napari_contourtrack.gui.open_document import Edit, OpenDocument
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.clicks import Clicks
from napari_contourtrack.gui.state.cuts import cut_text
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.notes import MENDING, Note
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline

NOTHING_TO_TAKE = "No outline holds that point, so there is nothing to take away."

_MOST_BYTES = 2**27  # of a lazy frame that is read whole, which saves decoding it for each window
_LONGEST_SIDE = 4096  # of a side view, once its pixels are square


def task_for(session: Session, opened: OpenDocument, gesture: Gesture | Stroke) -> Task | None:
    """None if the gesture needs no further work."""
    if isinstance(gesture, Stroke):  # the first of a new object
        if not gesture.takes_away:
            _take_side_outline(session, opened, gesture, gesture.pixels)
        return None
    if gesture.plane.axis and gesture.takes_away:
        session.say(Note(NOTHING_TO_TAKE))
        return None
    pixels, contrast = opened.stack().along(opened.layout.tracking_axis).data, contrast_of(opened.channels)
    if gesture.plane.axis:
        work = partial(_outline_sideways, gesture, pixels, contrast, opened.steps)
        return Task(work, partial(_take_side_outline, session, opened, gesture))
    opened.take_frame(gesture.frame)
    clicks = opened.clicks.meaning(gesture, opened.document, session.selection.obj, session.selection.insist)
    if gesture.takes_away and clicks.obj is None:
        session.say(Note(NOTHING_TO_TAKE))
        return None
    if clicks.obj is not None:  # or else a box may be meant to redraw what it holds
        others = tuple(each for obj, each in opened.document.outlines(clicks.frame).items() if obj != clicks.obj)
        clicks = replace(clicks, others=others)
    if clicks.mended is None:
        clicks = replace(clicks, method=opened.document.options.method)
        require_weights(session, Options(clicks.method), then=lambda session: session.work_out(gesture))
    return Task(partial(_outline, clicks, pixels, contrast), partial(_take, session, opened, gesture, clicks))


def give_instead(session: Session, opened: OpenDocument, gesture: Gesture, after: Document, obj: int) -> None:
    """Give the last gesture, which has led to the document `after`, to another object."""
    if opened.document is not after or opened is not session.current:
        raise ContourTrackError("The outlines have changed since that click. Choose the object, and click again.")
    opened.history.undo()
    session.announce()
    session.work_out(replace(gesture, obj=obj))


def offer_of_next_object(opened: OpenDocument, gesture: Gesture, document: Document) -> dict[str, Any]:
    """To give the last gesture to the `document`'s next object."""
    obj = document.next_object
    title = f"Make it {document.name(obj) if document.only_named else 'a new object'}"
    return {title: partial(give_instead, opened=opened, gesture=gesture, after=opened.document, obj=obj)}


@cache
def warm_up() -> Job:
    """Load the network and the kernels while the user is still looking for the object."""

    def outline_a_square() -> None:
        image = np.pad(np.ones((30, 30), np.float32), 15)
        Clicks(0, mended=Clicks(0, inside=((30, 30),)).outline_on(image), inside=((30, 50),)).outline_on(image)

    job = Job(once(outline_a_square))
    job.start()
    return job


def _outline(clicks: Clicks, pixels: Any, contrast: np.ndarray) -> Outline | None:
    warm_up().join()
    image = pixels[clicks.frame]
    image = np.asarray(image) if image.nbytes <= _MOST_BYTES else da.asarray(image, name=False)
    return clicks.outline_on(image, contrast)


def _outline_sideways(gesture: Gesture, pixels: Any, contrast: np.ndarray, steps: np.ndarray) -> Outline | None:
    """The network has seen only square pixels, so the plane is stretched to its true proportions."""
    warm_up().join()
    plane = gesture.plane
    image, steps = np.asarray(pixels[(*[slice(None)] * plane.axis, plane.at)], np.float32), steps[plane.axes]
    shape = np.minimum(np.rint(image.shape[:2] * steps / steps.min()), np.maximum(image.shape[:2], _LONGEST_SIDE))
    stretch = shape / image.shape[:2]
    stretched = cv2.resize(image, shape[::-1].astype(int).tolist(), interpolation=cv2.INTER_LINEAR)
    if gesture.corners is None:
        row, column = ((np.add(gesture.point, 0.5) * stretch).astype(int)).tolist()
        clicks = Clicks(0, inside=((row, column),))
    else:
        clicks = Clicks(0, corners=(gesture.corners + 0.5) * stretch - 0.5)
    found = clicks.outline_on(stretched, contrast)
    return found and Outline((ring + 0.5) / stretch - 0.5 for ring in found.rings)


def _take_side_outline(
    session: Session, opened: OpenDocument, gesture: Gesture | Stroke, outline: Outline | None
) -> None:
    if outline is None or opened is not session.current:
        return
    if gesture.obj:
        objects.choose(session, gesture.obj, insist=True)
    session.commit(sideways.with_outline(session, opened.document, gesture.plane, outline), "the side outline")
    session.follow(Edit.DRAWN)


def _take(session: Session, opened: OpenDocument, gesture: Gesture, clicks: Clicks, outline: Outline | None) -> None:
    before, chosen = opened.document, session.selection.obj
    if clicks.mended is not None and outline is clicks.mended:
        objects.choose(session, obj := clicks.obj or chosen)
        side = "outside" if gesture.takes_away else "inside"
        return session.say(Note(f"That is {side} {before.name(obj)} already. {MENDING}"))
    document, (frame, obj) = opened.clicks.add(before, clicks, outline, chosen)
    opened.history.commit(document, f"the {'click' if gesture.corners is None else 'box'} on {before.place(frame)}")
    if opened is session.current:
        objects.choose(session, obj)
        _reveal(session, opened, obj)
        session.follow(Edit.DRAWN)
    session.announce()
    session.say(_outcome(session, opened, frame, obj, _offers(opened, gesture, before, obj, chosen)))


def _reveal(session: Session, opened: OpenDocument, obj: int) -> None:
    active = session.viewer.layers.selection.active
    if opened.document.project is None:
        ensure_drawing(session)
    shown_in = opened.drawing if opened.document.project is None and opened.link else opened.outputs.ensure_labels()
    shown_in.visible = True
    session.viewer.layers.selection.active = active
    objects.show(session, obj, True)


def _offers(opened: OpenDocument, gesture: Gesture, before: Document, obj: int, chosen: int) -> dict[str, Any]:
    """Whose a gesture is can only be guessed, so the other guess is a button away."""
    offers: dict[str, Any] = {"Accept (Enter)": clicking.accept}
    known = before.outlines(gesture.frame)
    instead = partial(give_instead, opened=opened, gesture=gesture, after=opened.document)
    if obj in known and not gesture.takes_away:
        offers |= offer_of_next_object(opened, gesture, before)
    elif (
        obj != chosen
        and chosen in known
        and known[chosen].closed
        and gesture.corners is None
        and not gesture.takes_away
    ):
        offers[f"Add to {before.name(chosen)}"] = partial(instead, obj=chosen)
    else:
        offers["Drop (Esc)"] = clicking.drop
    return offers


def _outcome(session: Session, opened: OpenDocument, frame: int, obj: int, offers: dict[str, Any]) -> Note:
    document = opened.document
    if not document.keyframes.get((frame, obj)):
        return next_step(session, f"Nothing is left of {document.name(obj)} on {document.place(frame)}.")
    press = "Then press K." if document.project else "Then press Track."
    if document.is_volume:
        press = "The other slices follow."
    elif not document.project and document.options.traits.cells:
        press = "Then press Find similar, or Track."
    if cut := cut_text(document, (frame, obj), opened.layout.frame_shape):
        return Note(f"This is {document.name(obj)}. {cut} {MENDING}", "warning", offers)
    clicks = opened.clicks.under_way(document, (frame, obj))
    parts = " Click the same mark again for a part." if clicks and clicks.steps_to_parts else ""
    return Note(f"This is {document.name(obj)}. {MENDING}{parts} {press}", offers=offers)
