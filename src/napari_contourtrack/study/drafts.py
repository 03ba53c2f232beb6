"""Have a study's model draft the cases that nobody has touched."""

from __future__ import annotations

from collections.abc import Generator
from contextlib import closing
from functools import partial

from napari_contourtrack.model.errors import in_one_line
from napari_contourtrack.study.assessing import assessed
from napari_contourtrack.study.contents import Assessment, Case, Contents
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import found_by, model_of, stack_of, tracked, write_case
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.study.worklist import worklist


def can_draft(folder: Folder, contents: Contents) -> bool:
    model = model_of(folder, contents)
    return bool(model and model.finders)


def draft_all(folder: Folder) -> Generator[float, None, None]:
    """Yields the share that is done after each case. Of one that fails, the worklist says why."""
    contents = folder.read()
    cases = [row.stack for row in worklist(folder, contents) if row.is_open and _is_due(folder, contents, row.stack)]
    # Meanwhile somebody may open a case, or another window may draft it.
    still_due = (case for case in cases if _is_due(folder, folder.read(), case))
    work = partial(_draft, folder, Contents(setup=contents.setup, learning=contents.learning))
    with closing(for_each(work, still_due)) as outcomes:
        for done, (case, outcome) in enumerate(outcomes, 1):
            if isinstance(outcome, Exception):  # it is tried again the next time
                _record(folder, case, Assessment(doubt=1, remark=in_one_line(outcome)), None)
            else:
                _record(folder, case, outcome, contents.learning.model)
            yield done / len(cases)


def draft_if_due(folder: Folder, case: str) -> None:
    contents = folder.read()
    if _is_due(folder, contents, case):
        _record(folder, case, _draft(folder, contents, case), contents.learning.model)


def _is_due(folder: Folder, contents: Contents, case: str) -> bool:
    entry = contents.case(case)
    if entry.state in ("done", "skipped") or folder.result(case).exists():
        return False
    was_deleted = entry.state == "draft" and not folder.draft(case).exists()
    return (entry.drafted_by != contents.learning.model or was_deleted) and can_draft(folder, contents)


def _draft(folder: Folder, contents: Contents, case: str) -> Assessment:
    """Where nothing is found there is no draft, and the assessment says so."""
    model, stack = model_of(folder, contents), stack_of(folder, contents.setup, case)
    assert model is not None
    if stack.geometry.timeline:
        return Assessment()
    found = found_by(model, stack, contents.setup)
    project = tracked(stack, found, contents.setup, model)
    if found:
        write_case(project, folder.draft(case), contents)
    else:
        folder.draft(case).unlink(missing_ok=True)
    assessment = assessed(project)
    assessment.doubt = round(max(assessment.doubt or 0, found.doubt(project)), 3)
    assessment.remark = found.remark(project)
    return assessment


def _record(folder: Folder, case: str, assessment: Assessment, model: str | None) -> None:
    with folder.changing() as contents:
        entry = contents.cases.setdefault(case, Case())
        if entry.state in ("to do", "draft") and not folder.result(case).exists():
            entry.state = "draft" if folder.draft(case).exists() else "to do"
            entry.assessment, entry.drafted_by = assessment, model
