"""Adapt the step network, which the passes use, and keep as much of that as helps on the held-back clips."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from dataclasses import replace

from napari_contourtrack.learning.holding_back import Fold
from napari_contourtrack.learning.side_by_side import FoldThreads, mean_weights
from napari_contourtrack.learning.trials import calibration_from, mean_dice
from napari_contourtrack.model.learnt import Learnt, Scores
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import shipped_weights
from napari_contourtrack.tracking.progress import between

_MOST_STEPS, _STEPS_PER_FRAME = 200, 4  # the latter for each labelled frame of each object
# Of the way from the shipped network to the learnt one. Where there was little to learn, part of it does better.
_SHARES = 0.65, 1.0
_TRAINED = 0.85  # the share of the work that is done when the trials begin


def with_step_network(
    plain: Learnt, folds: Sequence[Fold], frames: int, threads: FoldThreads
) -> Generator[float, None, tuple[Learnt, list[Learnt]]]:
    """The model, and for each fold one that has not seen what that holds back. `frames` counts the labelled ones."""
    from napari_contourtrack.networks.training.adapting import Adaptation

    adaptations = [Adaptation(fold.shown, list(plain.shapes)) for fold in folds]
    yield from between(0, _TRAINED, threads.train(adaptations, min(_STEPS_PER_FRAME * frames, _MOST_STEPS)))
    models = [replace(plain, weights=weights, offsets=own) for weights, own in map(Adaptation.learnt, adaptations)]
    blends = {share: [_blended([model], share) for model in models] for share in (0, *_SHARES)}
    tried = yield from between(_TRAINED, 1, threads.try_out(list(blends.values()), folds))

    outcomes = dict(zip(blends, tried, strict=True))
    dice = {share: mean_dice(each) for share, each in outcomes.items()}
    best = max(_SHARES, key=lambda share: sum(dice[share].values()))
    kept = best if sum(dice[best].values()) > sum(dice[0].values()) else 0
    scores = {obj: Scores(dice[0][obj], dice[best][obj]) for obj in dice[0]}
    return replace(_blended(models, kept), scores=scores, calibration=calibration_from(outcomes[kept])), blends[kept]


def _blended(models: Sequence[Learnt], share: float) -> Learnt:
    """The shipped network, moved `share` of the way to the mean of learnt ones."""
    if not share:
        return replace(models[0], weights={}, offsets={})
    shipped, weights = shipped_weights(STEP), mean_weights([each.weights for each in models])
    offsets = {obj: mean_weights([each.offsets[obj] for each in models]) for obj in models[0].offsets}
    return replace(
        models[0],
        weights={name: shipped[name] + share * (each - shipped[name]) for name, each in weights.items()},
        offsets={obj: {name: share * each for name, each in own.items()} for obj, own in offsets.items()},
    )
