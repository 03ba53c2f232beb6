"""Undo and redo."""

from __future__ import annotations

from napari.layers import Labels

from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.session import Session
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
    current.history.undo()
    _show(session, f"Took back {name}.")


def redo(session: Session) -> None:
    current = session.current
    if current is None or (name := current.history.to_redo) is None:
        raise ContourTrackError("There is nothing to redo.")
    stop_tracking(session)
    current.history.redo()
    _show(session, f"Brought back {name}.")


def stop_tracking(session: Session) -> None:
    """The next run goes on with what this one leaves."""
    if session.runner.activity == TRACKING:
        session.runner.cancel()
    session.require_idle()


def _show(session: Session, done: str) -> None:
    current = session.required()
    if current.document.project is None and (layer := current.drawing) is not None:
        layer.visible = True
    session.announce()
    session.say(next_step(session, done))
