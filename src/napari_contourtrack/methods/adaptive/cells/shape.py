"""The few numbers of a mask that say whether it looks like a whole cell."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np


@dataclass(frozen=True, eq=False)
class CellShape:
    """
    Attributes:
        area: In samples.
        centre: (row, column), in samples.
        solidity: The share of its convex hull that it fills.
        elongation: Its length over its width.
    """

    area: float
    centre: np.ndarray
    solidity: float
    elongation: float

    @classmethod
    def of(cls, mask: np.ndarray) -> CellShape | None:
        """None if it is too small to have a shape."""
        rings, _ = cv2.findContours(mask.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        if not rings or not (held := sum(map(cv2.contourArea, rings))):
            return None
        hull, m = cv2.convexHull(np.concatenate(rings)), cv2.moments(mask.view(np.uint8), binaryImage=True)
        mean, apart = (m["mu20"] + m["mu02"]) / 2, math.hypot((m["mu20"] - m["mu02"]) / 2, m["mu11"])
        centre = np.array([m["m01"], m["m10"]]) / m["m00"]
        return cls(m["m00"], centre, held / cv2.contourArea(hull), math.sqrt((mean + apart) / max(mean - apart, 1e-6)))
