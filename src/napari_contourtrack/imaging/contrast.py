"""Contrast limits: the range of values that the user looks at, which radiologists call window and level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

# (low, high) in Hounsfield units
CT_WINDOWS: dict[str, tuple[float, float]] = {
    "soft tissue": (-160, 240),
    "liver": (-15, 175),
    "brain": (0, 80),
    "lung": (-1350, 150),
    "bone": (-500, 1300),
}


@dataclass(frozen=True, eq=False)
class ContrastLimits:
    """Each holds one value, or one for each channel."""

    low: np.ndarray
    high: np.ndarray

    def clipped(self, raw: np.ndarray) -> np.ndarray:
        """Of (rows, columns, channels). The type stays, as do values that are missing."""
        return np.asarray(np.clip(raw, self.low, self.high)).astype(raw.dtype)
