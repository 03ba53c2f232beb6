"""The way in for learning."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np

from napari_contourtrack.learning.holding_back import FOLDS, Fold, folds_of
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.learning.trials import Outcome, calibration_from, mean_dice, outcome_of, trials_of
from napari_contourtrack.model.clip import Clip
from napari_contourtrack.model.coerce import as_seed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt, Scores, Weights
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.model import Model
from napari_contourtrack.tracking.running.progress import Progress, check_progress
from napari_contourtrack.tracking.running.workers import thread_count

Value = TypeVar("Value")

_MOST_STEPS, _STEPS_PER_FRAME = 600, 12
_MOST_SHAPES = 48  # of each object
_SMALL_SHAPE = 0.25  # of a clip's largest area: smaller sections are too coarse to teach a shape
_READ, _TAUGHT = 0.05, 0.9  # the shares of the whole work that are done when each stage ends


def learn(finished: Any, *, preset: str | None = None, seed: int = 0, progress: Progress = None) -> Model:
    """Adapt the tracker to the objects of stacks that are finished. This needs torch; using the model does not.

    Args:
        finished: A list of `(stack, labels)`, of results, or of the paths of saved projects. The labels are a label
            volume, or outlines by frame as for `track`. An id means the same object in every stack; with the
            preset "cells" all objects are of one kind. A frame on which an object has no label teaches nothing of
            it, unless it is marked absent there, or has tapered towards that frame.
        preset: The kind of data, as for `track`. Results bring their own.
        seed: The same seed gives the same model, whatever the threads.
        progress: True for a bar, or a function that is called with (per cent done, 100).

    Returns:
        What `track` takes as `training`. Print it to see how it did on data that was held back.

    Raises:
        ContourTrackError: Before any learning, if something in the input is wrong.
    """
    check_progress(progress)
    from tqdm.auto import tqdm

    bar = tqdm(total=100, unit="%", desc="Learning", disable=progress is not True)
    with closing(learning(finished, preset, seed)) as work, bar:
        done = 0
        while True:
            try:
                per_cent = int(100 * next(work))
            except StopIteration as end:
                return end.value
            if per_cent > done:
                bar.update(per_cent - done)
                done = per_cent
                if callable(progress):
                    progress(done, 100)


def require_torch() -> None:
    if not find_spec("torch"):
        raise ContourTrackError(
            "Learning needs torch, which is not installed. Run `pip install torch`, or install this package with its "
            "extra `learn`. Using a model needs no torch."
        )


def learning(finished: Any, preset: str | None = None, seed: int = 0) -> Generator[float, None, Model]:
    """Yields the share that is done, several times a second, and returns the model. Closing it cancels."""
    seeds = np.random.SeedSequence(as_seed(seed))
    require_torch()
    survey, (rng, *rngs) = Survey.of(finished, preset), map(np.random.default_rng, seeds.spawn(1 + FOLDS))
    clips = yield from _between(0, _READ, survey.clips(rng))
    plain = Learnt(survey.preset, len({clip.stack for clip in clips}), _shapes(clips))
    folds = folds_of(clips, rng)
    with ThreadPoolExecutor(min(thread_count(), FOLDS), "contourtrack") as pool:
        steps = min(_STEPS_PER_FRAME * sum(np.count_nonzero(clip.areas > 0) for clip in clips), _MOST_STEPS)
        models = yield from _between(_READ, _TAUGHT, _taught(plain, folds, int(steps), rngs, pool))
        without, with_model = yield from _between(_TAUGHT, 1, _tried(models, folds, pool))

    before, after = mean_dice(without), mean_dice(with_model)
    plain = replace(plain, scores={obj: Scores(before[obj], after[obj]) for obj in before})
    yield 1.0
    if sum(after.values()) <= sum(before.values()):
        return Model(replace(plain, calibration=calibration_from(without)))
    # Networks that set out from the same weights stay so alike that their mean is a better one than either.
    offsets = {obj: _mean([each.offsets[obj] for each in models]) for obj in plain.shapes}
    weights = _mean([each.weights for each in models])
    return Model(replace(plain, weights=weights, offsets=offsets, calibration=calibration_from(with_model)))


def _taught(
    plain: Learnt, folds: Sequence[Fold], steps: int, rngs: Sequence[np.random.Generator], pool: ThreadPoolExecutor
) -> Generator[float, None, list[Learnt]]:
    """A model for each fold."""
    from napari_contourtrack.networks.training.adapting import Adaptation, on_one_thread

    with on_one_thread():
        networks = [Adaptation(fold.shown, list(plain.shapes)) for fold in folds]
        runs = [network.steps(steps, rng) for network, rng in zip(networks, rngs, strict=True)]
        for done in range(steps):
            list(pool.map(next, runs))
            yield done / steps
    return [replace(plain, weights=weights, offsets=offsets) for weights, offsets in map(Adaptation.learnt, networks)]


def _tried(
    models: Sequence[Learnt], folds: Sequence[Fold], pool: ThreadPoolExecutor
) -> Generator[float, None, tuple[list[Outcome], list[Outcome]]]:
    """The outcomes on what each fold held back: without a model, and with the fold's."""
    trials = [(trial, model) for fold, model in zip(folds, models, strict=True) for trial in trials_of(fold)]
    without, with_model = [], []
    for trial, model in trials:
        pair = [pool.submit(outcome_of, trial, model.preset, each) for each in (None, model)]
        without.append(pair[0].result())
        with_model.append(pair[1].result())
        yield len(without) / len(trials)
    return without, with_model


def _shapes(clips: Sequence[Clip]) -> dict[int, tuple[Outline, ...]]:
    sections: dict[int, list[tuple[Clip, int]]] = {}
    for clip in clips:
        large = np.flatnonzero(clip.areas >= _SMALL_SHAPE * np.nanmax(clip.areas))
        sections.setdefault(clip.obj, []).extend((clip, frame) for frame in large)
    shapes = {}
    for obj, every in sorted(sections.items()):
        picked = np.linspace(0, len(every) - 1, min(len(every), _MOST_SHAPES)).round().astype(int)
        shapes[obj] = tuple(Outline.from_mask(clip.mask(frame)) for clip, frame in (every[k] for k in picked))
    return shapes


def _mean(many: Sequence[Mapping[str, np.ndarray]]) -> Weights:
    return {name: np.mean([each[name] for each in many], axis=0) for name in many[0]}


def _between(first: float, last: float, stage: Generator[float, None, Value]) -> Generator[float, None, Value]:
    """A stage whose own share that is done runs from `first` to `last` of the whole."""
    with closing(stage):
        while True:
            try:
                share = next(stage)
            except StopIteration as end:
                return end.value
            yield first + share * (last - first)
