"""Make the outlines to track from."""

from __future__ import annotations

from functools import partial

from napari.layers import Labels

from napari_contourtrack.gui.actions import clicking, history, left_out, objects, sideways
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import ensure_drawing
from napari_contourtrack.gui.layers.shapes_link import Change
from napari_contourtrack.gui.open_document import Edit
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.cuts import cut_text
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.notes import Note, frames_named
from napari_contourtrack.gui.state.numbering import redrawn_object
from napari_contourtrack.gui.state.shapes import outline_of, shapes_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline


def draw(session: Session) -> None:
    layer, obj = ensure_drawing(session), session.selection.obj
    painted = isinstance(layer, Labels)
    session.select(layer, "paint" if painted else "add_polygon_lasso")
    objects.show(session, obj, True)
    objects.choose(session, obj, session.selection.insist)
    session.say(Note(f"{'Paint' if painted else 'Drag around'} {session.document.name(obj)}."))


def new_object(session: Session) -> None:
    current = session.required()
    current.take_frame(session.frame)
    document, chosen = current.document, session.selection.obj
    known = list(document.objects)
    # A layer that is only read may hold outlines of theirs.
    named = document.only_named if current.link or current.drawing is None else []
    waiting = [obj for obj in named if chosen not in named or obj > chosen]
    if isinstance(layer := current.drawing, Labels):
        known.append(layer.selected_label)
    elif layer is not None:
        layer.selected_data = set()
    objects.choose(session, min(waiting, default=max(known, default=0) + 1), insist=True)
    (clicking.use_clicks if clicking.prefers_clicks(session) else draw)(session)


def answer(session: Session, change: Change) -> None:
    """Say what a change in the layers was taken for."""
    if change.keys or change.painted:
        session.follow(Edit.PAINTED if change.painted else Edit.DRAWN)
    if change.from_side and session.document.is_volume:
        sideways.take_side_shapes(session)
    elif change.from_side:
        left_out.answer_side_shape(session)
    elif change.drawn:
        _answer_new_shape(session, change.drawn)
    elif change.unusable:
        problem = "That shape is too small or outside the image, so it was left out."
        session.say(Note(f"{problem} Hold the button down, and drag around the object.", "warning"))
    elif change.keys:
        session.say(next_step(session))


def answer_unlinked(session: Session) -> None:
    """The user has drawn in the drawing layer. If that is only read, take the frame now, so that it counts as work."""
    current = session.required()
    if current.link:
        return
    along, *plane = session.selection.viewed_axes()
    if tuple(plane) != current.layout.axes[1:]:
        return session.say(left_out.from_the_side(session, {along}, "What you have painted"))
    current.take_frame(session.frame)
    session.announce()
    session.say(next_step(session))


def mark_absent(session: Session) -> None:
    key = frame, obj = session.frame, session.selection.obj
    session.required().take_frame(frame)
    session.edit({key: None}, "the absence")
    session.follow(Edit.DRAWN)
    document = session.document
    press = "Press K to track with that." if document.project else "Press Track when you are ready."
    press = "The other slices follow." if document.is_volume else press
    text = f"{document.title(obj)} is marked absent on {session.document.place(frame)}. {press}"
    session.say(Note(text, offers={"Undo": history.undo}))


def snap_outline(session: Session) -> None:
    """Pull the object's outline on this frame, drawn or tracked, to the nearest boundary."""
    from napari_contourtrack.methods.snap import snap

    session.require_idle()
    current, key = session.required(), (session.frame, session.selection.obj)
    frame, obj = key
    current.take_frame(frame)
    if (rough := current.document.outlines(frame).get(obj)) is None:
        title = current.document.title(obj)
        raise ContourTrackError(f"{title} has no outline on {session.document.place(frame)}. Draw a rough one first.")
    pixels = current.stack().along(current.layout.tracking_axis).data

    def take(snapped: Outline) -> None:
        session.take_changes()
        current.history.commit(
            current.document.with_keyframes({key: snapped}), f"the snapping on {session.document.place(frame)}"
        )
        if not current.link:  # or else the drawing layer shows it
            current.outputs.ensure_labels()
        session.announce()
        if current is session.current:
            session.follow(Edit.DRAWN)
        session.say(Note(next_step(session, "Snapped to the image.").text, offers={"Undo": history.undo}))

    session.runner.start("Snapping", once(lambda: snap(pixels[frame], rough)), take, session.report)


def _answer_new_shape(session: Session, key: Key) -> None:
    (frame, obj), chosen, document = key, session.selection.obj, session.document
    if document.is_volume and not session.selection.insist and (redrawn := _redrawn_by(document, key)):
        document = _given(document, key, (frame, redrawn), keep=False)
        session.required().history.amend(document)
        session.announce()
        key, obj, chosen = (frame, redrawn), redrawn, redrawn
    objects.choose(session, obj)
    if obj in session.required().rendering.hidden:
        objects.show(session, obj, True)
    press = "Press K to track from it." if document.project else "Press Track, or first draw more."
    if cut := cut_text(document, key, session.required().layout.frame_shape):
        press = f"{cut} {press}"
    if obj != chosen and document.keyframes.get(other := (frame, chosen)) and key in document.shapes:
        offers = {
            f"Replace {document.name(chosen)}": partial(_give, new=key, to=other, keep=False),
            f"Add to {document.name(chosen)}": partial(_give, new=key, to=other, keep=True),
        }
        text = f"{document.title(chosen)} is already drawn here, so this is {document.name(obj)}. {press}"
        session.say(Note(text, offers=offers))
    else:
        session.say(Note(f"This is {document.name(obj)} on {session.document.place(frame)}. {press}"))


def _redrawn_by(document: Document, key: Key) -> int | None:
    """The object whose keyframe a new object's first shape is much like. In a volume there is no time to ask."""
    frame, obj = key
    if obj in document.tracked_objects or key not in document.shapes or (new := document.keyframes.get(key)) is None:
        return None
    others = {other: old for other, old in document.outlines(frame).items() if (frame, other) in document.keyframes}
    return redrawn_object(new, {other: old for other, old in others.items() if other != obj})


def _give(session: Session, new: Key, to: Key, keep: bool) -> None:
    document = session.document
    if new in document.shapes:
        session.commit(_given(document, new, to, keep), f"the change of object on {frames_named([to], document)}")
        objects.choose(session, to[1])
    session.say(next_step(session))


def _given(document: Document, new: Key, to: Key, keep: bool) -> Document:
    """With `keep`, the shapes are added to those that are there."""
    shapes, old = document.shapes[new], document.keyframes.get(to) if keep else None
    shapes = (*(document.shapes.get(to) or shapes_of(old)), *shapes) if old else shapes
    return document.as_tracked([new]).with_keyframes({to: outline_of(shapes)}, shapes={to: shapes})
