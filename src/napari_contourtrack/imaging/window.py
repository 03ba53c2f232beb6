"""A rectangle of whole pixels."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import or_

import cv2
import numpy as np


@dataclass(frozen=True, slots=True)
class Window:
    """Rows `top:bottom` and columns `left:right` of a frame. It may reach beyond the frame."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> Window:
        return cls(0, 0, shape[0], shape[1])

    @classmethod
    def around(cls, points: np.ndarray) -> Window:
        """The pixels on either side of every (row, column) point."""
        rows, columns = points.T  # numpy is slow to reduce along the first axis
        return cls.spanning(rows.min(), columns.min(), rows.max(), columns.max())

    @classmethod
    def spanning(cls, top: float, left: float, bottom: float, right: float) -> Window:
        """The pixels on either side of every point from one corner to the other."""
        return cls(math.floor(top), math.floor(left), math.ceil(bottom) + 1, math.ceil(right) + 1)

    @classmethod
    def covering(cls, windows: Iterable[Window]) -> Window:
        """The smallest that holds them all; empty if there are none."""
        return reduce(or_, windows, cls(0, 0, 0, 0))

    @classmethod
    def of_mask(cls, mask: np.ndarray) -> Window:
        """The tight box of the true pixels; empty if there are none."""
        left, top, columns, rows = cv2.boundingRect(np.ascontiguousarray(mask, np.bool_).view(np.uint8))
        return cls(top, left, top + rows, left + columns)

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def empty(self) -> bool:
        return self.bottom <= self.top or self.right <= self.left

    @property
    def slices(self) -> tuple[slice, slice]:
        """Index of this window in the frame, within which it must lie."""
        return slice(self.top, max(self.bottom, self.top)), slice(self.left, max(self.right, self.left))

    def within(self, outer: Window) -> tuple[slice, slice]:
        """Index of this window in an array that covers `outer`."""
        return self.shifted(-outer.top, -outer.left).slices

    def shifted(self, rows: int, columns: int) -> Window:
        return Window(self.top + rows, self.left + columns, self.bottom + rows, self.right + columns)

    def grown(self, margin: float) -> Window:
        by = math.ceil(margin)
        return Window(self.top - by, self.left - by, self.bottom + by, self.right + by)

    def meets(self, other: Window) -> bool:
        return (
            self.top < other.bottom and other.top < self.bottom and self.left < other.right and other.left < self.right
        )

    def __and__(self, other: Window) -> Window:
        return Window(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def __or__(self, other: Window) -> Window:
        if self.empty or other.empty:
            return other if self.empty else self
        return Window(
            min(self.top, other.top),
            min(self.left, other.left),
            max(self.bottom, other.bottom),
            max(self.right, other.right),
        )
