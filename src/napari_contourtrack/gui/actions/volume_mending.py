"""Clicks and strokes that mend a result in three dimensions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import is_not
from typing import Any

from napari_contourtrack.gui.actions import objects
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.outlining import NOTHING_TO_TAKE, offer_of_next_object
from napari_contourtrack.gui.job import Task
from napari_contourtrack.gui.layers.source import contrast_of
from napari_contourtrack.gui.open_document import Edit, OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.clicks import holder_of
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.notes import MENDING, Note
from napari_contourtrack.gui.state.planes import sections, volume_frames
from napari_contourtrack.gui.state.volume_clicks import mark_under, owner_of, with_click, without_click
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import holds
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.wording import counted
from napari_contourtrack.tracking.strokes import Mend, with_painted_frame, with_side_stroke


def mends_result(session: Session, opened: OpenDocument, gesture: Gesture | Stroke) -> bool:
    """Or else the gesture makes an outline on its plane."""
    document, selection = opened.document, session.selection
    if isinstance(gesture, Stroke):
        return gesture.obj in document.outlined_objects
    if gesture.corners is not None or not document.outlined_objects:
        return False
    if (gesture.obj or selection.insist) and (gesture.obj or selection.obj) not in document.outlined_objects:
        return False
    if gesture.plane.axis or not document.is_volume:
        return bool(gesture.plane.axis)
    if document.project is None:
        return session.runner.busy and not opened.clicks.under_way(document, (gesture.frame, selection.obj))
    holder = holder_of(gesture.point, document.outlines(gesture.frame), selection.obj)
    return holder not in (None, selection.obj) or not opened.clicks.under_way(document, (gesture.frame, selection.obj))


def task_for(session: Session, opened: OpenDocument, gesture: Gesture | Stroke) -> Task | None:
    """The document is tracked. None if the gesture needs no further work."""
    document, selection, mend = opened.document, session.selection, _mend_of(opened)
    project = document.project
    assert project is not None
    if isinstance(gesture, Stroke):
        work = partial(
            with_side_stroke, project, gesture.plane, gesture.obj, gesture.pixels, not gesture.takes_away, mend
        )
        return Task(work, partial(_take_stroke, session, opened, project, gesture.obj))
    if mark := mark_under(project, gesture, opened.rendering.hidden):
        return Task(partial(without_click, project, mark), partial(_take_removal, session, opened, project))
    frames = volume_frames(document, gesture.frame, project.shape[0])
    found = sections(document, gesture.plane, frames, opened.layout.frame_shape)
    regions = {obj: x.outline for obj, x in found.items() if x.outline.closed and obj not in opened.rendering.hidden}
    chosen = selection.obj if selection.obj in project.objects else project.objects[0]
    if (obj := gesture.obj or owner_of(gesture, regions, chosen, selection.insist)) is None:
        session.say(Note(NOTHING_TO_TAKE))
        return None
    if not gesture.takes_away and holds(regions.get(obj), *gesture.point):
        _choose(session, opened, gesture, obj, chosen)
        return None
    click = Click(obj, *gesture.voxel, not gesture.takes_away)
    return Task(partial(mend, project, click), partial(_take_click, session, opened, project, gesture, obj))


def painted(session: Session) -> Task | None:
    """Make the slices beside the painted ones follow. None if that takes a run, as a new object does."""
    opened = session.required()
    edits, project, mend = opened.document.edits, opened.document.project, _mend_of(opened)
    without_edits = opened.document.as_tracked(edits)
    if project is None or not without_edits.is_tracked or any(obj not in project.objects for _, obj in edits):
        return None

    def work() -> Project:
        after = project
        for (frame, obj), outline in edits.items():
            after = with_painted_frame(after, frame, obj, outline, mend)
        return after

    def take(after: Project) -> None:
        opened.history.amend(_with_result(opened, project, after))
        session.announce()
        session.say(next_step(session))

    return Task(work, take)


def _mend_of(opened: OpenDocument) -> Mend:
    return partial(with_click, contrast=contrast_of(opened.channels))


def _choose(session: Session, opened: OpenDocument, gesture: Gesture, obj: int, before: int) -> None:
    document = opened.document
    objects.choose(session, obj)
    if obj == before:
        return session.say(Note(f"That is inside {document.name(obj)} already. {MENDING}"))
    offers = {f"Give that part to {document.name(before)}": partial(_give, gesture=gesture, obj=before)}
    session.say(Note(f"{document.title(obj)} is chosen now. {MENDING}", offers=offers))


def _give(session: Session, gesture: Gesture, obj: int) -> None:
    session.work_out(replace(gesture, obj=obj))


def _take_click(
    session: Session, opened: OpenDocument, before: Project, gesture: Gesture, obj: int, after: Project
) -> None:
    opened.history.commit(_with_result(opened, before, after), f"the click on {opened.document.place(gesture.frame)}")
    document = opened.document
    opened.clicks.accept(document)
    offers: dict[str, Callable[..., Any]] = {}
    if not gesture.takes_away and document.is_volume:
        offers = offer_of_next_object(opened, gesture, document)
    done = "Took that from" if gesture.takes_away else "Added that to"
    text = f"{done} {document.name(obj)}, on {_changed(document, before, obj)}. A click on the mark takes it back."
    _announce(session, opened, obj, Note(text, offers=offers))


def _take_stroke(session: Session, opened: OpenDocument, before: Project, obj: int, after: Project) -> None:
    opened.history.commit(_with_result(opened, before, after), "the painting in a side view")
    document = opened.document
    _announce(session, opened, obj, Note(f"{document.title(obj)} has changed on {_changed(document, before, obj)}."))


def _take_removal(session: Session, opened: OpenDocument, before: Project, after: Project) -> None:
    opened.history.commit(_with_result(opened, before, after), "the removal of a click")
    session.announce()
    session.say(next_step(session, "Removed that click."))
    if opened is session.current and not opened.document.is_tracked:
        opened.unfollowed = Edit.DRAWN


def _announce(session: Session, opened: OpenDocument, obj: int, note: Note) -> None:
    if opened is session.current:
        objects.choose(session, obj)
        objects.show(session, obj, True)
    session.announce()
    session.say(note)


def _with_result(opened: OpenDocument, before: Project, after: Project) -> Document:
    if opened.document.project is not before:
        raise ContourTrackError("The result has changed meanwhile, so nothing was done. Try again.")
    return opened.document.with_mended(after)


def _changed(document: Document, before: Project, obj: int) -> str:
    assert document.project is not None
    old, new = ([project.outline_of(obj, frame) for frame in before.frames] for project in (before, document.project))
    return counted(sum(map(is_not, old, new)), document.frame_word)
