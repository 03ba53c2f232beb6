"""Find the frames that need a look."""

from __future__ import annotations

from typing import TYPE_CHECKING

from napari_contourtrack.gui.work.notes import Note
from napari_contourtrack.model.record import Status
from napari_contourtrack.tracking.suggest import suggest

if TYPE_CHECKING:
    from napari_contourtrack.gui.session import Session

_ROUND = 10  # suggestions, before the first comes again


def go_to(session: Session, frame: int, obj: int | None = None) -> None:
    study = session.tracked_study()
    session.choice.go_to(study.layout, min(max(frame, 0), study.layout.frames[-1]))
    if obj is not None:
        session.choice.obj = obj
        if labels := study.outputs.get("labels"):
            labels.selected_label = obj
    session.changed.emit()


def next_to_check(session: Session) -> None:
    """Go where one more outline would help most. Asked again, go to the next best place."""
    project = session.tracked_study().draft.project
    assert project is not None
    shown = session.suggested[1] if session.suggested[0] is project else 0
    places = suggest(project, _ROUND)
    if not places:
        session.say(Note("Every frame is a keyframe, so there is nothing left to check."))
        return
    frame, obj = places[shown % len(places)]
    session.suggested = project, shown + 1
    go_to(session, frame, obj)
    record = project.records[frame].get(obj)
    if record is None or record.outline is None:
        status = record.status if record else Status.UNTRACKED
        session.say(Note(f"Object {obj} is {status} on frame {frame}. Draw it or mark it absent, then press K."))
    else:
        session.say(
            Note(f"Is object {obj} right on frame {frame}? Mend it if not. Then press K to make it a keyframe.")
        )


def show_particles(session: Session, shown: bool) -> None:
    session.particles = shown
    session.moved.emit()
    study = session.study
    layer = study and study.outputs.get("particles")
    if layer and not layer.nshapes:
        session.say(Note("There are no particles on this frame. Keyframes have none, and nor do all methods."))
