"""Learn from a study's finished cases, and take the new model only if it does better on cases that it has not seen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Sequence
from functools import partial
from statistics import fmean
from uuid import uuid4

import numpy as np

from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.io.saved.model import SUFFIX, save_model
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.learning.learn import learning, require_torch
from napari_contourtrack.learning.stages import between
from napari_contourtrack.model import render
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.contents import Contents, Learning, Plan
from napari_contourtrack.study.drafting import found_by, model_of, tracked
from napari_contourtrack.study.each import for_each
from napari_contourtrack.study.folder import Folder

FEWEST = 2  # finished cases: one to learn from, and one to hold back

_LONGEST_PAUSE = 10  # finished cases from one learning to the next. Until then their number doubles.
_CASES_PER_HELD, _MOST_HELD = 5, 8
_USEFUL = 0.5  # the Dice below which a draft is more trouble than none
_LEARNT = 0.9  # the share of the work that is done when the comparison starts


def is_due(contents: Contents) -> bool:
    last = contents.learning.tried_at
    return len(contents.done) >= max(FEWEST, last + min(last, _LONGEST_PAUSE))


def teach(folder: Folder) -> Generator[float, None, str]:
    """Yields the share that is done, and returns the report. Closing it cancels, and changes nothing."""
    require_torch()
    lock = folder.claim_learning()
    if lock is None:
        raise ContourTrackError("This study is learning already, in another window or program. Wait for that to end.")
    try:
        contents = folder.read()
        taught, held = parted(contents, [name for name in contents.done if (folder.path / name).exists()])
        work = learning([folder.result(name) for name in taught], contents.plan.preset)
        new = (yield from between(0, _LEARNT, work))._learnt
        old = model_of(folder, contents.learning.model)
        scores = yield from between(_LEARNT, 1, _compared(folder, contents.plan, old, new, held))
        return _settle(folder, new, taught, _verdict(*scores, len(taught), len(held), old), len(contents.done))
    finally:
        lock.release()


def parted(contents: Contents, done: Sequence[str]) -> tuple[list[str], list[str]]:
    """The cases to learn from, and those to compare the models on. Every fifth, from the second, is never learnt.

    What the user leaves of a draft agrees with the model that made it. So such cases count only if there are no others.
    """
    if len(done) < FEWEST:
        raise ContourTrackError(
            f"Learning needs {FEWEST} finished cases, of which one is held back, and this study has {len(done)}. "
            "Finish another."
        )
    learning = contents.learning
    unseen = [name for name in done if name not in learning.learnt_from]
    held = [name for name in unseen if (contents.cases[name].finished or 0) % _CASES_PER_HELD == FEWEST]
    held = (held or unseen[-1:])[: len(done) - 1]
    if not held:
        raise ContourTrackError("The model has seen all finished cases, so none can be held back. Finish another.")
    impartial = [name for name in held if not learning.model or contents.cases[name].drafted_by != learning.model]
    return [name for name in done if name not in held], (impartial or held)[-_MOST_HELD:]


def _compared(
    folder: Folder, plan: Plan, old: Learnt | None, new: Learnt, held: Sequence[str]
) -> Generator[float, None, tuple[float, float]]:
    """The mean Dice of each model."""
    scores = {}
    for case, outcome in for_each(partial(_scores, folder, plan, old, new), held):
        if isinstance(outcome, Exception):
            raise outcome
        scores[case] = outcome
        yield len(scores) / len(held)
    return fmean(scores[case][0] for case in held), fmean(scores[case][1] for case in held)


def _scores(folder: Folder, plan: Plan, old: Learnt | None, new: Learnt, case: str) -> tuple[float, float]:
    """Of the drafts that the user would get. Cells are not found, and so are tracked from the first outlines."""
    with about(case):
        finished = load_project(folder.result(case))
        require_pixels(finished)
    stack = finished.stack.unmoved()

    def score(model: Learnt | None) -> float:
        if not new.finders:
            first = finished.drawn_frames[0]
            drawn = {obj: record.outline for obj, record in finished.records[first].items() if record.outline}
            return _dice(tracked(stack, {first: drawn}, plan, model), finished)
        found = found_by(model, stack, plan) if model and model.finders else None
        return _dice(tracked(stack, found, plan, model), finished) if found else 0.0

    return score(old), score(new)


def _dice(draft: Project, finished: Project) -> float:
    """The mean over the objects, which are matched by name. Cells count as one."""

    def by_name(project: Project, labels: np.ndarray) -> dict[str, np.ndarray]:
        if finished.traits.cells:
            return {"": labels > 0}
        return {project.legend.title(obj).casefold(): labels == obj for obj in project.objects}

    shared, total = Counter[str](), Counter[str]()
    for ours, theirs in zip(*(each_frame(render.labels(each)) for each in (draft, finished)), strict=True):
        found, true = by_name(draft, ours), by_name(finished, theirs)
        for name, mask in (*found.items(), *true.items()):
            total[name] += int(mask.sum())
        for name in found.keys() & true.keys():
            shared[name] += int((found[name] & true[name]).sum())
    return fmean([2 * shared[name] / size for name, size in total.items() if size] or [1.0])


def _verdict(before: float, now: float, taught: int, held: int, old: Learnt | None) -> tuple[bool, str]:
    """Whether the new model is taken, and the report."""
    start = f"Learnt from {taught} case{'s' * (taught > 1)}. On {held} held back, the new model's Dice is {now:.3f}"
    rival = f", against {before:.3f} {'for the last' if old else 'without one'}" if old or before else ""
    if now > max(before, _USEFUL):
        return True, f"{start}{rival}, so it is now in use."
    return False, f"{start}{rival}, so it is not used."


def _settle(folder: Folder, new: Learnt, taught: list[str], verdict: tuple[bool, str], done: int) -> str:
    better, report = verdict
    name = f"model-{uuid4().hex[:8]}{SUFFIX}"
    if better:
        save_model(new, folder.files / name)
    with folder.changing() as contents:
        kept = Learning(model=name, learnt_from=taught) if better else contents.learning
        contents.learning = kept.model_copy(update={"tried_at": done, "report": report})
    return report
