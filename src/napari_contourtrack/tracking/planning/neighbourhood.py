"""In volumes through time, how much weight a new estimate has against one that another keyframe has left on a frame."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

Position = tuple[int, int]  # time and slice

# Two estimates are blended where their ways differ by less than this share of both together. So the two ways round
# a cycle take 1.3 steps a frame.
_OVERLAP = 0.3
_CINE_SLICE = 3  # a step to the next slice of a cine errs about as much as this many to the next phase


def share(own: float, other: float) -> float:
    """The weight, from 0 to 1, of an estimate that has come the way `own` against one that has come the way `other`."""
    if math.isinf(other):
        return 1.0
    return min(max(0.5 + (other - own) / (2 * _OVERLAP * max(other + own, 1e-9)), 0.0), 1.0)


def reach(gap: int) -> int:
    """How many steps to take towards a start that lies `gap` steps away."""
    return min(math.ceil((1 + _OVERLAP) * gap / 2) - 1, gap - 1)


@dataclass(frozen=True)
class Neighbourhood:
    """Of one object's `new` keyframes, all at one time. `cycle` counts the times, if they form one."""

    new: tuple[Position, ...]
    others: tuple[Position, ...]
    cycle: int | None

    def weight(self, at: Position) -> float:
        if not (self.cycle or self.weight_in_time(at[0])):  # of an object that drifts, a slice's number says little
            return 0.0
        return share(self._way(at, self.new), self._way(at, self.others))

    def weight_in_time(self, time: int) -> float:
        """For a mark of absence, which says little of other times than its own, however near its slice is."""
        own, other = (
            min((apart(time, t, self.cycle) for t, _ in keys), default=math.inf) for keys in (self.new, self.others)
        )
        return share(own, other)

    def _way(self, at: Position, keys: Iterable[Position]) -> float:
        cost = _slice_cost(self.cycle)
        return min(
            (apart(at[0], time, self.cycle) + cost * abs(at[1] - index) for time, index in keys), default=math.inf
        )


def apart(first: int, second: int, cycle: int | None) -> int:
    steps = abs(first - second)
    return min(steps, cycle - steps) if cycle else steps


def ways_from(key: Position, shape: tuple[int, ...], cycle: int | None) -> np.ndarray:
    """The way from a keyframe to each (time, slice), in steps through time."""
    steps = np.array([apart(time, key[0], cycle) for time in range(shape[0])])
    return steps[:, None] + _slice_cost(cycle) * np.abs(np.arange(shape[1]) - key[1])


def _slice_cost(cycle: int | None) -> int:
    return _CINE_SLICE if cycle else 1
