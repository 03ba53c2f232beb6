"""Where an object of a finished stack is labelled or known to be absent, and which stretches to learn from."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from napari_contourtrack.imaging.window import Window

_LONGEST = 48  # frames of a stretch
_WIDEST = 2.5  # its window, in sides of the object's largest box
_BEYOND = 3  # frames past an end: a tracker that has not stopped by then has left the object
_TAPERED = 0.6  # of the largest box's area: labels that stop at a larger one may just be unfinished
_UNBROKEN = 3  # labelled frames in a row before an end, to tell it from labels on every few frames


@dataclass(eq=False)
class Extent:
    """One object in one stack. `boxes` are by frame, in order."""

    boxes: dict[int, Window] = field(default_factory=dict)
    absent: set[int] = field(default_factory=set)

    def add(self, frame: int, box: Window | None) -> None:
        if box is None:
            self.absent.add(frame)
        elif not box.empty:
            self.boxes[frame] = box

    @property
    def window(self) -> Window:
        return Window.covering(self.boxes.values())

    @property
    def width(self) -> int:
        return _longest_side(self.boxes)

    @property
    def length(self) -> int:
        return max(self.boxes) - min(self.boxes) + 1

    @property
    def centre(self) -> np.ndarray:
        """The frame, row and column in the middle of its box."""
        box = self.window
        return np.array([min(self.boxes) + max(self.boxes) + 1, box.top + box.bottom, box.left + box.right]) / 2

    def has_ended(self, frame: int) -> bool:
        """Whether the frame lies beyond an end that is stated, or towards which the object has tapered."""
        first, last = min(self.boxes), max(self.boxes)
        beside_end = first - 1 if frame < first else last + 1
        return not first <= frame <= last and beside_end in self.absent | self._beyond_ends(frame + last + 2)

    def stretches(self, frames: int) -> Iterator[Stretch]:
        """Those with at least two frames that are known. `frames` is the stack's length."""
        absent = self.absent | self._beyond_ends(frames)
        for boxes in self._runs():
            first, last = min(boxes), max(boxes)
            known = [k for k in range(first - _BEYOND, last + _BEYOND + 1) if k in boxes or k in absent]
            if len(boxes) > 1:
                yield Stretch(range(known[0], known[-1] + 1), boxes, frozenset(known))

    def _runs(self) -> Iterator[dict[int, Window]]:
        run: dict[int, Window] = {}
        for frame, box in self.boxes.items():
            longer = run | {frame: box}
            is_too_wide = max(Window.covering(longer.values()).shape) > _WIDEST * _longest_side(longer)
            if frame - min(longer) >= _LONGEST or is_too_wide:
                yield run
                longer = {frame: box}
            run = longer
        if run:
            yield run

    def _beyond_ends(self, frames: int) -> set[int]:
        """An empty frame may only be unlabelled. It counts as absence where the object has tapered towards it."""
        if not self.boxes:
            return set()
        beyond: set[int] = set()
        areas = {frame: math.prod(box.shape) for frame, box in self.boxes.items()}
        for end, outwards in (min(areas), -1), (max(areas), 1):
            unbroken = all(end - outwards * k in areas for k in range(_UNBROKEN))
            if unbroken and areas[end] < _TAPERED * max(areas.values()):
                beyond.update(
                    k for k in range(end + outwards, end + outwards * (_BEYOND + 1), outwards) if 0 <= k < frames
                )
        return beyond


@dataclass(frozen=True, eq=False)
class Stretch:
    """Frames over which an object stays in one place. On the `known` ones it has a box, or is absent."""

    frames: range
    boxes: Mapping[int, Window]
    known: frozenset[int]

    @property
    def window(self) -> Window:
        return Window.covering(self.boxes.values())

    @property
    def longest_side(self) -> int:
        return _longest_side(self.boxes)


def _longest_side(boxes: Mapping[int, Window]) -> int:
    return max(max(box.shape) for box in boxes.values())
