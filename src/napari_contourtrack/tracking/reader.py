"""Read windows of frames, computing each chunk of a lazy stack once, and only where a window touches it."""

from __future__ import annotations

from bisect import bisect_right
from functools import partial
from itertools import accumulate, product
from typing import Any

import dask.array as da
import numpy as np

from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.window import Window


class Reader:
    def __init__(self, data: np.ndarray | da.Array) -> None:
        self._data = data
        self._edges = [[0, *accumulate(sizes)] for sizes in data.chunks[:3]] if isinstance(data, da.Array) else []
        self._chunks: dict[tuple[int, ...], np.ndarray] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, (self._data,)

    def frame(self, index: int) -> Frame:
        return Frame(index, (self._data.shape[1], self._data.shape[2]), partial(self.read, index))

    def read(self, frame: int, window: Window) -> np.ndarray:
        """The stack's own values, as (rows, columns, channels)."""
        if not self._edges:
            return np.atleast_3d(self._data[frame][window.slices])
        frames, rows, columns = self._edges
        slab = bisect_right(frames, frame) - 1
        pixels = np.empty((*window.shape, *(self._data.shape[3:] or (1,))), self._data.dtype)
        for i, j in product(_touched(rows, window.top, window.bottom), _touched(columns, window.left, window.right)):
            tile = Window(rows[i], columns[j], rows[i + 1], columns[j + 1])
            shared = tile & window
            pixels[shared.within(window)] = np.atleast_3d(
                self._chunk(slab, i, j)[frame - frames[slab]][shared.within(tile)]
            )
        return pixels

    def forget_behind(self, frame: int, direction: int) -> None:
        """Drop the chunks that a pass has left behind. Those of a keyframe ahead stay until it gets there."""
        if self._edges:
            slab = bisect_right(self._edges[0], frame) - 1
            self._chunks = {index: chunk for index, chunk in self._chunks.items() if (index[0] - slab) * direction >= 0}

    def _chunk(self, *index: int) -> np.ndarray:
        if index not in self._chunks:
            assert isinstance(self._data, da.Array)
            chunk = self._data.blocks[index].compute(scheduler="synchronous")
            self._chunks[index] = chunk.filled(np.nan) if np.ma.is_masked(chunk) else np.asarray(chunk)
        return self._chunks[index]


def _touched(edges: list[int], start: int, stop: int) -> range:
    return range(bisect_right(edges, start) - 1, bisect_right(edges, stop - 1))
