"""One person's work on a study: the case that they have open, and the changes that they make to its file."""

from __future__ import annotations

import threading
from collections.abc import Generator
from contextlib import closing, suppress
from dataclasses import replace
from functools import partial

import numpy as np
from filelock import BaseFileLock

from napari_contourtrack.io.reading import some
from napari_contourtrack.io.saved.pixels import difference
from napari_contourtrack.io.saved.project import load_project, save_project
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import single_line
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.contents import Case, Contents, Findings, State
from napari_contourtrack.study.drafting import blank, make_draft, model_of, with_names
from napari_contourtrack.study.each import for_each, problem_in
from napari_contourtrack.study.findings import findings_of
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.worklist import Row, worklist
from napari_contourtrack.tracking.planning.revision import unfinished
from napari_contourtrack.tracking.progress import complete


class Desk:
    """It holds a claim on one case at a time, which keeps others from being sent there."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._claimed: tuple[str, BaseFileLock] | None = None
        self._versions: dict[str, int | None] = {}  # of each result's file, when this desk last read or wrote it
        self._ahead: tuple[object, Project] | None = None  # what `load_ahead` has loaded, and its `_stamp`
        self._claiming = threading.RLock()

    def rows(self) -> list[Row]:
        return worklist(self.folder, self.folder.read())

    def checked(self, case: str) -> str:
        contents = self.folder.read()
        if case not in contents.cases and case not in (stacks := self.folder.stacks(contents)):
            raise ContourTrackError(f"This study has no case {case!r}. Choose from {some(stacks)}.")
        return case

    def claim(self, case: str) -> bool:
        """False if somebody else has it open."""
        with self._claiming:
            if self._claimed and self._claimed[0] == case:
                return True
            lock = self.folder.claim(case)
            if lock:
                self.release()
                self._claimed = case, lock
            return lock is not None

    def release(self) -> None:
        with self._claiming:
            if self._claimed:
                self._claimed[1].release()
            self._claimed = None

    def claim_next(self) -> str | None:
        return next((row.stack for row in self.rows() if row.is_open and self.claim(row.stack)), None)

    def open(self, case: str) -> Project | None:
        """A case that somebody else has open can be looked at, but not saved."""
        self.claim(self.checked(case))
        contents = self.folder.read()
        if self._needs_draft(contents, case):
            self._record_draft(contents, case, make_draft(self.folder, contents.plan, _model_name(contents), case))
        self._versions[case] = self._version(case)
        return self._loaded(case) if self.folder.project(case) else None

    def open_or_begin(self, case: str) -> Project:
        """As `open`. Where there is nothing yet, it is a project with no outline."""
        return self.open(case) or self._loaded(case)

    def load_ahead(self) -> None:
        """Read the case that is likely to be next, so that opening it takes no time."""
        mine = self._claimed and self._claimed[0]
        case = next((row.stack for row in self.rows() if row.is_open and row.stack != mine), None)
        with suppress(ContourTrackError):  # opening it says what is wrong
            if case:
                stamp, project = self._stamp(case), self._loaded(case)
                np.asarray(project.stack.data[project.shape[0] // 2, :1, :1])  # this unpacks a compressed scan
                self._ahead = stamp, project

    def save(self, case: str, project: Project, done: bool) -> None:
        """What waits to be tracked in a case that is `done` is tracked first."""
        self._require_free(self.checked(case))
        project = with_names(self._on_own_stack(case, project), self.folder.read().plan)
        if done and not project.objects:
            raise ContourTrackError(f"{case} has no outline. Outline its objects, or skip it.")
        if done:
            project = replace(project, records=project.records.copy())
            complete(project, unfinished(project), None)
        findings = findings_of(project)
        save_project(project, self.folder.result(case), overwrite=True)
        self._versions[case] = self._version(case)
        with self.folder.changing() as contents:
            _set_state(contents, case, "done" if done else "draft").findings = findings
        self.folder.draft(case).unlink(missing_ok=True)

    def mark(self, case: str, state: str | None, note: str | None) -> None:
        self.checked(case)
        if state not in (None, "done", "skipped", "to do"):
            raise ContourTrackError(f'A case cannot be marked as {state!r}. Choose "done", "skipped" or "to do".')
        if state == "done":
            project = self.open(case)
            if project is None:
                raise ContourTrackError(f"{case} has no draft to accept. Outline its objects, or skip it.")
            self.save(case, project, done=True)
        with self.folder.changing() as contents:
            entry = contents.cases.setdefault(case, Case())
            if state in ("skipped", "to do"):
                _set_state(contents, case, "skipped" if state == "skipped" else "to do")
            if note is not None:
                entry.note = single_line(str(note))

    def can_draft(self) -> bool:
        model = model_of(self.folder, self.folder.read().learning.model)
        return bool(model and model.finders)

    def undrafted(self) -> list[str]:
        contents = self.folder.read()
        rows = worklist(self.folder, contents)
        return [row.stack for row in rows if row.is_open and self._needs_draft(contents, row.stack)]

    def drafts(self) -> Generator[float, None, None]:
        """Yields the share that is done after each case. Of one that fails, the worklist says why."""
        contents, cases = self.folder.read(), self.undrafted()
        work = partial(make_draft, self.folder, contents.plan, _model_name(contents))
        wanted = (case for case in cases if self._needs_draft(self.folder.read(), case))  # as late as possible
        with closing(for_each(work, wanted)) as outcomes:
            for done, (case, outcome) in enumerate(outcomes, 1):
                findings = Findings(doubt=1, remark=problem_in(outcome)) if isinstance(outcome, Exception) else outcome
                self._record_draft(contents, case, findings, failed=isinstance(outcome, Exception))
                yield done / len(cases)

    def _loaded(self, case: str) -> Project:
        ahead, path, contents = self._ahead, self.folder.project(case), self.folder.read()
        if ahead and ahead[0] == self._stamp(case):
            return ahead[1]
        if path:
            return load_project(path)
        return blank(open_stack(self.folder.path / case), contents.plan, model_of(self.folder, contents.learning.model))

    def _stamp(self, case: str) -> object:
        """It differs whenever loading the case would give something else."""
        path, contents = self.folder.project(case), self.folder.read()
        return (path, path.stat().st_mtime_ns) if path else (case, contents.plan, contents.learning.model)

    def _needs_draft(self, contents: Contents, case: str) -> bool:
        entry, name = contents.case(case), contents.learning.model
        if entry.state in ("done", "skipped") or self.folder.result(case).exists():
            return False
        is_current = entry.drafted_by == name and (entry.state == "to do" or self.folder.draft(case).exists())
        model = None if is_current else model_of(self.folder, name)
        return bool(model and model.finders)

    def _record_draft(self, begun: Contents, case: str, findings: Findings, failed: bool = False) -> None:
        """One that has `failed` is tried again the next time."""
        with self.folder.changing() as contents:
            entry = contents.cases.setdefault(case, Case())
            if entry.state in ("to do", "draft") and not self.folder.result(case).exists():
                entry.state = "draft" if self.folder.draft(case).exists() else "to do"
                entry.findings, entry.drafted_by = findings, None if failed else begun.learning.model

    def _require_free(self, case: str) -> None:
        remedy = "Nothing was saved. Keep your work as a project of its own, or open the case again later."
        if not self.claim(case):
            raise ContourTrackError(f"Somebody else has {case} open. {remedy}")
        if case in self._versions and self._versions[case] != self._version(case):
            raise ContourTrackError(f"Somebody else has saved {case} since you opened it. {remedy}")

    def _on_own_stack(self, case: str, project: Project) -> Project:
        """A result that was made from an array is pointed at the case's file. One of another file is refused."""
        path, source = self.folder.path / case, project.stack.source
        if source and source.path.resolve() == path.resolve():
            return project
        stack = open_stack(path).along(project.axis)
        if stack.data.shape != project.stack.data.shape or difference(replace(project, stack=stack), stack.data.shape):
            raise ContourTrackError(f"This result was not made on {case}. Save it as the case that it belongs to.")
        return replace(project, stack=stack)

    def _version(self, case: str) -> int | None:
        path = self.folder.result(case)
        return path.stat().st_mtime_ns if path.exists() else None


def _model_name(contents: Contents) -> str:
    return contents.learning.model or ""


def _set_state(contents: Contents, case: str, state: State) -> Case:
    """A case keeps its place among the finished ones, so one that was held back stays so."""
    entry = contents.cases.setdefault(case, Case())
    entry.state = state
    if state == "done" and entry.finished is None:
        entry.finished = max(each.finished or 0 for each in contents.cases.values()) + 1
    return entry
