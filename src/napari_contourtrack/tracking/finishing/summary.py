"""A small summary of an object on one frame, made to be compared with another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.place import Place, extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN

_SAMPLES = 30  # across the object
_COMMON = Grid(-1.6, -1.6, 3.2 / 39, (40, 40))  # in the object's own coordinates
_BAND, _LEAST_BAND = 0.15, 2.0  # around the outline: in object sizes, and in samples
_GREYS, _LEVELS = 16, 6  # bins of a grey picture, and of each of three colours
_BINS = _LEVELS**3


@dataclass(frozen=True, eq=False)
class Summary:
    """
    Attributes:
        shape: Its mask, at a common place and size.
        inside: The histogram within the outline, and `around` that of a band outside it.
        contrast: The `unlikeness` of the two.
        edge: The image's mean gradient along the outline.
        thinness: Its perimeter over its area, in samples.
        unseen: The share of it that lies on missing values.
    """

    place: Place
    window: Window
    shape: np.ndarray
    inside: np.ndarray
    around: np.ndarray
    contrast: float
    edge: float
    thinness: float
    unseen: float


def summarise(frame: Frame, log_odds: Field) -> tuple[Summary, Field]:
    """The summary of the positive part of `log_odds`, and the histogram bin of each sample around it."""
    place, window = Place.of(log_odds.values > 0, log_odds.grid), extent(log_odds.values, log_odds.grid)
    view = frame.glance(window.grown(0.3 * place.size + 2), max(int(place.size / _SAMPLES), 1))
    mask = log_odds.on(view.grid, -CERTAIN) > 0
    band, bins = max(_BAND * place.size / view.grid.step, _LEAST_BAND), np.empty(mask.shape, np.uint8)
    histograms, distance = np.zeros((2, _BINS), np.float32), signed_distance(mask)
    _sort_into_bins(view.pixels, view.grey, bins)
    _count(bins, distance, band, view.seen, histograms)
    shape = Field(place.relative(view.grid), mask.astype(np.float32)).on(_COMMON, 0)
    inside, around = histograms
    edge, thinness, unseen = _along_outline(view.grey, distance, view.seen)
    summary = Summary(place, window, shape, inside, around, unlikeness(inside, around), edge, thinness, unseen)
    return summary, Field(view.grid, bins)


@kernel
def unlikeness(first: np.ndarray, second: np.ndarray) -> float:
    """The Hellinger distance of two histograms: 0 if they are equal, 1 if they share nothing."""
    shared = 0.0
    for k in range(len(first)):
        shared += np.sqrt(first[k] * second[k])
    return np.sqrt(max(1 - shared, 0.0))


@kernel
def _sort_into_bins(pixels: np.ndarray, grey: np.ndarray, bins: np.ndarray) -> None:
    for i in range(bins.shape[0]):
        for j in range(bins.shape[1]):
            if pixels.shape[2] == 3:
                number = 0
                for channel in range(3):
                    number = number * _LEVELS + int(min(max(pixels[i, j, channel] * _LEVELS, 0), _LEVELS - 1))
            else:
                number = int(min(max(grey[i, j] * _GREYS, 0), _GREYS - 1))
            bins[i, j] = number


@kernel
def _count(bins: np.ndarray, distance: np.ndarray, band: float, seen: np.ndarray, histograms: np.ndarray) -> None:
    """The shares of the bins inside, and within `band` outside."""
    totals = [0, 0]
    for i in range(bins.shape[0]):
        for j in range(bins.shape[1]):
            if seen[i, j] and distance[i, j] > -band:
                side = int(distance[i, j] < 0)
                histograms[side, bins[i, j]] += 1
                totals[side] += 1
    for side in range(2):
        for k in range(_BINS):
            histograms[side, k] /= max(totals[side], 1)


@kernel
def _along_outline(grey: np.ndarray, distance: np.ndarray, seen: np.ndarray) -> tuple[float, float, float]:
    """A summary's `edge`, by Sobel's gradient with the view mirrored at its sides, its `thinness` and its `unseen`."""
    rows, columns = grey.shape
    gradient, rim, seen_rim, inside, unseen = 0.0, 0, 0, 0, 0
    for i in range(rows):
        above, below = grey[min(abs(i - 1), rows - 1)], grey[i + 1 if i + 1 < rows else i - 1]
        for j in range(columns):
            inside += distance[i, j] > 0
            unseen += distance[i, j] > 0 and not seen[i, j]
            rim += abs(distance[i, j]) < 1
            if abs(distance[i, j]) < 1 and seen[i, j]:
                left, right = min(abs(j - 1), columns - 1), j + 1 if j + 1 < columns else j - 1
                falling, rising = below[right] - above[left], above[right] - below[left]
                down, across = 2 * (below[j] - above[j]), 2 * (grey[i, right] - grey[i, left])
                gradient += np.sqrt((down + falling - rising) ** 2 + (across + falling + rising) ** 2)
                seen_rim += 1
    return gradient / max(seen_rim, 1), rim / 2 / max(inside, 1), unseen / max(inside, 1)
