"""A volume as a dask array."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any
from uuid import uuid4

import numpy as np

from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks import cache
from napari_contourtrack.io.stacks.volume import Key, Volume, sizes

_BLOCK_BYTES = cache.BUDGET // 4
_TILE = 1024  # below this, dask's cost per chunk outweighs the reading


def lazy(volume: Volume, kept: Sequence[int | None], fixed: Mapping[int, int]) -> Any:
    """The `kept` axes in that order, None being a new one, with the others at their `fixed` index or at 0."""
    import dask.array as da

    view = _View(volume, kept, fixed)
    meta = np.empty((0,) * view.ndim, view.dtype)
    return da.from_array(view, view.chunks(), name=view.name, meta=meta, asarray=False, fancy=False)


class _View:
    """The little of an array that dask needs."""

    def __init__(self, volume: Volume, kept: Sequence[int | None], fixed: Mapping[int, int]) -> None:
        self.volume, self.kept, self.fixed = volume, list(kept), fixed
        self.shape = tuple(1 if axis is None else volume.shape[axis] for axis in kept)
        self.ndim = len(kept)
        self.dtype = np.dtype(np.uint8) if volume.dtype.kind == "b" else volume.dtype.newbyteorder("=")
        self.name = f"open-{uuid4().hex}"  # new each time, since the file may have been rewritten

    def chunks(self) -> tuple[int, ...]:
        volume, chunks = self.volume, []
        for axis, size in zip(self.kept, self.shape, strict=True):
            stored = volume.chunks[axis] if volume.chunks and axis is not None else None
            if axis in volume.plane and stored and size >= 2 * _TILE:
                chunks.append(min(math.ceil(_TILE / stored) * stored, size))
            else:
                chunks.append(size if axis in (*volume.plane, volume.channels) and chunks else 1)
        if volume.chunks and self.kept[0] is not None:
            chunks[0] = min(volume.chunks[self.kept[0]], self._fitting(chunks[1:]))
        return tuple(chunks)

    def __getitem__(self, index: tuple[int | slice, ...]) -> np.ndarray:
        # dask may fold a later indexing into this one, with whole numbers and steps.
        index = (*index, *[slice(None)] * (self.ndim - len(index)))
        wanted = [range(size)[part] for part, size in zip(index, self.shape, strict=True)]
        runs = [range(part, part + 1) if isinstance(part, int) else part for part in wanted]
        if not all(runs):
            return np.empty([len(part) for part in wanted if isinstance(part, range)], self.dtype)
        box = tuple(slice(min(run[0], run[-1]), max(run[0], run[-1]) + 1) for run in runs)
        pixels = self._through_cache(box) if self.volume.sequential else self._read(box)
        return pixels[tuple(0 if isinstance(part, int) else slice(None, None, part.step) for part in wanted)]

    def _fitting(self, frame: Sequence[int]) -> int:
        return max(_BLOCK_BYTES // (math.prod(frame) * self.dtype.itemsize), 1)

    def _through_cache(self, box: Key) -> np.ndarray:
        count, frames = self._fitting(self.shape[1:]), []
        for frame in range(box[0].start, box[0].stop):
            first = frame - frame % count
            block = cache.recall((self.name, first))
            if block is None:
                whole = (slice(0, size) for size in self.shape[1:])
                block = self._read((slice(first, min(first + count, self.shape[0])), *whole))
                cache.keep((self.name, first), block, block.nbytes)
            frames.append(block[frame - first][box[1:]])
        return np.stack(frames)

    def _read(self, box: Key) -> np.ndarray:
        axes = range(len(self.volume.shape))
        parts = {axis: slice(index, index + 1) for axis, index in self.fixed.items()}
        parts |= {axis: part for axis, part in zip(self.kept, box, strict=True) if axis is not None}
        key = tuple(parts.get(axis, slice(0, 1)) for axis in axes)
        order = [axis for axis in self.kept if axis is not None]
        with reading(self.volume.path, "a stack"):
            pixels = np.reshape(self.volume.read(key), sizes(key))
        pixels = pixels.transpose(*order, *(axis for axis in axes if axis not in order))
        return pixels.reshape(sizes(box)).astype(self.dtype, copy=False)
