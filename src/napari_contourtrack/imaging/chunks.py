"""Compute one chunk of a dask array at a cost that does not grow with the number of chunks.

`array.blocks[index].compute()` lists and optimises the whole graph on every call, which makes a
walk through 10,000 frames quadratic. So the chunk's own tasks are looked up here, through the
interface that dask documents for high-level graphs and their layers.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import dask.array as da
import dask.core
import numpy as np
from dask.array.utils import meta_from_array
from dask.blockwise import Blockwise
from dask.highlevelgraph import MaterializedLayer


class Chunks:
    """`edges` are where the chunks start and end along frames, rows and columns. Channels are always read together."""

    def __init__(self, array: da.Array) -> None:
        self.edges = [[0, *accumulate(sizes)] for sizes in array.chunks[:3]]
        # A masked array of integers needs room for NaN.
        is_masked = np.ma.isMaskedArray(meta_from_array(array))
        self.dtype = np.promote_types(array.dtype, np.float32) if is_masked else array.dtype
        self._name, self._channel_chunks = array.name, array.numblocks[3:]
        self._graph = _Graph(array.dask.layers)

    def compute(self, *index: int) -> np.ndarray:
        """The chunk at (frame, row, column) in the grid of chunks, computed on this thread. Masked values are NaN."""
        keys = [(self._name, *index, *rest) for rest in product(*map(range, self._channel_chunks))]
        # Not a scheduler's `get`: napari's callbacks would cache every chunk, and each call would leave garbage.
        parts = [_plain(part) for part in dask.core.get(self._graph.tasks_for(keys), keys)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=3)

    @property
    def persisted(self) -> bool:
        """Whether some of the array lives on a cluster, from where only this process can fetch it."""
        return any(map(_is_future, self._graph.listed.values()))


def each_frame(data: Any) -> Iterator[np.ndarray]:
    """The frames of any stack's data in turn, reading each chunk once."""
    if not isinstance(data, da.Array):
        yield from (np.asarray(data[frame]) for frame in range(data.shape[0]))
        return
    chunks, (slabs, rows, columns) = Chunks(data), map(range, data.numblocks[:3])
    for slab in slabs:
        yield from np.concatenate([np.concatenate([chunks.compute(slab, i, j) for j in columns], 2) for i in rows], 1)


def _plain(chunk: Any) -> np.ndarray:
    if np.ma.is_masked(chunk):
        return chunk.astype(np.promote_types(chunk.dtype, np.float32)).filled(np.nan)
    return np.asarray(chunk)


def _is_future(task: Any) -> bool:
    return type(task).__name__ == "Future"  # by name, since distributed is an extra


class _Graph:
    """Looks tasks up in the layers of a graph without making a blockwise layer spell out all of its own."""

    def __init__(self, layers: dict[str, Any]) -> None:
        self._blockwise = {layer.output: layer for layer in layers.values() if isinstance(layer, Blockwise)}
        self._others = [layer for layer in layers.values() if not isinstance(layer, Blockwise)]

    @cached_property
    def listed(self) -> dict[Any, Any]:
        """The tasks of the layers that are not blockwise."""
        return {key: task for layer in self._others for key, task in layer.items()}

    def tasks_for(self, keys: list[Any]) -> dict[Any, Any]:
        tasks, wanted = {}, list(keys)
        while wanted:
            key = wanted.pop()
            if key not in tasks:
                tasks[key] = self._task(key)
                wanted.extend(MaterializedLayer(tasks).get_dependencies(key, self))  # type: ignore[arg-type]
        return tasks

    def __contains__(self, key: Any) -> bool:
        return self._blockwise_layer(key) is not None or key in self.listed

    def _task(self, key: Any) -> Any:
        if (layer := self._blockwise_layer(key)) is not None:
            return layer.cull({key}, ())[0][key]
        task = self.listed[key]
        return (task.result,) if _is_future(task) else task

    def _blockwise_layer(self, key: Any) -> Blockwise | None:
        return self._blockwise.get(key[0]) if isinstance(key, tuple) and key else None
