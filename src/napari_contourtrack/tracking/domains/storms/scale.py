"""Kilometres and hours: from the stack where it tells them, and otherwise from the storm itself."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from napari_contourtrack.axes.axis import METRES, SECONDS, in_seconds
from napari_contourtrack.measures.ruler import Ruler, ruler_of
from napari_contourtrack.model.stack import Stack

_USUAL_RADIUS_KM = 200.0  # of a drawn shield
_LARGEST_RADIUS_KM = 400.0  # a larger system is taken for a scaled-up storm of this radius
_COARSEST_GUESS_KM = 10.0  # a pixel of satellite infrared is seldom larger, so a small outline is a small storm
_LEAST_RADIUS_KM = 10.0  # a spacing by which the storm is smaller is not that of the ground
_SHORTEST_STEP_S = 10.0  # times that lie closer are those of a film's playback

_CLOUD_KM = 15.0  # the size of the clouds whose change tells the time
_CLOUD_REACH_KM, _FARTHEST_SHIFT_KM = 400.0, 150.0
_FILL_SIDE = 11  # samples: a square of one value is a margin or space, not sky
_STRONG_DETAIL = 0.08  # of coldness: no edge counts for more, or a few that last would outweigh the clouds
_CHANCE_LIKENESS = 0.1  # the best correlation of unrelated clouds
_FAST_KM_PER_H = 50.0
SHORTEST_GUESS_H, LONGEST_GUESS_H = 1 / 6, 6.0


@dataclass(frozen=True, eq=False)
class StackScale:
    """What a stack says of distances, of each frame's time in hours, and of its values."""

    ruler: Ruler | None = None
    hours: np.ndarray | None = None
    value_unit: str | None = None

    @classmethod
    def of(cls, stack: Stack) -> StackScale:
        seconds = None
        if stack.times is not None:
            seconds = in_seconds(stack.times)
        elif stack.spacing and stack.units and stack.units[0] in SECONDS:
            seconds = np.arange(stack.data.shape[0]) * stack.spacing[0] * SECONDS[stack.units[0]]
        if seconds is None or len(seconds) < 2 or not np.median(np.abs(np.diff(seconds))) >= _SHORTEST_STEP_S:
            return cls(ruler_of(stack), None, stack.value_unit)
        return cls(ruler_of(stack), seconds / 3600, stack.value_unit)

    def pixel_km(self, frame: int, point: np.ndarray, radius: float) -> np.ndarray:
        """The height and width of a pixel at `point`, for a storm of `radius` pixels."""
        if self.ruler and self.ruler.unit in METRES:
            places = self.ruler.places(frame, point + np.array([(0, 0), (0, 0), (1, 0), (0, 1)]))
            sides = self.ruler.distances(places[:2], places[2:]) * METRES[self.ruler.unit] / 1000
            if (radius_km := radius * math.sqrt(sides.prod())) >= _LEAST_RADIUS_KM:
                return sides * min(_LARGEST_RADIUS_KM / radius_km, 1)
        return np.full(2, min(_USUAL_RADIUS_KM / radius, _COARSEST_GUESS_KM))

    def hours_between(self, first: int, second: int) -> float | None:
        return None if self.hours is None else abs(float(self.hours[second] - self.hours[first]))


def have_same_scale(first: Stack, second: Stack) -> bool:
    """Whether a storm is followed alike in both."""
    middle = np.array(first.data.shape[1:3]) / 2

    def numbers(stack: Stack) -> list[float]:
        scale = StackScale.of(stack)
        return [*scale.pixel_km(0, middle, middle.min() / 2), *(() if scale.hours is None else np.diff(scale.hours))]

    ours, theirs = numbers(first), numbers(second)
    return len(ours) == len(theirs) and np.allclose(ours, theirs)


def cloud_window_km() -> float:
    """How far around the centre `hours_apart` looks."""
    return _CLOUD_REACH_KM + _FARTHEST_SHIFT_KM


def small_clouds(coldness: np.ndarray, seen: np.ndarray, sample_km: float) -> np.ndarray:
    """The detail that `hours_apart` compares. It leaves out what never changes: coastlines, and a margin's edge."""
    plain, sigma = cv2.medianBlur(coldness, 3), max(_CLOUD_KM / sample_km, 1)
    detail = cv2.GaussianBlur(plain, (0, 0), sigma) - cv2.GaussianBlur(plain, (0, 0), 3 * sigma)
    patch = np.ones((_FILL_SIDE, _FILL_SIDE), np.uint8)
    filled = (cv2.morphologyEx(coldness, cv2.MORPH_GRADIENT, patch) == 0) | ~seen
    clear = ~ndimage.maximum_filter(filled, _FILL_SIDE + round(10 * sigma))
    return np.tanh(detail / _STRONG_DETAIL) * clear


def hours_apart(before: np.ndarray, now: np.ndarray, sample_km: float) -> float | None:
    """The time between two views of `small_clouds` at one place, by how much they have changed. None if blank."""
    margin = max(round(_FARTHEST_SHIFT_KM / sample_km), 1)
    inner = before[margin:-margin, margin:-margin]
    if min(inner.std(), now.std()) < 1e-5:
        return None
    _, likeness, _, (column, row) = cv2.minMaxLoc(cv2.matchTemplate(now, inner, cv2.TM_CCOEFF_NORMED))
    decay = -math.log(max((likeness - _CHANCE_LIKENESS) / (1 - _CHANCE_LIKENESS), 1e-3))
    by_change = 2 * decay + decay**2  # fits two hurricanes and a typhoon from half an hour to six
    by_shift = math.hypot(row - margin, column - margin) * sample_km / _FAST_KM_PER_H
    return min(max(by_change, by_shift, SHORTEST_GUESS_H), LONGEST_GUESS_H)
