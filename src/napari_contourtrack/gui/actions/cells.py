"""Find similar cells, and correct divisions."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

from napari_contourtrack.gui.actions import history, objects, reviewing, tracking
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state import families
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.coerce import as_frame
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.wording import counted


def find_similar(session: Session) -> None:
    """All the outlines on this frame are examples."""
    session.require_idle()
    current, frame = session.required(), session.frame
    current.take_frame(frame)
    drawn, pixels = current.document.outlines(frame), current.stack().along(current.layout.tracking_axis).data

    def steps() -> Generator[list[Outline] | None, None, None]:
        from napari_contourtrack.tracking.cells.similar import similar_steps

        yield from similar_steps(as_frame(pixels[frame]), drawn)

    def take(found: list[Outline]) -> None:
        if not found:
            return session.say(Note("No other cell here looks like these. Draw one that is missing, and try again."))
        session.take_changes()
        new = {(frame, obj): each for obj, each in enumerate(found, max(current.document.objects, default=0) + 1)}
        current.history.commit(current.document.with_keyframes(new), f"the similar cells on frame {frame}")
        if not current.link:  # or else the drawing layer shows them
            current.outputs.ensure_labels()
        session.announce()
        text = f"Found {counted(len(found), 'more cell')}. Delete the wrong ones, draw those missing, and press Track."
        session.say(Note(text, offers={"Undo": history.undo}))

    session.say(Note(""))
    session.runner.start("Finding similar cells", steps(), take, session.report)


def divide(session: Session) -> None:
    history.stop_tracking(session)
    session.result()
    current, frame = session.required(), session.frame
    current.take_frame(frame)
    chosen, picked = session.selection.obj, session.selection.picked
    if picked is not None and picked in current.document.edits_on(frame):
        chosen = picked  # the first daughter was drawn under her id, and the second under a new one
    document, mother = families.divided(current.document, frame, chosen, current.layout.frame_shape, chosen == picked)
    first, second = document.divisions[mother].daughters
    objects.choose(session, first)
    session.commit(document, f"the division of {document.name(mother)}")
    text = f"{document.title(mother)} is the mother of objects {first} and {second}."
    tracking.track_last_edit(session, Note(text, offers={"Undo": history.undo}))


def undo_division(session: Session) -> None:
    history.stop_tracking(session)
    document, mother, frame = families.undone(session.document, session.frame, session.selection.obj)
    session.commit(document, f"the joining of the daughters of {document.name(mother)}")
    reviewing.go_to(session, frame, mother)
    tracking.track_last_edit(session)


def choose_new_cells(session: Session, wanted: bool) -> None:
    session.choose_options(new_cells=wanted)
    if not session.runner.busy:
        session.say(next_step(session))


def show_ids(session: Session, shown: bool) -> None:
    session.display.ids = shown
    session.changed.emit()


def colour_families(session: Session, alike: bool) -> None:
    session.commit(replace(session.document, family_colours=alike), "the change of colours")
