"""Photos that annotation tools show turned, as their EXIF orientation asks. A stack has them as they are stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from napari_contourtrack.io.outlines.frame_names import frame_files
from napari_contourtrack.io.outlines.shapes import check_drawn_size
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.formats import PICTURE, true_format
from napari_contourtrack.model.stack import Stack

# By orientation: whether rows and columns change places, and then whether the stored rows and columns run backwards.
_TURNS = {
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, True, False),
    7: (True, True, True),
    8: (True, False, True),
}


@dataclass(frozen=True)
class Shown:
    """How a frame of `size` was shown while it was drawn on."""

    size: tuple[int, int]
    swapped: bool = False
    backwards: tuple[bool, bool] = (False, False)

    @property
    def shown_size(self) -> tuple[int, int]:
        return self.size[::-1] if self.swapped else self.size

    @property
    def leaves_no_trace(self) -> bool:
        """Whether it is turned, and yet has the size that it is stored in."""
        return (self.swapped or any(self.backwards)) and self.shown_size == self.size

    def check_size(self, what: str, drawn: Sequence[Any], stack: Stack) -> None:
        check_drawn_size(what, drawn[::-1] if self.swapped else drawn, stack)

    def as_stored(self, rings: Sequence[np.ndarray]) -> list[np.ndarray]:
        rings = [ring[:, ::-1] if self.swapped else ring for ring in rings]
        return [np.where(self.backwards, np.subtract(self.size, 1) - ring, ring) for ring in rings]


class Photos:
    def __init__(self, stack: Stack) -> None:
        self._files, self._size = frame_files(stack), (stack.data.shape[1], stack.data.shape[2])

    def shown(self, frame: int, drawn: Sequence[Any] = (None, None)) -> Shown:
        """`drawn` is the size that the tool reports. If that is the stored and not the turned one, it did not turn."""
        plain = Shown(self._size)
        if not 0 <= frame < len(self._files) or true_format(file := self._files[frame]) is not PICTURE:
            return plain
        with reading(file, "a picture"), Image.open(file) as image:
            turn = _TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1))
        if turn is None:
            return plain
        turned = Shown(self._size, turn[0], turn[1:])
        return turned if None in drawn or tuple(int(float(side)) for side in drawn) == turned.shown_size else plain
