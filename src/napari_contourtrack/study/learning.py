"""Learn from a study's finished cases, and take the new model only if it does better on cases that it has not seen."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from functools import partial

from napari_contourtrack.learning.learn import learning, require_torch
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.wording import counted
from napari_contourtrack.study.comparing import Score, scores_on
from napari_contourtrack.study.contents import Contents, Learning
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import model_of
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.tracking.progress import between

FEWEST = 2  # finished cases: one to learn from, and one to hold back

_LONGEST_PAUSE = 10  # finished cases from one learning to the next. Until then their number doubles.
_CASES_PER_HELD, _MOST_HELD = 5, 8
_USEFUL = 0.5  # the Dice below which a draft is more trouble than none
_LEARNT = 0.95  # the share of the work that is done when the comparison starts


def is_due(contents: Contents) -> bool:
    last = contents.learning.tried_at
    return len(contents.done) >= max(FEWEST, last + min(last, _LONGEST_PAUSE))


def learn_from_done(folder: Folder) -> Generator[float, None, str]:
    """Yields the share that is done, and returns the report. Closing it cancels, and changes nothing."""
    require_torch()
    lock = folder.lock_learning()
    if lock is None:
        raise ContourTrackError("This study is learning already, in another window or program. Wait for that to end.")
    try:
        contents = folder.read()
        usable = [name for name in contents.done if (folder.path / name).exists() and folder.result(name).exists()]
        shown, held = held_back(contents, usable)
        preset = contents.setup.preset
        # Of a heart's volumes through time one is learnt from, as slices. So each result says which it is.
        work = learning([folder.result(name) for name in shown], None if traits_of(preset).cycle else preset)
        model = (yield from between(0, _LEARNT, work))._learnt
        old, new = yield from between(_LEARNT, 1, _compared(folder, contents, model, held))
        if new.found < _USEFUL:
            model, new = replace(model, finders=()), replace(new, found=0.0)
        is_better = (new.found, new.tracked) > (old.found, old.tracked)  # the user gets the drafts, if there are any
        report = _report(len(shown), len(held), old, new, is_better)
        in_use = Learning(model=folder.add_model(model), learnt_from=shown) if is_better else None
        with folder.changing() as latest:
            latest.learning = in_use or latest.learning
            latest.learning.tried_at, latest.learning.report = len(contents.done), report
        return report
    finally:
        lock.release()


def held_back(contents: Contents, done: Sequence[str]) -> tuple[list[str], list[str]]:
    """The cases to learn from, and those to compare the models on. Every fifth, from the second, is never learnt.

    What the user leaves of a draft agrees with the model that made it. So such cases count only if there are no others.
    """
    if len(done) < FEWEST:
        raise ContourTrackError(
            f"Learning needs {FEWEST} finished cases, of which one is held back, and this study has {len(done)}. "
            "Finish another."
        )
    model = contents.learning.model
    unseen = [name for name in done if name not in contents.learning.learnt_from]
    held = [name for name in unseen if (contents.cases[name].finished or 0) % _CASES_PER_HELD == FEWEST]
    held = (held or unseen[-1:])[: len(done) - 1]
    if not held:
        raise ContourTrackError("The model has seen all finished cases, so none can be held back. Finish another.")
    not_its_drafts = [name for name in held if not model or contents.cases[name].drafted_by != model]
    return [name for name in done if name not in held], (not_its_drafts or held)[-_MOST_HELD:]


def _compared(
    folder: Folder, contents: Contents, new: Learnt, held: Sequence[str]
) -> Generator[float, None, tuple[Score, Score]]:
    """The mean scores of the model in use, or of none, and of the new one."""
    scores = {}
    for case, outcome in for_each(partial(scores_on, folder, contents.setup, (model_of(folder, contents), new)), held):
        if isinstance(outcome, Exception):
            raise outcome
        scores[case] = outcome
        yield len(scores) / len(held)
    return Score.mean([scores[case][0] for case in held]), Score.mean([scores[case][1] for case in held])


def _report(shown: int, held: int, old: Score, new: Score, is_better: bool) -> str:
    outcome = "and now in use" if is_better else "but not used, since it is no better"
    text = (
        f"Learnt from {counted(shown, 'case')}, {outcome}. "
        f"Dice on {held} held back: {new.tracked:.3f} from one outline ({old.tracked:.3f} before)"
    )
    if new.found:
        return f"{text}, {new.found:.3f} from none ({f'{old.found:.3f}' if old.found else 'no draft'} before)."
    return f"{text}. It makes no drafts."
