"""Changes of light that are too slow to tell from one frame to the next, as in bleaching.

Every few frames an object's surroundings are measured in two ways. Comparing them pixel by pixel allows for neighbours
that come, go and grow, but fails in noise. Comparing histograms allows for noise and any motion, but needs the same
things in view. Each gives levels and its doubt of them, and the object's levels move only as far as it takes to lie
within that doubt. So a picture that changes by itself moves them little or not at all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.field_change import FieldChange, SharedFrame
from napari_contourtrack.tracking.running.thumbnail import Thumbnail

_INTERVAL = 4  # frames between measurements
# The side of the surroundings: in the object's sides, and in pixels. Its thumbnail must resolve the object, or a
# change of size would pass for one of brightness.
_SIDES, _LEAST_SIDE, _LONGEST_SIDE = 4, 64, 384
_UNRELATED = 0.235  # the doubt of two pictures of which only a quarter agrees: they say nothing of the light
_FORGETTING = 0.5  # per measurement and unit of doubt: errors would otherwise add up to a drift
_DOUBT_PER_MISFIT, _LEAST_DOUBT = 2.5, 0.01
_RESHAPED = 0.1  # the misfit of a histogram that shows other things than it did
_QUANTILES = 1024


@dataclass(frozen=True, eq=False)
class SlowLight:
    """
    Attributes:
        picture: The blurred surroundings at the last measurement, `age` frames ago.
        by_pixels: The levels that the pixels' changes have added up to by then.
    """

    picture: Thumbnail
    by_pixels: Levels
    histogram: Histogram
    age: int = 0

    @classmethod
    def of(cls, frame: SharedFrame, window: Window, levels: Levels) -> SlowLight:
        side = min(max(_SIDES * max(window.shape), _LEAST_SIDE), max(_LONGEST_SIDE, *window.shape))
        picture = _picture(frame, _around(window, (side, side), frame.frame.shape))
        return cls(picture, levels, Histogram(_quantiles(picture), levels))

    def following(self, frame: SharedFrame, window: Window, levels: Levels) -> tuple[SlowLight, Levels]:
        """After the next frame, and its `levels` corrected. The object was last seen in `window`."""
        if self.age + 1 < _INTERVAL:
            return replace(self, age=self.age + 1), levels
        region = self.picture.region
        picture = _picture(frame, region)
        change = FieldChange.between(self.picture, picture)
        doubt = np.where(change.doubt < _UNRELATED, change.doubt, np.inf)
        by_pixels = self.by_pixels.relit(change.gain, change.offset)
        corrected = _within(levels, by_pixels, doubt)
        pushed = (corrected.black != levels.black) | (corrected.white != levels.white)

        near = window.grown(max(window.shape) / 2) & Window.whole(frame.frame.shape)
        if not near.empty and near & region != near:  # the object is about to leave
            picture = _picture(frame, _around(window, region.shape, frame.frame.shape))
        histogram, corrected = self.histogram.following(_quantiles(picture), corrected)

        kept = np.where(np.isinf(doubt), 0, np.where(pushed, 1, 1 - _FORGETTING * change.doubt))
        by_pixels = _between(corrected, _within(by_pixels, corrected, change.doubt), kept)
        # While the light is changing it is measured on every frame, or the levels would fall behind in between.
        is_changing = (corrected.white != levels.white).any() and (np.abs(np.log(change.gain)) > _LEAST_DOUBT).any()
        return SlowLight(picture, by_pixels, histogram, _INTERVAL if is_changing else 0), corrected


@dataclass(frozen=True, eq=False)
class Histogram:
    """The surroundings' `quantiles` (channels, n) on an earlier frame, and that frame's levels."""

    quantiles: np.ndarray
    levels: Levels

    def following(self, quantiles: np.ndarray, levels: Levels) -> tuple[Histogram, Levels]:
        """A channel's histogram is kept for as long as it has the same shape, so no change is too slow to show."""
        means = self.quantiles.mean(axis=1), quantiles.mean(axis=1)
        before, now = self.quantiles - means[0][:, None], quantiles - means[1][:, None]
        with np.errstate(all="ignore"):  # a flat or missing channel has no shape
            gain = now.std(axis=1) / before.std(axis=1)
            misfit = (now / gain[:, None] - before).std(axis=1) / before.std(axis=1)
        alike = misfit < _RESHAPED
        gain = np.where(alike, gain, 1)
        measured = self.levels.relit(gain, np.where(alike, means[1] - gain * means[0], 0))
        levels = _within(levels, measured, np.where(alike, _DOUBT_PER_MISFIT * misfit + _LEAST_DOUBT, np.inf))
        kept = np.where(alike[:, None], self.quantiles, quantiles)
        return Histogram(kept, _between(levels, self.levels, alike)), levels


def _within(levels: Levels, measured: Levels, doubt: np.ndarray) -> Levels:
    """`levels`, moved towards `measured` until neither end is off by more than `doubt` of the span."""
    off = np.maximum(np.abs(levels.black - measured.black), np.abs(levels.white - measured.white))
    off /= measured.white - measured.black
    return _between(levels, measured, 1 - np.divide(doubt, off, out=np.ones_like(off), where=off > doubt))


def _between(start: Levels, end: Levels, share: np.ndarray) -> Levels:
    black, white = start.black + share * (end.black - start.black), start.white + share * (end.white - start.white)
    return replace(start, black=black, white=white)


def _around(window: Window, sides: tuple[int, int], shape: tuple[int, int]) -> Window:
    """A region with these sides, as nearly centred on the window as the frame allows."""
    rows, columns = min(sides[0], shape[0]), min(sides[1], shape[1])
    top = min(max((window.top + window.bottom - rows) // 2, 0), shape[0] - rows)
    left = min(max((window.left + window.right - columns) // 2, 0), shape[1] - columns)
    return Window(top, left, top + rows, left + columns)


def _picture(frame: SharedFrame, region: Window) -> Thumbnail:
    """Blurred, since photon noise does not scale with the light."""
    sharp = frame.thumbnail(region)
    return replace(sharp, values=np.array([cv2.GaussianBlur(plane, (3, 3), 0) for plane in sharp.values]))


def _quantiles(picture: Thumbnail) -> np.ndarray:
    """Of each channel's known values; NaN if it has none."""
    ordered = np.sort(picture.values.reshape(len(picture.values), -1))  # NaN comes last
    counts = np.count_nonzero(~np.isnan(ordered), axis=1)[:, None]
    return np.take_along_axis(ordered, ((np.arange(_QUANTILES) + 0.5) / _QUANTILES * counts).astype(int), axis=1)
