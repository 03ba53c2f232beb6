"""How far the training shapes may overrule the image.

A prior strong enough to carry an outline behind an occluder freezes any object that it does not
describe. So it starts weak, and weaker the fewer shapes there are, and it earns its strength on
frames where the image shows an edge all along the prior's shape.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

FIRST_SUPPORT = 0.5

_FEW = 3  # so many shapes have half the strength of very many
_EARNED_STRENGTH = 3
_DOUBTED, _PROVEN = 0.62, 0.74  # the support between which trust rises from 0 to 1
_RISE, _FALL, _FALL_WHEN_PROVEN = 0.2, 0.15, 0.015  # per frame: the last must outlast an occlusion
_RIM = (0.02, 0.06)  # where an edge is looked for, to either side, as shares of the object's size
_CLEAR = 0.3  # a force that leaves no doubt


@dataclass(frozen=True)
class Trust:
    """`earned` runs from 0 to 1. `strength` is the factor on β_s, and the power of p₀."""

    earned: float
    strength: float

    @classmethod
    def of(cls, supports: np.ndarray, shapes: int, least: float) -> Trust:
        earned = float(np.clip((supports.mean() - _DOUBTED) / (_PROVEN - _DOUBTED), least, 1)) if shapes else 0
        return cls(earned, shapes / (shapes + _FEW) + _EARNED_STRENGTH * earned)

    def updated(self, supports: np.ndarray, depths: np.ndarray, force: np.ndarray) -> np.ndarray:
        """Each particle's running share of the prior's contour that the image bears out.

        Args:
            depths: (particles, samples) Φ̄, as shares of the object's size.
            force: The image's, at those samples.
        """
        support = np.ones(len(supports))
        for side in (1, -1):
            rim = (side * depths > _RIM[0]) & (side * depths < _RIM[1])
            agreeing = np.count_nonzero(rim & (side * force > _CLEAR), axis=1)
            support -= 1 - agreeing / np.maximum(np.count_nonzero(rim, axis=1), 1)
        fall = np.interp(self.earned, (0, 0.7), (_FALL, _FALL_WHEN_PROVEN))
        return supports + np.where(support > supports, _RISE, fall) * (support - supports)
