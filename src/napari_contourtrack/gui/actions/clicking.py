"""Take up the click tool, and accept or drop its outline."""

from __future__ import annotations

from napari.layers import Labels

from napari_contourtrack.gui.actions import history, objects
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.layers import ensure_drawing
from napari_contourtrack.gui.layers.clicks import MODE
from napari_contourtrack.gui.open_document import Edit
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.clicks import Clicks
from napari_contourtrack.gui.state.notes import MENDING, Note


def use_clicks(session: Session) -> None:
    current, obj = session.required(), session.selection.obj
    if current.document.project is None:
        ensure_drawing(session)
    session.select(session.clicks.ensure(current.image, current.layout), MODE)
    objects.show(session, obj, True)
    if current.document.is_volume and obj in current.document.outlined_objects:
        session.say(next_step(session))
    elif obj in current.document.outlines(session.frame):
        session.say(Note(f"{MENDING} A box outlines it anew. Hold Space to pan."))
    else:
        session.say(Note(f"Click on {current.document.name(obj)}, or drag a box around it. Hold Space to pan."))


def has_other_tool(session: Session) -> bool:
    """Whether the user is at work with a lasso, a brush or the like."""
    active = session.viewer.layers.selection.active
    return active is not None and not session.clicks.in_hand and active.mode != "pan_zoom"


def prefers_clicks(session: Session) -> bool:
    painting = isinstance(session.required().drawing, Labels)
    return session.clicks.in_hand or not (painting or has_other_tool(session))


def under_way(session: Session) -> Clicks | None:
    """On the chosen object and the frame in view."""
    current = session.current
    return current.clicks.under_way(current.document, (session.frame, session.selection.obj)) if current else None


def accept(session: Session) -> None:
    """The outline is a keyframe already. This ends its clicks, so that the next can start another."""
    if under_way(session):
        document = session.document
        session.required().clicks.accept(document)
        press = "press K to track from it" if document.project else "press Track"
        step = next_step(session).text if document.is_volume else f"Click on another object, or {press}."
        session.say(Note(f"Accepted {document.name(session.selection.obj)}. {step}"))


def drop(session: Session) -> None:
    """With nothing to drop, put the tool away."""
    if clicks := under_way(session):
        if session.document.is_volume:
            history.stop_tracking(session)
        document = session.required().clicks.dropped(session.document)
        session.commit(document, f"the dropping on {document.place(clicks.frame)}")
        session.follow(Edit.DRAWN)
        session.say(Note(next_step(session, "Dropped.").text, offers={"Undo": history.undo}))
    else:
        session.clicks.remove()
        session.say(next_step(session))
