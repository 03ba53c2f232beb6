"""Go on with the frames that a stack's files have gained."""

from __future__ import annotations

from collections.abc import Generator
from functools import partial
from pathlib import Path

from napari_contourtrack.gui.actions.files import reopen
from napari_contourtrack.gui.actions.guidance import next_step
from napari_contourtrack.gui.actions.linking import shares_done
from napari_contourtrack.gui.actions.reviewing import go_to
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.deleted_cells import without_continued
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.extending.steps import (
    extension_in_words,
    extension_steps,
    new_frames,
    on_longer_stack,
    reopened,
)


def extend(session: Session, masks: Path | None = None) -> None:
    """The layers are replaced by longer ones, so earlier steps can no longer be undone."""
    session.require_idle()
    opened, old = session.required(), session.result()
    snapshot = opened.rendering.snapshot()

    def work() -> Generator[float | Project, None, None]:
        project = snapshot.to_save()
        project = on_longer_stack(project, reopened(project))
        yield from shares_done(extension_steps(project, masks), new_frames(project) or project.frames)

    def take(report: Project) -> None:
        session.take_changes(finish=True)
        if session.current is not opened or opened.document is not snapshot.document:
            raise ContourTrackError("The new frames were not added, since you have gone on meanwhile. Press it again.")
        reopen(session, opened, report)
        frames = range(old.frames.stop, report.frames.stop)
        debounced(session, 0, partial(session.attempt, _show, opened, frames)).start()  # once the layers are taken up

    session.runner.start("Tracking the new frames", work(), session.runner.after_shares(take), session.report)


def _show(session: Session, before: OpenDocument, frames: range) -> None:
    current = session.required()
    current.path, current.track_options = before.path, before.track_options
    current.history.amend(without_continued(current.document, frames.start))
    session.announce()
    go_to(session, frames.stop - 1)
    session.say(next_step(session, extension_in_words(session.result(), frames)))
