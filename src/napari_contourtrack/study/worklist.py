"""A study's cases, in the order in which to look at them. Making it opens no stack and no project."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from napari_contourtrack.study.assessing import lacking, outliers
from napari_contourtrack.study.contents import Contents, State
from napari_contourtrack.study.folder import Folder


@dataclass(frozen=True)
class Row:
    """
    Attributes:
        warning: Why it needs a look: an object was not found, its size is unusual, or its stack has gone.
        touched: Whether the user has saved work on it. It is then never drafted again.
    """

    stack: str
    state: State
    doubt: float | None
    warning: str
    note: str
    touched: bool
    missing: bool

    @property
    def is_open(self) -> bool:
        return self.state in ("to do", "draft") and not self.missing


def worklist(folder: Folder, contents: Contents) -> list[Row]:
    """First what was begun, then drafts with a warning, the others by their doubt, and what has no draft."""
    stacks = dict.fromkeys(folder.stacks(contents))
    results, drafts = _names_in(folder.result("").parent), _names_in(folder.draft("").parent)
    unusual = outliers({name: case.assessment for name, case in contents.cases.items() if case.state != "skipped"})
    rows = []
    for name in {**stacks, **contents.cases}:
        case, touched, missing = contents.case(name), folder.result(name).name in results, name not in stacks
        if missing and not (touched or case.note):
            continue
        has_draft = touched or folder.draft(name).name in drafts
        state = case.state if case.state in ("done", "skipped") else "draft" if has_draft else "to do"
        remark = lacking(case.assessment, contents.setup) if state == "done" else case.assessment.remark
        warnings = ["Its stack is missing." if missing else "", remark, unusual.get(name, "")]
        warning = " ".join(filter(None, warnings))
        rows.append(Row(name, state, case.assessment.doubt, warning, case.note, touched, missing))
    return sorted(rows, key=_urgency)


def counts_in_words(rows: Sequence[Row]) -> str:
    """How many cases are in each state."""
    counts = Counter[str](row.state for row in rows)
    words = {"done": "done", "draft": "drafted", "to do": "to do", "skipped": "skipped"}
    return ", ".join(f"{counts[state]} {word}" for state, word in words.items() if state in counts) or "no cases"


def _urgency(row: Row) -> tuple[bool, bool, bool, bool, float]:
    begun = row.is_open and row.touched
    return not row.is_open, row.state == "skipped", not begun, not row.warning, -(row.doubt or -1)


def _names_in(folder: Path) -> set[str]:
    with suppress(FileNotFoundError):
        return set(os.listdir(folder))  # noqa: PTH208, as a thousand paths take a while
    return set()
