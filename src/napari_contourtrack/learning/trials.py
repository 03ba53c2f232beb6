"""Track the clips that were held back, with and without what was learnt, and calibrate the confidence on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.learning.clips import in_turn
from napari_contourtrack.learning.holding_back import Fold
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.training import Training
from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.track import track

_STARTS, _MOST_TRIALS = 3, 9  # for each clip, and for each fold unless it has more objects
_LARGE = 0.5  # of the largest area: where a user might draw the first outline
_SMALL_GAP = 0.1  # between confidence and IoU: larger ones count by their size, and not by its square
_PRIOR_FRAMES = 10  # the shipped calibration counts as much as this many frames, at each of these confidences:
_PRIOR = np.array([0.3, 0.6, 0.9])


@dataclass(frozen=True, eq=False)
class Trial:
    """Tracking a clip from its outline on `start`. The `scored` frames were not learnt from."""

    clip: Clip
    start: int
    scored: np.ndarray


@dataclass(frozen=True, eq=False)
class Outcome:
    """The Dice of all scored frames together, and the confidence and the true IoU on each that has an outline."""

    obj: int
    dice: float
    confidences: np.ndarray
    overlaps: np.ndarray


def trials_of(fold: Fold) -> list[Trial]:
    by_object: dict[int, list[list[Trial]]] = {}
    for clip, held in fold.held_back:
        trials = [Trial(clip, start, held & (np.arange(len(held)) != start)) for start in _starts(clip, held)]
        by_object.setdefault(clip.obj, []).append([each for each in trials if (clip.areas[each.scored] > 0).any()])
    return in_turn(map(in_turn, by_object.values()))[: max(_MOST_TRIALS, len(by_object))]


def tracked_from(clip: Clip, frame: int, model: Learnt, **settings: Any) -> Result:
    """A clip's object has one id throughout, so it does not divide."""
    return track(
        clip.image.astype(np.float32),
        {frame: {clip.obj or 1: clip.mask(frame)}},
        settings={"division": 0, **settings},
        channel_axis=3,
        spacing=(clip.step, 1, 1) if clip.step and clip.slices else None,
        training=Training(model=model),
    )


def outcome_of(trial: Trial, model: Learnt) -> Outcome:
    clip, frames = trial.clip, np.flatnonzero(trial.scored)
    result = tracked_from(clip, trial.start, model)
    found, true = np.asarray(result.labels)[frames] > 0, np.stack([clip.mask(k) for k in frames.tolist()])
    outlined = found.any(axis=(1, 2))
    return Outcome(
        clip.obj,
        2 * np.count_nonzero(found & true) / (np.count_nonzero(found) + np.count_nonzero(true)),
        result.table.set_index("frame").confidence[frames[outlined]].to_numpy(),
        np.array([1 - misfit(*masks) for masks in zip(found[outlined], true[outlined], strict=True)]),
    )


def mean_dice(outcomes: Iterable[Outcome]) -> dict[int, float]:
    by_object: dict[int, list[float]] = {}
    for outcome in outcomes:
        by_object.setdefault(outcome.obj, []).append(outcome.dice)
    return {obj: float(np.mean(scores)) for obj, scores in sorted(by_object.items())}


def calibration_from(outcomes: Sequence[Outcome]) -> tuple[float, float]:
    """The offset and the slope on the logit of the confidence that bring it closest to the true IoU."""
    prior = np.repeat(_PRIOR, _PRIOR_FRAMES)
    logits = logit(np.concatenate([prior, *(each.confidences for each in outcomes)]).clip(0.01, 0.99))
    true = np.concatenate([prior, *(each.overlaps for each in outcomes)])

    def gaps(line: np.ndarray) -> np.ndarray:
        return expit(line[0] + line[1] * logits) - true

    fit = least_squares(gaps, (0.0, 1.0), bounds=((-3, 0.3), (3, 3)), loss="soft_l1", f_scale=_SMALL_GAP)
    return float(fit.x[0]), float(fit.x[1])


def _starts(clip: Clip, held: np.ndarray) -> list[int]:
    """The largest section, and others that are large. If some frames were shown, only those."""
    areas = np.nan_to_num(clip.areas)
    shown = np.where(held, 0, areas)
    areas = shown if shown.any() else areas
    large = np.flatnonzero(areas >= _LARGE * areas.max())
    others = large[np.linspace(0, len(large) - 1, _STARTS + 1)[1:-1].round().astype(int)]
    return list(dict.fromkeys([int(areas.argmax()), *others.tolist()]))
