"""Choose, name, colour, hide, merge and delete objects, and clean them up."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from napari.layers import Labels, Shapes

from napari_contourtrack.gui.actions import history
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.layers.features import objects_of, set_objects
from napari_contourtrack.gui.layers.transforms import point_in
from napari_contourtrack.gui.open_document import Edit
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state import objects, pieces
from napari_contourtrack.gui.state.deleted_cells import deleted
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.wording import counted

_EDITING_MODES = ("select", "direct")


def choose(session: Session, obj: int, insist: bool = False) -> None:
    """With `insist`, the next shape is this object's wherever it is drawn."""
    session.selection.obj, session.selection.insist = obj, insist
    if current := session.current:
        if isinstance(layer := current.drawing, Shapes) and not layer.selected_data:
            layer.current_edge_color = current.document.legend.colour(obj)
        for labels in (layer, current.outputs.get("labels")):
            if isinstance(labels, Labels) and obj <= np.iinfo(labels.dtype).max:
                labels.selected_label = obj
    session.changed.emit()


def pick(session: Session, obj: int) -> None:
    """The user's own choice. Shapes that are picked with napari's Select tool become this object's."""
    if isinstance(layer := session.required().drawing, Shapes):
        picked, layer.selected_data = list(layer.selected_data), set()
        if picked and layer.mode in _EDITING_MODES and layer == session.viewer.layers.selection.active:
            owners = objects_of(layer)
            owners[picked] = obj
            set_objects(layer, owners)
    session.selection.picked = obj
    choose(session, obj, insist=True)


def rename(session: Session, obj: int, name: str) -> None:
    """An empty name is the usual one."""
    document = session.document
    if name != document.legend.title(obj):
        session.commit(replace(document, legend=document.legend.changed(names={obj: name})), "the renaming")


def recolour(session: Session, obj: int, colour: str) -> None:
    document = session.document
    session.commit(replace(document, legend=document.legend.changed(colours={obj: colour})), "the change of colour")
    choose(session, session.selection.obj, session.selection.insist)


def show(session: Session, obj: int, shown: bool) -> None:
    """Hidden objects are still tracked, saved and exported."""
    rendering = session.required().rendering
    rendering.hidden = rendering.hidden - {obj} if shown else rendering.hidden | {obj}
    session.revised.emit()


def delete(session: Session, chosen: Sequence[int]) -> None:
    history.stop_tracking(session)
    _take_painted(session)
    names = _names(session.document, chosen)
    session.commit(deleted(session.document, chosen), f"the deleting of {names}")
    session.required().rendering.hidden -= {*chosen}
    choose(session, min(session.document.objects, default=1))
    session.say(Note(f"Deleted {names}.", offers={"Undo": history.undo}))


def merge(session: Session, chosen: Sequence[int]) -> None:
    """Into the first."""
    if len(chosen) < 2:
        raise ContourTrackError("Select two or more objects to merge: hold Ctrl, and click on each in the list.")
    history.stop_tracking(session)
    _take_painted(session)
    document, shape = session.document, session.required().layout.frame_shape
    done = f"Merged {_names(document, chosen[1:])} into {document.name(chosen[0])}."
    choose(session, chosen[0])
    _change(session, "Merging", lambda: (objects.merged(document, chosen, shape), done))


def fill_holes(session: Session, everywhere: bool) -> None:
    current, obj = session.required(), session.selection.obj
    if not everywhere:
        _outline_here(session)
    frames = current.layout.frames if everywhere else [session.frame]
    find = partial(pieces.filled, current.document, obj, frames, current.layout.frame_shape)
    _clean(session, "the filling", find, everywhere, "Filled the holes of {} on {}.", "has no holes")


def keep_piece(session: Session, everywhere: bool) -> None:
    """Where the frame in view has several, the user's next click says which."""
    current, outline = session.required(), _outline_here(session)
    if pieces.count_pieces(outline, current.layout.frame_shape) == 1:
        return _keep_piece_at(session, outline.rings[0][0], everywhere)
    layer = current.outputs.ensure_labels()
    session.select(layer, "pan_zoom")
    asked = Note("Click on the piece to keep.", offers={"Cancel": lambda session: session.say(next_step(session))})

    def on_click(viewer: Any, event: Any) -> None:
        viewer.mouse_drag_callbacks.remove(on_click)
        if session.note is asked and session.current is current:  # or else the user has gone on to something else
            point = point_in(viewer.dims, current.image, event.position)
            session.attempt(_keep_piece_at, point[list(current.layout.axes[1:])], everywhere)

    session.viewer.mouse_drag_callbacks.append(on_click)
    session.say(asked)


def _keep_piece_at(session: Session, point: np.ndarray, everywhere: bool) -> None:
    current, key = session.required(), (session.frame, session.selection.obj)
    _outline_here(session)
    frames = current.layout.frames if everywhere else [key[0]]
    volume = session.options.traits.slices or current.described_stack().geometry.kinds[0] is Kind.SPACE
    volume = volume and current.layout.time is None  # no slice joins one time to the next
    find = partial(pieces.one_piece, current.document, key, point, frames, current.layout.frame_shape, volume)
    _clean(session, "the removal of pieces", find, everywhere, "Kept one piece of {} on {}.", "has no other pieces")


def _outline_here(session: Session) -> Outline:
    _take_painted(session)
    document, frame, obj = session.document, session.frame, session.selection.obj
    if (outline := document.outlines(frame).get(obj)) is None or not outline.closed:
        raise ContourTrackError(f"{document.title(obj)} has no region on {document.place(frame)}. Go to one that has.")
    return outline


def _clean(
    session: Session, name: str, find: Callable[[], pieces.Changes], everywhere: bool, done: str, nothing: str
) -> None:
    """On one frame it is an edit like any other. On all, making each a keyframe would claim that each was checked."""
    session.require_idle()
    document, obj, shape = session.document, session.selection.obj, session.required().layout.frame_shape

    def work() -> tuple[Document, str]:
        if not (changes := find()):
            where = "" if everywhere else f" on this {document.frame_word}"
            return document, f"{document.title(obj)} {nothing}{where}."
        cleaned = objects.reshaped(document, changes, shape) if everywhere else document.with_keyframes(changes)
        return cleaned, done.format(document.name(obj), counted(len(changes), document.frame_word))

    _change(session, "Cleaning up", work, name)


def _change(session: Session, activity: str, work: Callable[[], tuple[Document, str]], name: str = "") -> None:
    """`work` makes the next document, and a sentence about it, on another thread."""
    current, before = session.required(), session.document

    def take(outcome: tuple[Document, str]) -> None:
        session.take_changes()
        if current.document is not before:
            raise ContourTrackError("The outlines have changed meanwhile, so nothing was done. Try again.")
        current.history.commit(outcome[0], name or f"the {activity.lower()}")
        session.announce()
        session.say(next_step(session, outcome[1]))
        if current is session.current and current.document.waiting:
            session.follow(Edit.PAINTED)

    session.say(Note(""))
    session.runner.start(activity, once(work), take, session.report)


def _take_painted(session: Session) -> None:
    session.required().take_frame(session.frame)


def _names(document: Document, chosen: Sequence[int]) -> str:
    return " and ".join(map(document.name, chosen)) if len(chosen) < 3 else counted(len(chosen), "object")
