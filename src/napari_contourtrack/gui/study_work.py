"""A study in one viewer: the case in view, its saving, and the drafting and learning that go on meanwhile."""

from __future__ import annotations

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from napari.layers import Image
from qtpy.QtCore import QObject, Signal

from napari_contourtrack.gui.actions import stacks
from napari_contourtrack.gui.layers.saved import project_layers
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import Runner, debounced, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.study import teaching
from napari_contourtrack.study.contents import Contents
from napari_contourtrack.study.desk import Desk
from napari_contourtrack.study.drafting import named
from napari_contourtrack.study.study import Study
from napari_contourtrack.study.worklist import Row, worklist

_KEEP_AFTER_MS = 3000  # of rest, after which the work on a case is saved as a draft
_LOOK_EVERY_MS = 5000  # for what others have done, and for new stacks


@dataclass(eq=False)
class _OpenCase:
    """`kept` is the document that the study last got."""

    name: str
    image: Image
    kept: Document


class StudyWork(QObject):
    """It belongs to the session, so closing the widget loses nothing.

    Attributes:
        files: Saves and opens cases, one after another.
        drafting: Drafts the cases that are to come.
        problem: What went wrong in the background.
    """

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self.study: Study | None = None
        self.contents, self.problem = Contents(), ""
        self.rows: list[Row] = []
        self.files, self.drafting = Runner(self), Runner(self)
        self._case: _OpenCase | None = None
        self._moving = False
        self._failed_at = 0  # how many cases were done when learning last failed or was cancelled
        self._resting = debounced(self, _KEEP_AFTER_MS, partial(session.guard, self._keep_draft))
        self._looking = debounced(self, _LOOK_EVERY_MS, partial(session.guard, self.refresh))
        session.revised.connect(self._resting.start)

    @classmethod
    def of(cls, session: Session) -> StudyWork:
        return session.findChild(cls) or cls(session)

    @property
    def case(self) -> str | None:
        """The one whose stack is open."""
        return self._case.name if self._case and self._opened() else None

    @property
    def busy(self) -> bool:
        return self._moving or self.files.busy

    def open_study(self, folder: Path, **options: Any) -> None:
        """It takes the options of `Study`, and goes to the first case."""
        study = Study(folder, **options)

        def switch() -> None:
            if self.study:
                self._desk.release()
            self.drafting.cancel()
            self.study, self.problem, self._failed_at = study, "", 0
            self._open(None)

        self._leave(switch)

    def add_objects(self, names: list[str]) -> None:
        Study(self._desk.folder.path, objects=names)
        self.refresh()
        if opened := self._opened():
            legend = opened.document.legend
            opened.history.amend(replace(opened.document, legend=named(legend, self.contents.plan)))
            self._session.announce()

    def finish_case(self) -> None:
        """Save the case in view as done, and open the next. With none in view, only the latter."""
        self._require_study()
        opened = self._opened()
        if opened and opened is not self._session.current:
            raise ContourTrackError(f"The stack in view is not the case {self.case}. Choose that one under Stack.")
        self._leave(partial(self._open, None), done=True)

    def skip_case(self, case: str | None = None) -> None:
        case = case or self._required_case()

        def skip() -> None:
            self._desk.mark(case, "skipped", None)
            self._open(None)

        self._leave(skip)

    def go_to_case(self, case: str) -> None:
        if case != self.case:
            self._leave(partial(self._open, case))

    def write_note(self, case: str, note: str) -> None:
        self._desk.mark(case, None, note)
        self.refresh()

    def export(self, path: Path) -> None:
        study = self._require_study()

        def end(error: str | None, cancelled: bool) -> None:
            self._session.say(Note(error, "error") if error else Note(f"Wrote {path.name}."))

        steps = once(partial(study.export, path, overwrite=True))
        self._keep_draft()
        self.files.when_idle(lambda: self.files.start("Exporting", steps, lambda _: None, end, cancellable=False))

    def learn(self) -> None:
        runner, desk = self._session.learning, self._desk
        if runner.busy:
            raise ContourTrackError("Learning is still going on. Wait for it to end, or cancel it.")
        done = len(self.contents.done)

        def take(share: float) -> None:
            runner.share = share

        def end(error: str | None, cancelled: bool) -> None:
            self.problem = f"Nothing was learnt. {error}" if error else ""
            self._failed_at = done if error or cancelled else 0
            self.drafting.cancel()
            self._session.guard(self._go_on)

        self.problem = ""
        runner.start("Learning", _without_outcome(teaching.teach(desk.folder)), take, end)

    def refresh(self) -> None:
        if self.study:
            self._looking.start()
            contents = self._desk.folder.read()
            self.contents, self.rows = contents, worklist(self._desk.folder, contents)
        self.changed.emit()

    @property
    def _desk(self) -> Desk:
        return self._require_study()._desk

    def _require_study(self) -> Study:
        if self.study is None:
            raise ContourTrackError("No study is open. Press Open a folder, in Plugins > ContourTrack > Study.")
        return self.study

    def _required_case(self) -> str:
        if self.case is None:
            raise ContourTrackError("No case is open. Double-click one in the list.")
        return self.case

    def _opened(self) -> OpenDocument | None:
        case, session = self._case, self._session
        return session.last_of(case.image) if case and case.image in session.viewer.layers else None

    def _has_changed(self) -> bool:
        opened, case = self._opened(), self._case
        if opened is None or case is None or opened.document is case.kept:
            return False
        return bool(opened.history.to_undo or opened.history.to_redo) and opened.history.ever_drawn

    def _leave(self, then: Callable[[], object], done: bool = False) -> None:
        """Once all edits are tracked and saved, the case's layers go. A second press meanwhile does nothing."""
        if self._moving:
            return
        self._moving = True
        self._when_idle(partial(self._save_and_close, then, done))
        self.changed.emit()

    def _when_idle(self, step: Callable[[], object]) -> None:
        def attempt() -> None:
            if self._session.runner.busy:
                self._when_idle(step)
            elif not self._session.guard(step):
                self._moving = False
                self.changed.emit()

        self._session.runner.when_idle(partial(self.files.when_idle, attempt))

    def _save_and_close(self, then: Callable[[], object], done: bool) -> None:
        self._session.take_changes(finish=True)
        opened = self._opened()
        if self._session.runner.busy:  # the last edit has started a run
            self._when_idle(partial(self._save_and_close, then, done))
        elif opened and done and opened.document.project is None:
            raise ContourTrackError("This case has no result yet. Click on the object and press Track, or skip it.")
        elif opened and (done or self._has_changed()):
            self._save(opened, done, partial(self._when_idle, partial(self._save_and_close, then, False)))
        else:
            self._close(opened)
            then()

    def _keep_draft(self) -> None:
        if self.busy or self._session.runner.busy:
            self._resting.start()
        elif (opened := self._opened()) and self._has_changed():
            self._save(opened, False, lambda: None)

    def _save(self, opened: OpenDocument, done: bool, then: Callable[[], object]) -> None:
        """A case that is done stays so when it is changed."""
        assert self._case is not None
        case, desk, snapshot, version = self._case, self._desk, opened.rendering.snapshot(), opened.version
        document = opened.document
        done = done or (self.contents.case(case.name).state == "done" and document.project is not None)

        def end(error: str | None, cancelled: bool) -> None:
            if error:
                self._moving = False
                self._session.say(Note(error, "error"))
            else:
                case.kept = document
                opened.mark_saved(version)
                then()
            self._session.guard(self.refresh)

        steps = once(lambda: desk.save(case.name, snapshot.to_save(), done))
        self.files.start("Saving", steps, lambda _: None, end, cancellable=False)

    def _close(self, opened: OpenDocument | None) -> None:
        session, self._case = self._session, None
        if opened:
            layers = [*opened.outputs.layers(), opened.drawing, *opened.channels]
            session.documents = [each for each in session.documents if each.image != opened.image]
            if session.selection.image == opened.image:
                session.choose_image(None)
            for layer in layers:
                if layer is not None and layer in session.viewer.layers:
                    session.viewer.layers.remove(layer)

    def _open(self, wanted: str | None) -> None:
        """With None, the next."""
        desk = self._desk
        case = wanted or desk.claim_next()
        if case is None or not desk.claim(case):
            self._moving = False
            desk.release()
            left = "No case is left for you. Export the table."
            self._session.say(
                Note(f"Somebody else has {case} open. Choose another.", "warning") if case else Note(left)
            )
            self._go_on()
            return

        def end(error: str | None, cancelled: bool) -> None:
            self._moving = False
            if error:
                self._session.say(Note(f"{case}: {error}", "error", {"Skip it": partial(_skip, case=case)}))
            self._session.guard(self._go_on)

        steps = once(partial(desk.open_or_begin, case))
        self.files.start(f"Opening {case}", steps, partial(self._show, case), end, cancellable=False)

    def _show(self, case: str, project: Project) -> None:
        session = self._session
        added = [
            getattr(session.viewer, f"add_{kind}")(data, **arguments)
            for data, arguments, kind in project_layers(project, case)
        ]
        stacks.choose(session, added[0])
        opened = session.required()
        session.selection.go_to(opened.layout, next(iter(project.drawn_frames), project.shape[0] // 2))
        self._case = _OpenCase(case, added[0], opened.document)

    def _go_on(self) -> None:
        """Start what is due in the background."""
        self.refresh()
        done, desk = len(self.contents.done), self._desk
        may_learn = find_spec("torch") and not self._session.learning.busy and done > self._failed_at
        if may_learn and teaching.is_due(self.contents):
            self.learn()
        if not self.drafting.busy:
            self.drafting.start("Drafting", _prepared(desk), self._take_draft, self._end_drafting)

    def _take_draft(self, share: float) -> None:
        self.drafting.share = share
        self.refresh()

    def _end_drafting(self, error: str | None, cancelled: bool) -> None:
        self.problem = error or self.problem
        self.changed.emit()


def finish_case(session: Session) -> None:
    StudyWork.of(session).finish_case()


def _skip(session: Session, case: str) -> None:
    StudyWork.of(session).skip_case(case)


def _prepared(desk: Desk) -> Generator[float, None, None]:
    yield from desk.drafts()
    desk.load_ahead()


def _without_outcome(work: Generator[float, None, Any]) -> Generator[float, None, None]:
    yield from work
