"""Learn a model from finished projects, and load, save and remove one."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from napari_contourtrack.gui.actions.guidance import model_warning
from napari_contourtrack.gui.job import explain
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import KINDS, Note
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.snapshot import Snapshot
from napari_contourtrack.io.protection import refuse_files
from napari_contourtrack.io.saved import model as models
from napari_contourtrack.io.saved.rescue import save_or_rescue
from napari_contourtrack.learning.learn import learning
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.tracking.result import Result

_CHANGE = "the change of model"


@dataclass(frozen=True)
class _Outcome:
    """`problem` is why the model is not in its file."""

    model: Learnt
    problem: str = ""


def open_results(session: Session) -> list[OpenDocument]:
    """Those that could be learnt from."""
    return [each for each in session.documents if each.document.project and not each.missing]


def learn(session: Session, finished: Sequence[Path | OpenDocument], preset: str | None, path: Path) -> None:
    """Beside whatever else goes on. Open results count as they are now, and the model is written to `path`."""
    runner = session.learning
    if runner.busy:
        raise ContourTrackError("Learning is still going on. Wait for it to end, or cancel it.")
    models.MODEL.refuse_input(path)
    refuse_files(path, [each for each in finished if isinstance(each, Path)])
    given = [each if isinstance(each, Path) else each.rendering.snapshot() for each in finished]
    started_for = session.current

    def take(report: _Outcome) -> None:
        session.guard(session.take_changes)  # but a polygon under way stays in the user's hand
        done = "Learning is done" if report.model.helped else "Learning did not help the default method"
        done = done if report.problem else f"{done}. The model is saved as {path.name}"
        if other := _out_of_view(session, started_for):
            _use_elsewhere(session, other, report.model, done)
        else:
            _use(session, report.model, done)
        if report.problem:
            _fail(session, f"{report.problem} It is in use, and Save model writes it elsewhere.")

    def end(error: str | None, cancelled: bool) -> None:
        if error:
            _fail(session, f"Nothing was learnt. {error}")

    session.learning_problem = ""
    runner.start("Learning", _steps(given, preset, path), runner.after_shares(take), end)


def load_model(session: Session, path: Path) -> None:
    """In place of the one that is there. Training shapes stay."""
    _use(session, models.load_model(path), f"Loaded {path.name}")
    if current := session.current:
        current.inputs.add(path)


def save_model(session: Session, path: Path) -> None:
    if (model := session.options.training.model) is None:
        raise ContourTrackError("There is no model to save. Learn or load one.")
    models.save_model(model, path, overwrite=True)
    session.learning_problem = ""
    session.say(Note(f"Saved the model as {path.name}."))


def remove_model(session: Session) -> None:
    session.choose_options("the removal of the model", training=replace(session.options.training, model=None))
    session.say(Note("Removed the model. The next Track goes without it."))


def _steps(given: Sequence[Path | Snapshot], preset: str | None, path: Path) -> Generator[float | _Outcome, None, None]:
    finished = [each if isinstance(each, Path) else Result(each.to_export()) for each in given]
    with closing(learning(finished, preset)) as work:
        model = (yield from work)._learnt
    try:
        save_or_rescue(model, path, overwrite=True)
    except ContourTrackError as error:
        yield _Outcome(model, explain(error))
    else:
        yield _Outcome(model)


def _use(session: Session, model: Learnt, done: str) -> None:
    before, session.learning_problem = session.options, ""
    options = _with_model(session.document, model)
    session.choose_options(_CHANGE, training=options.training, preset=options.preset)
    kind = f' The kind of data is now "{KINDS[options.preset]}".' if options.preset != before.preset else ""
    if warning := model_warning(session.document):
        session.say(replace(warning, text=f"{done}. {warning.text}"))
    elif session.current is None:
        session.say(Note(f"{done}. Open a stack to use the model."))
    else:
        session.say(Note(f"{done}.{kind} The next Track uses the model."))


def _out_of_view(session: Session, opened: OpenDocument | None) -> OpenDocument | None:
    """The work on the stack of `opened`, if the user has gone on to another stack or axis since."""
    if opened is None or session.current is None:
        return None
    # One that was never drawn on is replaced when the axis changes, and it is dropped with its image.
    found = opened if opened in session.documents else session.last_of(opened.image) or opened
    return None if found is session.current else found


def _use_elsewhere(session: Session, opened: OpenDocument, model: Learnt, done: str) -> None:
    opened.history.commit(replace(opened.document, options=_with_model(opened.document, model)), _CHANGE)
    session.revised.emit()
    text = f"{done}. It was started for {opened.name!r}, so this stack goes without it."
    session.say(Note(text, offers={"Use it here too": partial(_use, model=model, done="This stack has the model")}))


def _with_model(document: Document, model: Learnt) -> Options:
    options = document.options
    return replace(options, training=replace(options.training, model=model)).suiting_model(document.timeline)


def _fail(session: Session, problem: str) -> None:
    session.learning_problem = problem
    session.say(Note(problem, "error"))
