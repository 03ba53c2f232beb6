"""A run of frames, and what is known of its place in the world."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Stack:
    """Frames first and channels, if there are any, last.

    Attributes:
        data: (frames, rows, columns) or (frames, rows, columns, channels). Lazy when it comes from a file.
        spacing: The size of a step along frames, rows and columns, or None if unknown.
        units: The unit of each of these steps, or None if unknown.
        times: When each frame was taken, or None.
    """

    data: Any
    spacing: tuple[float, float, float] | None = None
    units: tuple[str, str, str] | None = None
    times: np.ndarray | None = None
