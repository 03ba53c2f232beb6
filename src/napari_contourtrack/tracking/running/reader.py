"""Read windows of frames, computing each chunk of a lazy stack once, and only where a window touches it."""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any
from weakref import WeakValueDictionary

import dask.array as da
import numpy as np

from napari_contourtrack.imaging.chunks import Chunks
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window

Index = tuple[int, int, int]  # in the grid of chunks


@dataclass(eq=False)
class Chunk:
    """Whoever asks first computes the values, and the others wait for them."""

    values: np.ndarray | None = None
    lock: threading.Lock = field(default_factory=threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        return Chunk, (self.values,)


class ChunkCache:
    """A stack's data, for all the readers of one process. A chunk stays on it as long as some reader holds it."""

    def __init__(self, data: Any) -> None:
        self.data = data
        self.chunks = Chunks(data) if isinstance(data, da.Array) else None
        self._held: WeakValueDictionary[Index, Chunk] = WeakValueDictionary()
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return ChunkCache, (self.data,)

    def chunk(self, index: Index) -> Chunk:
        assert self.chunks is not None
        with self._lock:
            chunk = self._held.setdefault(index, Chunk())
        with chunk.lock:
            if chunk.values is None:
                chunk.values = self.chunks.compute(*index)
        return chunk

    def slab(self, frame: int) -> range:
        """The frames that share their chunks with this one."""
        if self.chunks is None:
            return range(frame, frame + 1)
        edges = self.chunks.edges[0]
        after = bisect_right(edges, frame)
        return range(edges[after - 1], edges[after])

    def excerpt(self, frames: Iterable[int]) -> ChunkCache:
        """Only these frames of a stack in memory, to send to another process."""
        return ChunkCache(_Excerpt(self.data.shape, {frame: self.data[frame] for frame in frames}))


@dataclass(frozen=True, eq=False)
class _Excerpt:
    shape: tuple[int, ...]
    frames: Mapping[int, np.ndarray]

    def __getitem__(self, frame: int) -> np.ndarray:
        return self.frames[frame]


class Reader:
    """One pass's view of a stack. `held` are the chunks that it has read and may need again.

    Trackers read as they go. `error` is kept so that the stack's failure is not taken for theirs.
    """

    def __init__(self, data: Any, held: Mapping[Index, Chunk] | None = None) -> None:
        self._cache = data if isinstance(data, ChunkCache) else ChunkCache(data)
        self.held = dict(held or {})
        self.error: Exception | None = None

    def frame(self, index: int) -> Frame:
        _, rows, columns = self._cache.data.shape[:3]
        return Frame(index, (rows, columns), partial(self.read, index), others=self.frame)

    def read(self, frame: int, window: Window) -> np.ndarray:
        """The stack's own values, as (rows, columns, channels)."""
        try:
            return self._read(frame, window)
        except Exception as error:
            self.error = self.error or error
            raise

    def _read(self, frame: int, window: Window) -> np.ndarray:
        data, chunks = self._cache.data, self._cache.chunks
        if chunks is None:
            return np.atleast_3d(data[frame][window.slices])
        frames, rows, columns = chunks.edges
        slab = bisect_right(frames, frame) - 1
        pixels = np.empty((*window.shape, *(data.shape[3:] or (1,))), chunks.dtype)
        for i, j in product(_touched(rows, window.top, window.bottom), _touched(columns, window.left, window.right)):
            tile = Window(rows[i], columns[j], rows[i + 1], columns[j + 1])
            shared = tile & window
            plane = self._values((slab, i, j))[frame - frames[slab]]
            pixels[shared.within(window)] = np.atleast_3d(plane[shared.within(tile)])
        return pixels

    def forget_behind(self, frame: int, direction: int) -> None:
        """Drop the chunks that a pass has left behind. Those of a keyframe ahead stay until it gets there."""
        if self._cache.chunks is not None:
            slab = bisect_right(self._cache.chunks.edges[0], frame) - 1
            self.held = {index: chunk for index, chunk in self.held.items() if (index[0] - slab) * direction >= 0}

    def keep_only(self, frame: int) -> None:
        """Drop all chunks but those of one frame."""
        for direction in 1, -1:
            self.forget_behind(frame, direction)

    def _values(self, index: Index) -> np.ndarray:
        if index not in self.held:
            self.held[index] = self._cache.chunk(index)
        values = self.held[index].values
        assert values is not None
        return values


def _touched(edges: list[int], start: int, stop: int) -> range:
    return range(bisect_right(edges, start) - 1, bisect_right(edges, stop - 1))
