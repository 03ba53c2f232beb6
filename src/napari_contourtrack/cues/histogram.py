"""The cues of the object's histogram against that of its surroundings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.palette import Palette, local_overlaps
from napari_contourtrack.imaging.texture import with_texture
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import Prediction

_RATES = np.array([[0.15], [0.4]], np.float32)  # the last frame's share in the recent inside, and outside
_RARE = 2e-5  # a colour with less than this share tells nothing
_SUREST = 4.0
_FORCE_GAIN = 2.0  # makes a colour that is three times as common on one side nearly a full force


@dataclass(frozen=True, eq=False)
class Histograms:
    """`recent` and `references` are (2, bins): h_o of the object, then h_b of the background.

    Attributes:
        bins: Those of the last view, which was judged by `references`.
    """

    recent: np.ndarray
    references: np.ndarray
    bins: np.ndarray

    @property
    def likeness(self) -> float:
        """The Bhattacharyya coefficient of object and background: 0 if they share no colour, 1 if all."""
        return float(np.sqrt(self.references.prod(axis=0)).sum())


class HistogramCue:
    """The log-odds of each sample's own looks. `adaptation` is the share of recent frames in the histograms."""

    surroundings = np.inf  # how far out the background counts, as a share of the object's size

    def __init__(self, examples: Examples, adaptation: float = 0.0) -> None:
        key, self._adaptation = examples.start, adaptation
        values = self.values(key)
        self._palette = Palette.of(values[key.seen | (key.distance > 0)][::2])
        bins = self._palette.bins(values)
        self._drawn = self._histograms(bins, key)
        self._start = Histograms(self._drawn, self._drawn, bins)

    def values(self, view: OutlinedView) -> np.ndarray:
        """What is counted, with channels last."""
        return view.looks

    def start(self) -> Histograms:
        return self._start

    def score(self, memory: Histograms, prediction: Prediction) -> tuple[Histograms, np.ndarray]:
        references = self._drawn + self._adaptation * (memory.recent - self._drawn)
        seen = Histograms(memory.recent, references, self._palette.bins(self.values(prediction.now)))
        return seen, self.verdict(seen)

    def of(self, view: OutlinedView) -> np.ndarray:
        """The verdict on any view, by the keyframe alone."""
        return self.verdict(replace(self._start, bins=self._palette.bins(self.values(view))))

    def verdict(self, seen: Histograms) -> np.ndarray:
        inside, outside = seen.references + np.float32(_RARE)
        return np.log(inside / outside).clip(-_SUREST, _SUREST)[seen.bins]

    def learn(self, memory: Histograms, found: OutlinedView) -> Histograms:
        if not self._adaptation or not found.seen[found.distance > 0].any():
            return memory
        return replace(memory, recent=memory.recent + _RATES * (self._histograms(memory.bins, found) - memory.recent))

    def _histograms(self, bins: np.ndarray, view: OutlinedView) -> np.ndarray:
        depth = signed_distance(view.distance > 0)
        near = np.exp(np.minimum(depth, 0) * view.grid.step / (self.surroundings * view.place.size))
        return np.stack([self._palette.histogram(bins, side * view.seen) for side in (depth > 0, (depth < 0) * near)])


class LocalHistogramCue(HistogramCue):
    """From −1 to 1: whether the histogram around a sample is the background's or the object's.

    It counts the channels themselves, and with `texture` the direction of the grain too.
    """

    surroundings = 0.25

    def __init__(self, examples: Examples, adaptation: float, texture: bool) -> None:
        self._texture = texture
        super().__init__(examples, adaptation)

    def values(self, view: OutlinedView) -> np.ndarray:
        return with_texture(view.view.pixels) if self._texture else view.view.pixels

    def verdict(self, seen: Histograms) -> np.ndarray:
        inside, outside = local_overlaps(seen.references, seen.bins, radius=1)
        # Avenel's (25), d(h, h_b)² − d(h, h_o)², relative to how common these colours are at all.
        return np.tanh(_FORCE_GAIN * (inside - outside) / (inside + outside + 1e-3))
