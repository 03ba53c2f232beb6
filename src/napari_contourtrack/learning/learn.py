"""The way in for learning."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from napari_contourtrack.learning.block_network import with_block_network
from napari_contourtrack.learning.finders import finders
from napari_contourtrack.learning.holding_back import FOLDS, folds_of
from napari_contourtrack.learning.side_by_side import FoldThreads
from napari_contourtrack.learning.step_network import with_step_network
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.model.coerce import as_seed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.tracking.model import Model
from napari_contourtrack.tracking.progress import Progress, between, run_by_shares
from napari_contourtrack.tracking.running.workers import thread_count

_MOST_SHAPES = 48  # of each object
_SMALL_SHAPE = 0.25  # of a clip's largest area: smaller sections are too coarse to teach a shape
_READ, _STEP, _BLOCK = 0.02, 0.45, 0.87  # the shares of the whole work that are done when each stage ends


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
    return run_by_shares(learning(finished, preset, seed), progress, "Learning")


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
        threads, frames = FoldThreads(pool, rngs), sum(int(np.count_nonzero(clip.areas > 0)) for clip in clips)
        model, by_fold = yield from between(_READ, _STEP, with_step_network(plain, folds, frames, threads))
        model = yield from between(_STEP, _BLOCK, with_block_network(model, by_fold, folds, threads))
    with on_one_thread():
        found = yield from between(_BLOCK, 1, finders(survey, list(shapes), rng))
    yield 1.0
    return Model(replace(model, finders=tuple(found)))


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
