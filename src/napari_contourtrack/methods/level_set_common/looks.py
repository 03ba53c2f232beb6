"""What the object and its surroundings look like, as histograms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.histogram import Palette, local_overlaps
from napari_contourtrack.cues.texture import with_texture
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.level_set_common.framing import Sight
from napari_contourtrack.methods.level_set_common.settings import LevelSetSettings
from napari_contourtrack.model.frame import View

_RATES = np.array([[0.15], [0.4]], np.float32)  # the last frame's share in the recent inside, and outside
_SURROUNDINGS = 0.25  # how far out the background counts, as a share of the object's size


@dataclass(frozen=True, eq=False)
class Observation:
    """One view, read with what is known of the object.

    Attributes:
        features: The channels, and the texture if that is wanted.
        references: (2, bins) histograms: h_o of the object, then h_b of the background.
        force: From −1 to 1: whether the histogram around a sample is the background's or the object's.
            It is 0 where nothing is seen.
    """

    features: np.ndarray
    bins: np.ndarray
    references: np.ndarray
    force: np.ndarray

    @property
    def likeness(self) -> float:
        """The Bhattacharyya coefficient of object and background: 0 if they share no colour, 1 if all."""
        return float(np.sqrt(self.references.prod(axis=0)).sum())


@dataclass(frozen=True, eq=False)
class Looks:
    """`drawn` and `recent` are (2, bins) histograms: inside, then outside."""

    palette: Palette
    drawn: np.ndarray
    recent: np.ndarray
    adaptation: float
    texture: bool

    @classmethod
    def of(cls, key: Sight, settings: LevelSetSettings) -> Looks:
        features = _features(key.view, settings.texture)
        palette = Palette.of(features[key.view.seen | (key.level_set > 0)])
        drawn = _histograms(palette, palette.bins(features), key)
        return cls(palette, drawn, drawn, settings.adaptation, settings.texture)

    def observe(self, view: View) -> Observation:
        features = _features(view, self.texture)
        bins, references = self.palette.bins(features), self.drawn + self.adaptation * (self.recent - self.drawn)
        inside, outside = local_overlaps(references, bins, radius=1)
        # Avenel's (25), d(h, h_b)² − d(h, h_o)², relative to how common these colours are at all.
        force = np.tanh(2 * (inside - outside) / (inside + outside + 1e-3))
        return Observation(features, bins, references, force * view.seen)

    def updated(self, seen: Observation, sight: Sight) -> Looks:
        if not sight.view.seen[sight.level_set > 0].any():
            return self
        return replace(self, recent=self.recent + _RATES * (_histograms(self.palette, seen.bins, sight) - self.recent))


def _features(view: View, texture: bool) -> np.ndarray:
    return with_texture(view.pixels) if texture else view.pixels


def _histograms(palette: Palette, bins: np.ndarray, sight: Sight) -> np.ndarray:
    depth = signed_distance(sight.level_set > 0)
    near = np.exp(np.minimum(depth, 0) * sight.view.grid.step / (_SURROUNDINGS * sight.size))
    return np.stack([palette.histogram(bins, side * sight.view.seen) for side in (depth > 0, (depth < 0) * near)])
