"""Look at the result: the places that need it most, and the particles."""

from __future__ import annotations

from napari_contourtrack.gui.actions import clicking, navigating, objects
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.branches import has_doubtful_link
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.notes import MENDING, Note
from napari_contourtrack.measures.doubt import doubtful_point
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import DIVISION_CONFIDENCE
from napari_contourtrack.tracking.suggest_volumes import suggest


def go_to(session: Session, frame: int, obj: int | None = None) -> None:
    layout = session.required().layout
    session.selection.go_to(layout, min(max(frame, 0), layout.frames[-1]))
    if obj is not None:
        objects.choose(session, obj)
    session.changed.emit()


def go_along_plot(session: Session, place: int) -> None:
    """The plot of volumes runs through time, so the slice stays."""
    if timeline := session.required().layout.timeline:
        place = timeline.frame(min(max(place, 0), timeline.count - 1), timeline.place(session.frame)[1])
    go_to(session, place)


def next_to_check(session: Session) -> None:
    """Go where a correction would help most, among the places that the user has not been shown as they are now."""
    project, current = session.result(), session.required()
    document = current.document
    if (key := _next_unseen(current, project)) is None:
        return session.say(Note(f"Every {document.frame_word} is a keyframe, so there is nothing left to check."))
    frame, obj = key
    session.viewer.dims.ndisplay = 2
    go_to(session, frame, obj)
    if point := doubtful_point(project, frame, obj) or _last_seen_at(session, frame, obj):
        navigating.go_to_voxel(session, (frame, *point))
    navigating.show_bare(session, False)
    objects.show(session, obj, True)
    if question := _question_of_link(document, key):
        session.select(current.outputs.ensure_labels(), "pan_zoom")  # so that a click chooses a cell
        return session.say(Note(question))
    if not clicking.has_other_tool(session):
        clicking.use_clicks(session)
    session.say(Note(_question(session, project, key)))


def _next_unseen(opened: OpenDocument, project: Project) -> Key | None:
    """Once all have been seen, the first comes again."""
    seen = {key: outline for key, outline in opened.seen.items() if outline == project.outline_of(key[1], key[0])}
    places = suggest(project, len(seen) + 1)
    if all(key in seen for key in places):
        seen = {}
    key = next((key for key in places if key not in seen), None)
    opened.seen = seen | ({key: project.outline_of(key[1], key[0])} if key else {})
    return key


def _last_seen_at(session: Session, frame: int, obj: int) -> tuple[int, int] | None:
    """The object's middle on the nearest frame that has it."""
    project = session.result()
    for other in sorted(session.volume, key=lambda other: abs(other - frame)):
        if outline := project.outline_of(obj, other):
            return navigating.middle_of(outline, project.shape[1:])
    return None


def _question_of_link(document: Document, key: Key) -> str | None:
    """If it is how the cell got here that is in doubt, more than its outline."""
    (frame, obj), name, project = key, document.name(key[1]), document.project
    record = document.records(frame).get(obj)
    if not (project and record and record.outline and document.has_lineage and has_doubtful_link(project, frame, obj)):
        return None
    if DIVISION_CONFIDENCE in record.extras.columns and obj in document.parents:
        mother = document.name(document.parents[obj])
        return f"Is {name} a daughter of {mother}? K says yes. If not, use No division, Parent or Cut."
    kind = document.track_word
    return f"Is {name} the same {kind} as before {document.place(frame)}? K says yes. If not, use Swap, Join or Cut."


def _question(session: Session, project: Project, key: Key) -> str:
    (frame, obj), document = key, session.document
    outline, mend = ("click on it", MENDING) if session.clicks.in_hand else ("draw it", "Mend it if not.")
    record, place = project.record_of(obj, frame), document.place(frame)
    if record is None or record.outline is None:
        missing = f"{document.title(obj)} was not {'found' if record else 'tracked'} on {place}."
        then = "" if document.is_volume else " Then press K."
        return f"{missing} If it is there, {outline}; if not, press Absent here.{then}"
    if document.is_volume:
        return f"Is {document.name(obj)} right here? {mend} K says that the slice is right, and N goes on."
    return f"Is {document.name(obj)} right on {place}? {mend} Then press K to keep it."


def show_particles(session: Session, shown: bool) -> None:
    session.particles = shown
    session.moved.emit()
    current = session.current
    layer = current and current.outputs.get("particles")
    if layer and not layer.nshapes:
        session.say(Note(f"There are no particles on this {session.document.frame_word}. Keyframes have none."))
