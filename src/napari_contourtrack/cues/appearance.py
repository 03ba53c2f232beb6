"""A classifier of the object's own: taught by the keyframes, and kept up to date on the way."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.ferns import Ferns, leaf_odds, look_up, tally
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import Prediction

_FERNS = 6  # that go by looks alone, and as many that also ask where a sample lies within the object
_POSITION = 0.4  # the share of the latter's cuts that ask it
_ATTENTION = {1: (4, 3, 2, 2), 3: (3, 2, 2, 1.5, 1.5)}  # how many cuts each plane deserves, by the number of colours
_CUT_SAMPLES = 500  # from each side, so that a small object has as much say in the cuts as its surroundings
_PRIOR = 1.5  # samples that each side has in every leaf anyway
_RATE = 0.1  # how much of the recent counts each frame replaces
_RIM = 1  # samples on either side of a tracked outline that are not learnt from


@dataclass(frozen=True, eq=False)
class AppearanceMemory:
    """`recent` are the leaves' counts of late. The rest is of the last view: its leaves, and their say by looks."""

    recent: np.ndarray
    leaves: np.ndarray
    by_looks: Field


class AppearanceCue:
    """Sums three verdicts, with these weights.

    Args:
        looks: By colour and texture alone.
        layout: Also by where a sample lies within the object.
        change: By how much more a spot looks like the object than it did on the last frame.
        adaptation: How far recent frames teach.
    """

    def __init__(self, examples: Examples, looks: float, layout: float, change: float, adaptation: float) -> None:
        self._weights, self._adaptation = (looks, layout, change), adaptation
        features = [_with_position(example, example.place) for example in examples.views]
        pool = [
            planes.reshape(len(planes), -1)[:, _some(side)]
            for planes, example in zip(features, examples.views, strict=True)
            for side in (example.distance > 0, example.distance < 0)
        ]
        attention = _ATTENTION[examples.features.colours]
        shares = np.divide(attention, sum(attention))
        plain, placed = [*shares, 0, 0], [*shares * (1 - _POSITION), _POSITION / 2, _POSITION / 2]
        self._ferns = Ferns.grown(np.hstack(pool), np.repeat([plain, placed], _FERNS, axis=0))
        leaves = [self._ferns.leaves(planes) for planes in features]
        self._taught = [tally(each, example.sides()) for each, example in zip(leaves, examples.views, strict=True)]
        by_looks = Field(examples.start.grid, self._verdicts(self._taught[0], leaves[0], 0)[0])
        self._start = AppearanceMemory(self._taught[0], leaves[0], by_looks)

    def start(self) -> AppearanceMemory:
        return self._start

    def score(self, memory: AppearanceMemory, prediction: Prediction) -> tuple[AppearanceMemory, np.ndarray]:
        looks, layout, change = self._weights
        leaves = self._ferns.leaves(_with_position(prediction.now, prediction.place))
        by_looks, by_layout = self._verdicts(memory.recent, leaves, prediction.progress)
        log_odds = looks * by_looks + layout * by_layout
        if change:
            log_odds += change * (by_looks - prediction.carried(memory.by_looks))
        return AppearanceMemory(memory.recent, leaves, Field(prediction.now.grid, by_looks)), log_odds

    def learn(self, memory: AppearanceMemory, found: OutlinedView) -> AppearanceMemory:
        if found.window.empty:
            return memory
        return replace(memory, recent=memory.recent + _RATE * (tally(memory.leaves, found.sides(_RIM)) - memory.recent))

    def _verdicts(self, recent: np.ndarray, leaves: np.ndarray, progress: float) -> tuple[np.ndarray, np.ndarray]:
        """By looks alone, and by layout.

        What the object looks like is taken from keyframes only, since learning it from the tracker's own
        outlines feeds each leak. Recent frames teach what surrounds it, and count against any look that the
        outline holds more of than the keyframes did.
        """
        inside, outside = self._taught[0] + progress * (self._taught[-1] - self._taught[0])
        taught, lately = leaf_odds(inside, outside, _PRIOR), leaf_odds(recent[0], recent[1], _PRIOR)
        here = leaf_odds(inside[:_FERNS], recent[1, :_FERNS], _PRIOR)
        by_looks = taught[:_FERNS] + self._adaptation * (2 * here - taught[:_FERNS] - lately[:_FERNS])
        return look_up(leaves[:_FERNS], by_looks), look_up(leaves[_FERNS:], (taught + lately)[_FERNS:] / 2)


def _with_position(view: OutlinedView, place: Place) -> np.ndarray:
    features = np.empty((len(view.planes) + 2, *view.grid.shape), np.float32)
    features[:-2] = view.planes
    features[-2], features[-1] = place.relative(view.grid).axes
    return features


def _some(mask: np.ndarray) -> np.ndarray:
    """Evenly spread flat indices."""
    indices = np.flatnonzero(mask)
    return indices[np.linspace(0, len(indices) - 1, _CUT_SAMPLES).astype(int)]
