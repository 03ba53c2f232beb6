"""Adapt the block network, which revises slices and answers clicks, and use it where it helps."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from napari_contourtrack.learning.holding_back import Fold
from napari_contourtrack.learning.side_by_side import FoldThreads, mean_weights
from napari_contourtrack.learning.trials import calibration_from, mean_dice, tracked_from
from napari_contourtrack.model.learnt import Learnt, LearntNetwork
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.tracking.progress import between

_MOST_STEPS, _STEPS_PER_FRAME = 120, 3  # the latter for each labelled frame of each object
_LEEWAY = 0.02  # of Dice: a network that loses more than this against the passes is not trusted with clicks either
_TRACKED, _TRAINED = 0.08, 0.92  # the shares of the work that are done when each stage ends


def with_block_network(
    model: Learnt, by_fold: Sequence[Learnt], folds: Sequence[Fold], threads: FoldThreads
) -> Generator[float, None, Learnt]:
    """It needs two stacks that are labelled on every slice. `by_fold` have not seen what their folds hold back."""
    from napari_contourtrack.networks.training.block_adapting import BlockAdaptation

    shown = [[clip for clip in fold.shown if clip.slices and np.isfinite(clip.areas).all()] for fold in folds]
    if not all(shown):
        return model
    clips, tracked = list(dict.fromkeys(clip for each in shown for clip in each)), {}
    for clip in clips:
        tracked[clip] = _passes(clip, model)
        yield _TRACKED * len(tracked) / len(clips)

    adaptations = [BlockAdaptation({clip: tracked[clip] for clip in each}) for each in shown]
    frames = sum(int(np.count_nonzero(clip.areas)) for clip in clips)
    yield from between(_TRACKED, _TRAINED, threads.train(adaptations, min(_STEPS_PER_FRAME * frames, _MOST_STEPS)))
    networks = [LearntNetwork(BLOCK.id, each.learnt()) for each in adaptations]
    every = dict.fromkeys(model.shapes, (0.0, 1.0))
    models = [replace(each, block=own, revised=every) for each, own in zip(by_fold, networks, strict=True)]
    (outcomes,) = yield from between(_TRAINED, 1, threads.try_out([models], folds))

    dice = mean_dice(outcomes)
    gains = {obj: dice[obj] - (old.with_model if model.weights else old.without) for obj, old in model.scores.items()}
    if fmean(gains.values()) < (-_LEEWAY if model.weights else 0):
        return model
    # With no adapted passes to fall back on, it takes the shipped block network's place for all objects.
    revised = [obj for obj, gain in gains.items() if gain > 0 or not model.weights]
    # They are rounded as the shipped ones are, which nearly halves their file.
    weights = mean_weights([each.weights for each in networks])
    weights = {name: values.astype(np.float16).astype(np.float32) for name, values in weights.items()}
    return replace(
        model,
        block=LearntNetwork(BLOCK.id, weights),
        revised={obj: calibration_from([each for each in outcomes if each.obj == obj]) for obj in revised},
        scores={**model.scores, **{obj: replace(model.scores[obj], with_model=dice[obj]) for obj in revised}},
    )


def _passes(clip: Clip, model: Learnt) -> tuple[int, np.ndarray]:
    """The largest section's frame, and what the passes make of the clip from there."""
    frame = int(clip.areas.argmax())
    return frame, np.asarray(tracked_from(clip, frame, model, whole_volume=False).labels) > 0
