"""Have a model outline its objects in a stack that has no outline."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.tracking.finding.find import found_in
from napari_contourtrack.tracking.finding.found import Found


def can_find(document: Document) -> bool:
    model = document.options.training.model
    return bool(model and model.finders and not (document.timeline or document.project))


def find_and_track(session: Session, track: Callable[[], object]) -> None:
    """The model's outlines become keyframes. Afterwards the user is told of any object that it is not sure of."""
    opened = session.required()
    options, stack = opened.document.options, opened.stack().along(opened.layout.tracking_axis)
    frames, outcome = options.frames or range(stack.data.shape[0]), list[Found]()

    def warn(found: Found) -> None:
        if remark := found.remark(opened.document.project):
            session.say(Note(remark, "warning"))

    def go_on(found: Found) -> None:
        if found and session.current is opened:
            keyframes = {(frame, obj): outline for frame, drawn in found.items() for obj, outline in drawn.items()}
            document = opened.document.with_keyframes(keyframes)
            session.commit(replace(document, legend=found.legend | document.legend), "the model's outlines")
            session.selection.go_to(opened.layout, min(found))
            track()
        session.when_idle(partial(warn, found))

    def end(error: str | None, cancelled: bool) -> None:
        session.report(error, cancelled)
        if outcome and not cancelled:
            session.guard(partial(go_on, outcome[0]))

    work = partial(found_in, stack, options.training.model, frames, opened.document.legend.names)
    session.runner.start("Finding", once(work), outcome.append, end)
