"""What the filter knows of a storm on a stack's last frame. With it, new frames are tracked as if they had been there.

Started anew from its own last centre, the filter would take its error for the truth, and never learn the velocity.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.tracking.domains.storms.motion import Belief
from napari_contourtrack.tracking.domains.storms.pattern import Pattern

_SIZES = 6, 9, 1, 2, 2, 2, 1, 1  # of the parts of `numbers`


@dataclass(frozen=True, eq=False)
class Resumption:
    belief: Belief
    pattern: Pattern
    pixel_km: np.ndarray
    cold_is_high: bool
    faded_hours: float

    @property
    def numbers(self) -> tuple[float, ...]:
        """As a record keeps it."""
        belief, pattern = self.belief, self.pattern
        parts = belief.mean, belief.covariance, belief.offset_km, pattern.lopsided, (pattern.eye, pattern.winding)
        rest = self.pixel_km, self.cold_is_high, self.faded_hours
        return tuple(np.concatenate([np.ravel(part) for part in (*parts, *rest)]).tolist())

    @classmethod
    def of(cls, numbers: tuple[float, ...]) -> Resumption | None:
        """None if there are none, or if they are those of a release that keeps others."""
        if len(numbers) != sum(_SIZES) or not np.isfinite(numbers).all():
            return None
        mean, covariance, offset, lopsided, signs, pixel_km, cold_is_high, faded = np.split(
            np.array(numbers), np.cumsum(_SIZES[:-1])
        )
        belief = Belief(mean.reshape(3, 2), covariance.reshape(3, 3), float(offset[0]))
        return cls(belief, Pattern(lopsided, *signs.tolist()), pixel_km, bool(cold_is_high[0]), float(faded[0]))
