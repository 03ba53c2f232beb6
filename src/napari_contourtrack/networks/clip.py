"""One object of a finished stack, cut out with its surroundings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Clip:
    """
    Attributes:
        stack: The number of the stack that it is from.
        slices: Whether the frames cut through a solid; None if that is not known.
        image: float16 (frames, rows, columns, channels), about from 0 to 1.
        cover: uint8 (frames, rows, columns): the share of each sample that is the object's, to 255.
        areas: In samples, on each frame. NaN where it is not labelled.
        step: From one slice to the next, in samples, if that is known.
    """

    stack: int
    obj: int
    slices: bool | None
    image: np.ndarray
    cover: np.ndarray
    areas: np.ndarray
    step: float | None = None

    def mask(self, frame: int) -> np.ndarray:
        return self.cover[frame] > 127
