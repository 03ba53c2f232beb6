"""How a storm moves, as a Kalman filter in kilometres and hours.

The state's rows are the centre, its velocity, and the offset from it of the place that the clouds seem to turn about.
Shear holds that offset for many hours, so more frames do not average it away. Both axes share one covariance.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_SPEED = 18.0  # km/h: the standard deviation of storms' velocities, per axis
_STEERING_H = 120.0  # how long a velocity is remembered
_OFFSET_H = 18.0  # and an offset
_FLICKER, _FLICKER_H = 0.3, 2.0  # the share of an offset's size that passes with single clouds, and their life
_SHORTEST_H = 1 / 120

CENTRE, SEEN = np.array([1.0, 0, 0]), np.array([1.0, 0, 1])


@dataclass(frozen=True, eq=False)
class Belief:
    """`mean` is (..., 3, 2), so many can share the `covariance`. `offset_km` is the offset's usual size just now."""

    mean: np.ndarray
    covariance: np.ndarray
    offset_km: float

    @classmethod
    def at(cls, centre: np.ndarray, error_km: float, offset_km: float) -> Belief:
        return cls(np.vstack([centre, np.zeros((2, 2))]), np.diag([error_km, _SPEED, offset_km]) ** 2, offset_km)

    def after(self, hours: float, offset_km: float, guessed: bool = False) -> Belief:
        """If the time is only `guessed`, the storm may have gone much further, or less far."""
        change, noise = _transition(hours, self.offset_km, offset_km)
        noise[0, 0] += guessed * (_SPEED * hours) ** 2
        return Belief(change @ self.mean, change @ self.covariance @ change.T + noise, offset_km)

    def expects(self, what: np.ndarray) -> tuple[np.ndarray, float]:
        """The mean and the variance of `CENTRE` or `SEEN`."""
        return what @ self.mean, float(what @ self.covariance @ what)

    def given(self, what: np.ndarray, value: np.ndarray, variance: float) -> Belief:
        expected, doubt = self.expects(what)
        gain = self.covariance @ what / (doubt + variance)
        mean = self.mean + gain[:, None] * (value - expected)[..., None, :]
        return Belief(mean, self.covariance - np.outer(gain, what @ self.covariance), self.offset_km)


@dataclass(frozen=True, eq=False)
class Fix:
    """Where the centre is `SEEN`, or known to be, `hours` after the fix before.

    Attributes:
        spread: The variance among the places that the clouds allow.
        seen: The share of the surroundings that was observed.
        faded: The clouds hardly wind about that place.
    """

    hours: float
    offset_km: float
    place: np.ndarray
    variance: float
    spread: float = 0.0
    is_centre: bool = False
    guessed: bool = False
    seen: float = 1.0
    faded: bool = False

    def applied_to(self, belief: Belief) -> Belief:
        what = CENTRE if self.is_centre else SEEN
        return belief.after(self.hours, self.offset_km, self.guessed).given(what, self.place, self.variance)


def flicker(hours: float, offset_km: float) -> float:
    """The variance of one frame's own error. Frames that follow closely share it, and so count for less."""
    return (_FLICKER * offset_km) ** 2 / news(hours)


def news(hours: float) -> float:
    """The share of the clouds that is new after so long."""
    return -math.expm1(-max(hours, _SHORTEST_H) / _FLICKER_H)


def smoothed(now: Belief, later: Sequence[Fix]) -> Belief:
    """With what later fixes tell, by Rauch, Tung and Striebel's recursion."""
    filtered = [now]
    for fix in later:
        filtered.append(fix.applied_to(filtered[-1]))
    best = filtered.pop()
    for belief, fix in zip(filtered[::-1], later[::-1], strict=True):
        expected = belief.after(fix.hours, fix.offset_km, fix.guessed)
        change, _ = _transition(fix.hours, belief.offset_km, fix.offset_km)
        gain = np.linalg.solve(expected.covariance, change @ belief.covariance).T
        covariance = belief.covariance + gain @ (best.covariance - expected.covariance) @ gain.T
        best = Belief(belief.mean + gain @ (best.mean - expected.mean), covariance, belief.offset_km)
    return best


def _transition(hours: float, offset_before: float, offset_after: float) -> tuple[np.ndarray, np.ndarray]:
    hours = max(hours, _SHORTEST_H)
    steady = math.exp(-hours / _STEERING_H)
    kept = math.exp(-hours / _OFFSET_H) * min(offset_after / offset_before, 1)
    change = np.array([[1, _STEERING_H * (1 - steady), 0], [0, steady, 0], [0, 0, kept]])
    noise = np.zeros((3, 3))
    noise[:2, :2] = _SPEED**2 * (1 - steady**2) * np.array([[hours**2 / 3, hours / 2], [hours / 2, 1]])
    noise[2, 2] = offset_after**2 - (kept * offset_before) ** 2
    return change, noise
