"""Go from one case of a study to another, and save each on the way."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QEvent, QObject, Signal
from qtpy.QtWidgets import QWidget

from napari_contourtrack.gui.actions.downloads import require_weights
from napari_contourtrack.gui.runner import Runner, debounced, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.study.background import Background
from napari_contourtrack.gui.study.case_in_view import CaseInView
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.networks.sam import files as sam_files
from napari_contourtrack.study.cases import Cases
from napari_contourtrack.study.contents import Contents
from napari_contourtrack.study.renaming import changes_between
from napari_contourtrack.study.study import Study
from napari_contourtrack.study.worklist import Row, worklist

_SAVE_AFTER_MS = 2000  # of rest, after which the work on a case is saved as a draft
_LOOK_EVERY_MS = 5000  # for what others have done, and for new stacks


class OpenStudy(QObject):
    """It belongs to the session, so closing the widget loses nothing.

    Attributes:
        contents, rows: As they were last read.
        files: Saves, opens and exports, one after another.
    """

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._study: Study | None = None
        self.contents, self.files, self.background = Contents(), Runner(self), Background(session)
        self.rows: list[Row] = []
        self._session, self._is_leaving = session, False
        self._reading, self._unreadable = Runner(self), ""
        self._in_view: CaseInView | None = None
        self._save_soon = debounced(self, _SAVE_AFTER_MS, partial(session.guard, self._save_changes))
        self._look_soon = debounced(self, _LOOK_EVERY_MS, partial(session.guard, self._look_again))
        self.background.progressed.connect(self._on_progress)
        session.revised.connect(self._save_soon.start)
        session.docked.connect(self._watch)

    @classmethod
    def of(cls, session: Session) -> OpenStudy:
        return session.findChild(cls) or cls(session)

    @property
    def is_open(self) -> bool:
        return self._study is not None

    @property
    def folder(self) -> Path:
        return self._cases.folder.path

    @property
    def case(self) -> str | None:
        """The one whose stack is open."""
        return self._in_view.name if self._in_view and self._in_view.opened else None

    @property
    def row(self) -> Row | None:
        """That case's."""
        case = self.case
        return next((row for row in self.rows if row.stack == case), None)

    @property
    def problem(self) -> str:
        """What has gone wrong in the background."""
        return self._unreadable or self.background.problem

    @property
    def busy(self) -> bool:
        return self._is_leaving or self.files.busy

    def open_folder(self, folder: Path, **options: Any) -> None:
        """It takes the options of `Study`, and goes to the first case."""
        study = Study(folder, **options)
        if sam_files.is_installed():  # drafting would download its weights unasked
            setup = study._folder.read().setup
            chosen = Options(method=setup.method, preset=setup.preset, settings=setup.settings)
            require_weights(self._session, chosen, then=lambda _: self.open_folder(folder))

        def switch() -> None:
            if self._study:
                self._cases.claim.release()
            self._study = study
            self.background.work_for(self._cases)
            self._open(None)

        self._leave(switch)

    def change_objects(self, names: list[str]) -> None:
        """Renaming and removing rewrite the cases' files, so the case in view is saved first, and opened again."""
        study, case = self._require_study(), self.case
        if not changes_between(self.contents.setup.objects, names):
            study.change_objects(names)
            self._read()
            if self._in_view:
                self._in_view.take_names(self.contents.setup)
            return

        def end(error: str | None, cancelled: bool) -> None:
            done = Note(f"In all cases, the objects are now {', '.join(names) or 'unnamed'}.")
            self._session.guard(partial(self._open, case, Note(error, "error") if error else done))

        def rewrite() -> None:
            steps = once(partial(study.change_objects, names))
            self.files.start("Changing the objects", steps, lambda _: None, end, cancellable=False)

        if self.background.drafting.busy:
            raise ContourTrackError("The study is drafting its cases. Change its objects when that has ended.")
        self._leave(rewrite)

    def finish_case(self) -> None:
        """Save the case in view as done, and open the next. With none in view, only the latter."""
        self._require_study()
        opened = self._in_view and self._in_view.opened
        if opened and opened is not self._session.current:
            raise ContourTrackError(f"The stack in view is not the case {self.case}. Choose that one under Stack.")
        self._leave(partial(self._open, None), done=True)

    def skip_case(self, case: str | None = None) -> None:
        """With None, the one in view."""
        skipped = case or self.case
        if skipped is None:
            raise ContourTrackError("No case is open. Double-click one in the list.")

        def skip() -> None:
            self._cases.mark(skipped, "skipped", None)
            self._open(None)

        self._leave(skip)

    def go_to_case(self, case: str) -> None:
        if case != self.case:
            self._leave(partial(self._open, case))

    def write_note(self, case: str, note: str) -> None:
        self._cases.mark(case, None, note)
        self._read()

    def export(self, path: Path) -> None:
        def end(error: str | None, cancelled: bool) -> None:
            self._session.say(Note(error, "error") if error else Note(f"Wrote {path.name} in {path.parent.name}."))

        steps = once(partial(self._require_study().export, path, overwrite=True))
        self._save_changes()
        self.files.when_idle(lambda: self.files.start("Exporting", steps, lambda _: None, end, cancellable=False))

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """The case is saved before the window asks about unsaved work."""
        if event.type() == QEvent.Type.Close and self._study:
            self._session.guard(self._save_now)
        return False

    @property
    def _cases(self) -> Cases:
        return self._require_study()._cases

    def _require_study(self) -> Study:
        if self._study is None:
            raise ContourTrackError("No study is open. Press Open a folder, in Plugins > ContourTrack > Study.")
        return self._study

    def _watch(self, window: QWidget) -> None:
        window.installEventFilter(self)  # type: ignore[arg-type]

    def _read(self) -> None:
        self._reading.cancel()
        if self._study:
            self._look_soon.start()
            self.contents, self.rows = _listing(self._cases)
        self.changed.emit()

    def _look_again(self) -> None:
        """For what the background and other people have done. A long list takes a while, so a thread reads it."""
        self._look_soon.start()
        if self._study and not self._reading.busy:
            self._reading.start("Reading", once(partial(_listing, self._cases)), self._take_news, self._end_reading)

    def _take_news(self, listing: tuple[Contents, list[Row]]) -> None:
        """Stacks that were added, or a model that somebody else has learnt, make drafts due."""
        before = {row.stack for row in self.rows}, self.contents.learning.model
        self.contents, self.rows = listing
        if before != ({row.stack for row in self.rows}, self.contents.learning.model):
            self.background.start_what_is_due()

    def _end_reading(self, error: str | None, cancelled: bool) -> None:
        self._unreadable = error or ""
        self.changed.emit()

    def _on_progress(self) -> None:
        """A case in view that had no draft gets its first, if the user has not begun on it."""
        if not self._reading.queued:
            self._reading.when_idle(self._look_again)
        case = self._in_view
        if case and case.is_blank and self._cases.folder.draft(case.name).exists():
            self._leave(partial(self._open, case.name))

    def _leave(self, then: Callable[[], object], done: bool = False) -> None:
        """Once all edits are tracked and saved, the case's layers go. A second press meanwhile does nothing."""
        if not self._is_leaving:
            self._is_leaving = True
            self._when_idle(partial(self._save_and_close, then, done))
            self.changed.emit()

    def _when_idle(self, step: Callable[[], object]) -> None:
        def attempt() -> None:
            if self._session.runner.busy:
                self._when_idle(step)
            elif not self._session.guard(step):
                self._is_leaving = False
                self.changed.emit()

        self._session.runner.when_idle(partial(self.files.when_idle, attempt))

    def _save_and_close(self, then: Callable[[], object], done: bool) -> None:
        self._session.take_changes(finish=True)
        case = self._in_view
        opened = case and case.opened
        if self._session.runner.busy:  # the last edit has started a run
            self._when_idle(partial(self._save_and_close, then, done))
        elif opened and done and opened.document.project is None:
            raise ContourTrackError("This case has no result yet. Outline its objects and track them, or skip it.")
        elif case and opened and (done or case.has_changed):
            self._save(case, done, partial(self._when_idle, partial(self._save_and_close, then, False)))
        else:
            if case:
                case.close()
            self._in_view = None
            then()

    def _save_changes(self) -> None:
        if self.busy or self._session.runner.busy:
            self._save_soon.start()
        elif self._in_view and self._in_view.has_changed:
            self._save(self._in_view)

    def _save_now(self) -> None:
        self._session.take_changes(finish=True)
        self.files.finish()
        if self._in_view and self._in_view.has_changed:
            self._save(self._in_view)
            self.files.finish()

    def _save(self, case: CaseInView, done: bool = False, then: Callable[[], object] = lambda: None) -> None:
        """A case that is done stays so when it is changed."""
        opened, cases = case.opened, self._cases
        assert opened is not None
        document, snapshot, version = opened.document, opened.rendering.snapshot(), opened.version
        done = done or (self.contents.case(case.name).state == "done" and document.project is not None)

        def end(error: str | None, cancelled: bool) -> None:
            if error:
                self._is_leaving = False
                self._session.say(Note(error, "error"))
            else:
                case.saved = document
                opened.mark_saved(version)
            self._session.guard(self._read)
            if not error:
                then()

        steps = once(lambda: cases.save(case.name, snapshot.to_save(), done))
        self.files.start("Saving", steps, lambda _: None, end, cancellable=False)

    def _open(self, wanted: str | None, note: Note | None = None) -> None:
        """With None, the next. The `note` is said on arriving."""
        cases, session = self._cases, self._session
        case = wanted or cases.claim_next()
        if case is None or not cases.claim.take(case):
            cases.claim.release()
            taken = Note(f"Somebody else has {case} open. Choose another.", "warning")
            self._arrive(taken if case else note or Note("No case is left for you. Export the table."))
            return

        def show(project: Project) -> None:
            self._in_view = CaseInView(session, case, project)

        def end(error: str | None, cancelled: bool) -> None:
            self._arrive(Note(f"{case}: {error}", "error", {"Skip it": partial(_skip, case=case)}) if error else note)

        self.files.start(f"Opening {case}", once(partial(cases.open, case)), show, end, cancellable=False)

    def _arrive(self, note: Note | None) -> None:
        self._is_leaving = False
        if self._session.guard(self._read):
            row = self.row
            if note := note or (Note(row.warning, "warning") if row and row.warning else None):
                self._session.say(note)
            self._session.guard(self.background.start_what_is_due)


def finish_case(session: Session) -> None:
    OpenStudy.of(session).finish_case()


def _listing(cases: Cases) -> tuple[Contents, list[Row]]:
    contents = cases.folder.read()
    return contents, worklist(cases.folder, contents)


def _skip(session: Session, case: str) -> None:
    OpenStudy.of(session).skip_case(case)
