"""The way in for learning."""

from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from napari_contourtrack.learning.finders import finders
from napari_contourtrack.learning.holding_back import FOLDS, Fold, folds_of
from napari_contourtrack.learning.stages import between, finish
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.learning.trials import Outcome, calibration_from, mean_dice, outcome_of, trials_of
from napari_contourtrack.model.coerce import as_seed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt, Scores, Weights
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import shipped_weights
from napari_contourtrack.tracking.model import Model
from napari_contourtrack.tracking.progress import Progress
from napari_contourtrack.tracking.running.workers import thread_count

_MOST_STEPS, _STEPS_PER_FRAME = 200, 4  # the latter for each labelled frame of each object
# Of the way from the shipped network to the learnt one. Where there was little to learn, part of it does better.
_SHARES = 0.65, 1.0
_MOST_SHAPES = 48  # of each object
_SMALL_SHAPE = 0.25  # of a clip's largest area: smaller sections are too coarse to teach a shape
_READ, _TAUGHT, _TRIED = 0.03, 0.55, 0.65  # the shares of the whole work that are done when each stage ends


def learn(finished: Any, *, preset: str | None = None, seed: int = 0, progress: Progress = None) -> Model:
    """Learn to find and track the objects of stacks that are finished. This needs torch; using the model does not.

    Args:
        finished: A list of `(stack, labels)`, of results, or of the paths of saved projects. The labels are a label
            volume, or outlines by frame as for `track`. Objects are matched by name, or else by id; with
            the preset "cells" all objects are of one kind. A frame on which an object has no label teaches nothing of
            it, unless it is marked absent there, or has tapered towards that frame.
        preset: The kind of data, as for `track`. Results bring their own.
        seed: The same seed gives the same model, whatever the threads.
        progress: True for a bar, or a function that is called with (per cent done, 100).

    Returns:
        What `track` takes as `training`. Print it to see how it did on data that was held back.

    Raises:
        ContourTrackError: Before any learning, if something in the input is wrong.
    """
    return finish(learning(finished, preset, seed), progress, "Learning")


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
    from napari_contourtrack.networks.training.adapting import on_one_thread

    survey, (rng, *rngs) = Survey.of(finished, preset), map(np.random.default_rng, seeds.spawn(1 + FOLDS))
    clips = yield from between(0, _READ, survey.clips(rng))
    shapes = _shapes(clips)
    names = {obj: name for obj, name in survey.names.items() if obj in shapes}
    plain = Learnt(survey.preset, len({clip.stack for clip in clips}), shapes, names=names)
    folds = folds_of(clips, rng)
    with ThreadPoolExecutor(min(thread_count(), FOLDS), "contourtrack") as pool:
        steps = min(_STEPS_PER_FRAME * sum(np.count_nonzero(clip.areas > 0) for clip in clips), _MOST_STEPS)
        models = yield from between(_READ, _TAUGHT, _taught(plain, folds, int(steps), rngs, pool))
        outcomes = yield from between(_TAUGHT, _TRIED, _tried(models, folds, pool))

    dice = {share: mean_dice(each) for share, each in outcomes.items()}
    tried = max(_SHARES, key=lambda share: sum(dice[share].values()))
    kept = tried if sum(dice[tried].values()) > sum(dice[0].values()) else 0
    scores = {obj: Scores(dice[0][obj], dice[tried][obj]) for obj in dice[0]}
    learnt = replace(_blended(models, kept), scores=scores, calibration=calibration_from(outcomes[kept]))
    with on_one_thread():
        found = yield from between(_TRIED, 1, finders(survey, list(shapes), rng))
    yield 1.0
    return Model(replace(learnt, finders=tuple(found)))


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
) -> Generator[float, None, dict[float, list[Outcome]]]:
    """The outcomes on what each fold held back, by the share of its learning that is used."""
    outcomes: dict[float, list[Outcome]] = {share: [] for share in (0, *_SHARES)}
    trials = [
        (share, trial, blend)
        for fold, model in zip(folds, models, strict=True)
        for share, blend in ((share, _blended([model], share)) for share in outcomes)
        for trial in trials_of(fold)
    ]
    with closing(pool.map(lambda each: outcome_of(*each[1:]), trials)) as results:  # type: ignore[type-var]
        for done, ((share, *_), outcome) in enumerate(zip(trials, results, strict=True)):
            outcomes[share].append(outcome)
            yield done / len(trials)
    return outcomes


def _blended(models: Sequence[Learnt], share: float) -> Learnt:
    """The shipped network, moved `share` of the way to the mean of learnt ones.

    Networks that set out from the same weights stay so alike that their mean is better than each.
    """
    if not share:
        return replace(models[0], weights={}, offsets={})
    shipped, weights = shipped_weights(STEP), _mean([each.weights for each in models])
    offsets = {obj: _mean([each.offsets[obj] for each in models]) for obj in models[0].offsets}
    return replace(
        models[0],
        weights={name: shipped[name] + share * (each - shipped[name]) for name, each in weights.items()},
        offsets={obj: {name: share * each for name, each in own.items()} for obj, own in offsets.items()},
    )


def _shapes(clips: Sequence[Clip]) -> dict[int, tuple[Outline, ...]]:
    sections: dict[int, list[tuple[Clip, int]]] = {}
    for clip in clips:
        large = np.flatnonzero(clip.areas >= _SMALL_SHAPE * np.nanmax(clip.areas))
        sections.setdefault(clip.obj, []).extend((clip, frame) for frame in large.tolist())
    shapes = {}
    for obj, every in sorted(sections.items()):
        picked = np.linspace(0, len(every) - 1, min(len(every), _MOST_SHAPES)).round().astype(int)
        shapes[obj] = tuple(Outline.from_mask(clip.mask(frame)) for clip, frame in (every[k] for k in picked))
    return shapes


def _mean(many: Sequence[Mapping[str, np.ndarray]]) -> Weights:
    return {name: np.mean([each[name] for each in many], axis=0) for name in many[0]}
