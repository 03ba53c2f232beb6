"""Undo and redo."""

from __future__ import annotations

from napari.layers import Labels

from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError

TRACKING = "Tracking"


def undo(session: Session) -> None:
    if (current := session.current) and current.pending:  # it waits for a run
        current.pending.pop()
        return session.say(Note("Took back the last click."))
    # A run that has made no step yet: the one before is not what the user means, unless it has started the run.
    unplanned = session.runner.activity == TRACKING and not session.runner.has_reported
    stop_tracking(session)
    if unplanned and not (session.document.is_volume and (session.document.waiting or session.document.side_edits)):
        return session.say(Note("Cancelled."))
    if current is None or (name := current.history.to_undo) is None:
        painted = current and isinstance(current.drawing, Labels)
        hint = " In your own Labels layer, Ctrl+Z takes back a stroke." if painted else ""
        raise ContourTrackError(f"There is nothing to undo.{hint}")
    before = current.document
    current.history.undo()
    _show(session, before, f"Took back {name}.")


def redo(session: Session) -> None:
    current = session.current
    if current is None or (name := current.history.to_redo) is None:
        raise ContourTrackError("There is nothing to redo.")
    stop_tracking(session)
    before = current.document
    current.history.redo()
    _show(session, before, f"Brought back {name}.")


def stop_tracking(session: Session) -> None:
    """The next run goes on with what this one leaves."""
    if session.runner.activity == TRACKING:
        session.runner.cancel()
    session.require_idle()


def _keep_cell_chosen(session: Session, before: Document) -> None:
    """If its id is gone, as that of a part which was cut off, it is chosen under the one that it has now."""
    current, frame, chosen = session.required(), session.frame, session.selection.obj
    if current.document.has_lineage and chosen not in current.document.objects:
        outline = before.outlines(frame).get(chosen)
        for obj, other in current.document.outlines(frame).items():
            if other is outline:
                session.selection.obj = obj
                if labels := current.outputs.get("labels"):
                    labels.selected_label = obj


def _show(session: Session, before: Document, done: str) -> None:
    current = session.required()
    _keep_cell_chosen(session, before)
    if current.document.project is None and (layer := current.drawing) is not None:
        layer.visible = True
    session.announce()
    session.say(next_step(session, done))
