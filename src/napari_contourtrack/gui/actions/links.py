"""Cut, join and swap tracks, and set a parent."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from napari.layers import Layer

from napari_contourtrack.gui.actions import history, navigating, reviewing, tracking
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state import links
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError

EditOfTwo = Callable[[Document, Key, Key], links.Edit]


def pick(session: Session, frame: int, obj: int) -> None:
    """The user has clicked on a cell: to answer a question, or else to choose it."""
    if answer := session.note.on_pick:
        answer(session, frame, obj)
    else:
        _go_to_cell(session, frame, obj)
        session.selection.picked = obj


def cut(session: Session) -> None:
    session.require_idle()
    _commit(session, links.cut(session.document, session.frame, session.selection.obj))


def join(session: Session) -> None:
    _ask(session, links.join, "Click on the {cell} that is the same as {name}, on an earlier or a later frame.")


def swap(session: Session) -> None:
    _ask(session, links.swap, "Click on the {cell} to swap with {name} from frame {frame} on.")


def set_parent(session: Session) -> None:
    _ask(session, links.set_parent, "Click on the mother of {name}, or on a daughter, on any frame.")


def drop_question(session: Session) -> None:
    if session.note.on_pick:
        session.say(next_step(session))


def _go_to_cell(session: Session, frame: int, obj: int) -> None:
    """The view pans to it, if it lies outside."""
    reviewing.go_to(session, frame, obj)
    if session.plane and (outline := session.document.outlines(frame).get(obj)):
        navigating.go_to_voxel(session, (frame, *navigating.middle_of(outline, session.required().layout.frame_shape)))


def _ask(session: Session, edit: EditOfTwo, question: str) -> None:
    session.require_idle()
    links.editable(session.document)
    opened, chosen = session.required(), (session.frame, session.selection.obj)
    session.select(labels := opened.outputs.ensure_labels(), "pan_zoom")

    def on_escape(layer: Layer) -> None:
        layer.bind_key("Escape", None, overwrite=True)  # the key is napari's again
        session.attempt(drop_question)

    def answer(session: Session, frame: int, obj: int) -> None:
        if session.current is not opened:
            raise ContourTrackError("That object belongs to another result. Choose both in the same one.")
        _edit_two(session, edit, chosen, (frame, obj))

    labels.bind_key("Escape", on_escape, overwrite=True)
    text = question.format(name=opened.document.name(chosen[1]), frame=chosen[0], cell=opened.document.track_word)
    session.say(
        Note(f"{text} Use the image, the lineage or the table.", offers={"Cancel": drop_question}, on_pick=answer)
    )


def _edit_two(session: Session, edit: EditOfTwo, chosen: Key, picked: Key) -> None:
    session.require_idle()
    _commit(session, edit(session.document, chosen, picked))


def _commit(session: Session, edit: links.Edit) -> None:
    session.commit(edit.document, edit.name)
    _go_to_cell(session, *edit.place)
    offers: dict[str, Callable[..., object]] = {"Undo": history.undo}
    text, document = edit.text, edit.document
    if only := edit.only_daughter:
        mother = document.parents[only]
        text += f" {document.title(only)} is the only daughter of {document.name(mother)}."
        offers[f"They are one {document.track_word}"] = partial(
            _edit_two, edit=links.join, chosen=(0, mother), picked=(0, only)
        )
    note = Note(text, offers=offers)
    if not (document.is_tracked or session.required().missing):
        tracking.track_last_edit(session, note)
    else:
        session.say(note)
