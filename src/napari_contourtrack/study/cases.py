"""Open, save and mark the cases of a study, as one of the people who work on it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from napari_contourtrack.io.saved.pixels import difference
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import single_line
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.wording import some
from napari_contourtrack.study.assessing import assessed
from napari_contourtrack.study.claim import Claim
from napari_contourtrack.study.contents import Case, Setup
from napari_contourtrack.study.drafts import draft_if_due
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import model_of, read_case, stack_of, with_names, without_outlines, write_case
from napari_contourtrack.study.worklist import Row, worklist
from napari_contourtrack.tracking.planning.revision import unfinished
from napari_contourtrack.tracking.progress import complete


class Cases:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.claim = folder, Claim(folder)
        self._versions: dict[str, int | None] = {}  # of each result's file, when it was last read or written here
        self._ahead: tuple[object, Project] | None = None  # what `load_ahead` has loaded, after its `_origin`

    def rows(self) -> list[Row]:
        return worklist(self.folder, self.folder.read())

    def checked(self, case: str) -> str:
        contents = self.folder.read()
        if case not in contents.cases and case not in (stacks := self.folder.stacks(contents)):
            raise ContourTrackError(f"This study has no case {case!r}. Choose from {some(map(repr, stacks))}.")
        return case

    def claim_next(self) -> str | None:
        return next((row.stack for row in self.rows() if row.is_open and self.claim.take(row.stack)), None)

    def open(self, case: str) -> Project:
        """Where there is no result and no draft, it has no outline. One that somebody else has open cannot be saved."""
        self.claim.take(self.checked(case))
        draft_if_due(self.folder, case)
        self._versions[case] = self._version(case)
        return self._loaded(case)

    def let_go(self) -> None:
        """Before the files of all cases are rewritten."""
        self.claim.release()
        self._versions.clear()

    def load_ahead(self) -> None:
        """Read the case that is likely to be next, so that opening it takes no time."""
        case = next((row.stack for row in self.rows() if row.is_open and row.stack != self.claim.case), None)
        with suppress(ContourTrackError, OSError):  # opening it says what is wrong
            if case:
                origin, project = self._origin(case), self._loaded(case)
                np.asarray(project.stack.data[project.shape[0] // 2, :1, :1])  # this unpacks a compressed scan
                self._ahead = origin, project

    def save(self, case: str, project: Project, done: bool) -> None:
        """What waits to be tracked in a case that is `done` is tracked first."""
        self._require_free(self.checked(case))
        contents = self.folder.read()
        project = with_names(self._on_own_stack(case, project, contents.setup), contents.setup)
        if done and not project.objects:
            raise ContourTrackError(f"{case} has no outline. Outline its objects, or skip it.")
        if done:
            project = replace(project, records=project.records.copy())
            complete(project, unfinished(project), None)
        assessment = assessed(project)
        write_case(project, self.folder.result(case), contents)
        self._versions[case] = self._version(case)
        with self.folder.changing() as contents:
            contents.set_state(case, "done" if done else "draft").assessment = assessment
        self.folder.draft(case).unlink(missing_ok=True)

    def mark(self, case: str, state: str | None, note: str | None) -> None:
        self.checked(case)
        if state not in (None, "done", "skipped", "to do"):
            raise ContourTrackError(f'A case cannot be marked as {state!r}. Choose "done", "skipped" or "to do".')
        if state == "done":
            project = self.open(case)
            if not project.objects:
                raise ContourTrackError(f"{case} has no draft to accept. Outline its objects, or skip it.")
            self.save(case, project, done=True)
        with self.folder.changing() as contents:
            if state in ("skipped", "to do"):
                contents.set_state(case, "skipped" if state == "skipped" else "to do")
            if note is not None:
                contents.cases.setdefault(case, Case()).note = single_line(str(note))

    def _loaded(self, case: str) -> Project:
        ahead, path, contents = self._ahead, self.folder.project(case), self.folder.read()
        if ahead and ahead[0] == self._origin(case):
            return ahead[1]
        if path:
            return read_case(path, self.folder, contents)
        stack = stack_of(self.folder, contents.setup, case)
        return without_outlines(stack, contents.setup, model_of(self.folder, contents))

    def _origin(self, case: str) -> object:
        """It differs whenever loading the case would give something else."""
        path, contents = self.folder.project(case) or self.folder.path / case, self.folder.read()
        return path, path.exists() and path.stat().st_mtime_ns, contents.setup, contents.learning.model

    def _require_free(self, case: str) -> None:
        remedy = "Nothing was saved. Keep your work as a project of its own, or open the case again later."
        if not self.claim.take(case):
            raise ContourTrackError(f"Somebody else has {case} open. {remedy}")
        if case in self._versions and self._versions[case] != self._version(case):
            raise ContourTrackError(f"Somebody else has saved {case} since you opened it. {remedy}")

    def _on_own_stack(self, case: str, project: Project, setup: Setup) -> Project:
        """A result that was made from an array is pointed at the case's file. One of another file is refused."""
        source = project.stack.source
        if source and source.path.resolve() == (self.folder.path / case).resolve():
            return project
        stack = stack_of(self.folder, setup, case).along(project.axis)
        if stack.data.shape != project.stack.data.shape or difference(replace(project, stack=stack), stack.data.shape):
            raise ContourTrackError(f"This result was not made on {case}. Save it as the case that it belongs to.")
        return replace(project, stack=stack)

    def _version(self, case: str) -> int | None:
        path = self.folder.result(case)
        return path.stat().st_mtime_ns if path.exists() else None
