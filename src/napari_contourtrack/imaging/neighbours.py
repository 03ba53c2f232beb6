"""Which windows meet, without comparing every pair."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import product
from typing import Generic, TypeVar

from napari_contourtrack.imaging.window import Window

Key = TypeVar("Key", bound=Hashable)

_CELL = 128  # pixels: about the window of a small object


class Neighbours(Generic[Key]):
    """Windows by key, filed under each square of a lattice that they touch."""

    def __init__(self, shape: tuple[int, int], windows: Mapping[Key, Window] | None = None) -> None:
        self._frame = Window.whole(shape)
        self._cells: dict[tuple[int, int], list[tuple[int, Key, Window]]] = defaultdict(list)
        self._count = 0
        for key, window in (windows or {}).items():
            self.add(key, window)

    def add(self, key: Key, window: Window) -> None:
        self._count += 1
        for cell in self._touched(window):
            self._cells[cell].append((self._count, key, window))

    def meeting(self, window: Window) -> list[Key]:
        """The keys of the windows that meet this one on the frame, in the order in which they were added."""
        filed = (entry for cell in self._touched(window) for entry in self._cells.get(cell, ()))
        met = {order: key for order, key, other in filed if window.meets(other)}
        return [met[order] for order in sorted(met)]

    def _touched(self, window: Window) -> Iterator[tuple[int, int]]:
        part = window & self._frame
        rows = range(part.top // _CELL, (part.bottom - 1) // _CELL + 1)
        return product(rows, range(part.left // _CELL, (part.right - 1) // _CELL + 1))
