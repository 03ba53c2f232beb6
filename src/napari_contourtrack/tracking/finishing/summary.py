"""A small summary of an object on one frame, made to be compared with another."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame, View
from napari_contourtrack.model.place import Place, extent
from napari_contourtrack.model.window import Window

_SAMPLES = 30  # across the object
_COMMON = Grid(-1.6, -1.6, 3.2 / 39, (40, 40))  # in the object's own coordinates
_BINS = 216


@dataclass(frozen=True, eq=False)
class Summary:
    """
    Attributes:
        shape: Its mask, at a common place and size.
        inside: The histogram within the outline, and `around` that of a band outside it.
        edge: The image's mean gradient along the outline.
        thinness: Its perimeter over its area, in samples.
        unseen: The share of it that lies on missing values.
    """

    place: Place
    window: Window
    shape: np.ndarray
    inside: np.ndarray
    around: np.ndarray
    edge: float
    thinness: float
    unseen: float

    @property
    def contrast(self) -> float:
        return unlikeness(self.inside, self.around)


def summarise(frame: Frame, log_odds: Field) -> tuple[Summary, Field]:
    """The summary of the positive part of `log_odds`, and the histogram bin of each sample around it."""
    place, window = Place.of(log_odds.values > 0, log_odds.grid), extent(log_odds.values, log_odds.grid)
    view = frame.glance(window.grown(0.3 * place.size + 2), max(int(place.size / _SAMPLES), 1))
    mask = log_odds.on(view.grid, -CERTAIN) > 0
    distance, bins, grey = signed_distance(mask), _bins(view), view.grey
    band = (distance < 0) & (distance > -max(0.15 * place.size / view.grid.step, 2))
    rim = np.abs(distance) < 1
    gradient = cv2.magnitude(cv2.Sobel(grey, -1, 1, 0), cv2.Sobel(grey, -1, 0, 1))[rim & view.seen]
    samples = int(np.count_nonzero(mask)) or 1
    summary = Summary(
        place,
        window,
        Field(place.relative(view.grid), mask.astype(np.float32)).on(_COMMON, 0),
        _histogram(bins[mask & view.seen]),
        _histogram(bins[band & view.seen]),
        float(gradient.sum()) / max(len(gradient), 1),
        int(np.count_nonzero(rim)) / 2 / samples,
        int(np.count_nonzero(mask & ~view.seen)) / samples,
    )
    return summary, Field(view.grid, bins)


def unlikeness(first: np.ndarray, second: np.ndarray) -> float:
    """The Hellinger distance of two histograms: 0 if they are equal, 1 if they share nothing."""
    return float(np.sqrt(max(1 - np.sqrt(first * second).sum(), 0)))


def _bins(view: View) -> np.ndarray:
    if view.pixels.shape[2] != 3:
        return np.clip(view.grey * 16, 0, 15).astype(np.uint8)
    levels = np.clip(view.pixels * 6, 0, 5).astype(np.uint8)
    return levels[..., 0] * 36 + levels[..., 1] * 6 + levels[..., 2]


def _histogram(bins: np.ndarray) -> np.ndarray:
    return (np.bincount(bins, minlength=_BINS) / max(len(bins), 1)).astype(np.float32)
