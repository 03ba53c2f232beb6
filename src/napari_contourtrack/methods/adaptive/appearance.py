"""A classifier of the object's own: taught by the keyframes, and kept up to date on the way."""

import numpy as np

from napari_contourtrack.cues.ferns import Ferns, leaf_odds, look_up, tally
from napari_contourtrack.methods.adaptive.example import Example
from napari_contourtrack.methods.adaptive.grids import sides_of
from napari_contourtrack.methods.adaptive.looks import Looks
from napari_contourtrack.model.field import Grid
from napari_contourtrack.model.place import Place

_FERNS = 6  # that go by looks alone, and as many that also ask where a sample lies within the object
_POSITION = 0.4  # the share of the latter's cuts that ask it
_PRIOR = 1.5  # samples that each side has in every leaf anyway
_RATE = 0.1  # how much of the recent counts each frame replaces


class Appearance:
    """The counts of `recent` frames are the state; those of the keyframes never change."""

    def __init__(self, looks: Looks, examples: list[Example], adaptation: float) -> None:
        self._adaptation = adaptation
        features = [_with_position(looks.planes(e.view), e.view.grid, e.place) for e in examples]
        pool = [
            planes.reshape(len(planes), -1)[:, _some(side)]
            for planes, example in zip(features, examples, strict=True)
            for side in (example.distance > 0, example.distance < 0)
        ]
        plain, placed = np.r_[looks.shares, 0, 0], np.r_[looks.shares * (1 - _POSITION), _POSITION / 2, _POSITION / 2]
        self._ferns = Ferns.grown(np.hstack(pool), np.repeat([plain, placed], _FERNS, axis=0))
        self._taught = [
            tally(self._ferns.leaves(planes), sides_of(example.distance, example.view.seen, 0))
            for planes, example in zip(features, examples, strict=True)
        ]

    def start(self) -> np.ndarray:
        return self._taught[0]

    def leaves(self, planes: np.ndarray, grid: Grid, place: Place) -> np.ndarray:
        return self._ferns.leaves(_with_position(planes, grid, place))

    def learnt(self, recent: np.ndarray, leaves: np.ndarray, sides: np.ndarray) -> np.ndarray:
        return recent + _RATE * (tally(leaves, sides) - recent)

    def log_odds(self, recent: np.ndarray, leaves: np.ndarray, progress: float) -> tuple[np.ndarray, np.ndarray]:
        """By looks alone, and by layout. `progress` runs from 0 on the first keyframe to 1 on the second.

        What the object looks like is taken from keyframes only, since learning it from the tracker's own
        outlines feeds each leak. Recent frames teach what surrounds it, and count against any look that the
        outline holds more of than the keyframes did.
        """
        inside, outside = self._taught[0] + progress * (self._taught[-1] - self._taught[0])
        taught, lately = leaf_odds(inside, outside, _PRIOR), leaf_odds(recent[0], recent[1], _PRIOR)
        here = leaf_odds(inside[:_FERNS], recent[1, :_FERNS], _PRIOR)
        by_looks = taught[:_FERNS] + self._adaptation * (2 * here - taught[:_FERNS] - lately[:_FERNS])
        return look_up(leaves[:_FERNS], by_looks), look_up(leaves[_FERNS:], (taught + lately)[_FERNS:] / 2)


def _with_position(planes: np.ndarray, grid: Grid, place: Place) -> np.ndarray:
    features = np.empty((len(planes) + 2, *grid.shape), np.float32)
    features[:-2] = planes
    features[-2], features[-1] = place.relative(grid).axes
    return features


def _some(mask: np.ndarray, count: int = 500) -> np.ndarray:
    """Evenly spread flat indices, so that a small object has as much say in the cuts as its surroundings."""
    indices = np.flatnonzero(mask)
    return indices[np.linspace(0, len(indices) - 1, count).astype(int)]
