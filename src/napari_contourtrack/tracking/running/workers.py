"""Who runs a round's tasks: this process's threads, or whichever scheduler dask has been given."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any
from uuid import uuid4

import cv2
import dask.base
import dask.local
import dask.system
import dask.threaded

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.running.cluster import active_client, on_worker
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import ChunkCache
from napari_contourtrack.tracking.running.through_frames import ActivePass, advance
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec

Task = tuple[Any, ...]  # a function and its arguments
Held = Callable[[range], Mapping[int, list[Outline]]]

_REMOTE_SECONDS = 2.0  # long enough to make light of sending a pass to a worker and back
_MOST_FRAMES = 128
_MOST_REMOTE_FRAMES = 512
_MOST_SENT_BYTES = 2**26


class _SerialOpenCV:
    """While any round runs. On small images, OpenCV's own threads spend a core on waiting for work."""

    def __init__(self) -> None:
        self._lock, self._rounds, self._usual = threading.Lock(), 0, 0

    def __enter__(self) -> None:
        with self._lock:
            self._rounds += 1
            if self._rounds == 1:
                self._usual = cv2.getNumThreads()
                cv2.setNumThreads(1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._rounds -= 1
            if not self._rounds:
                cv2.setNumThreads(self._usual)


_SERIAL_OPENCV = _SerialOpenCV()


def _forget_threads() -> None:
    """A forked child inherits dask's pools without their threads, and would wait on them for ever."""
    dask.threaded.default_pool = None
    dask.threaded.pools.clear()


if hasattr(os, "register_at_fork"):  # Windows does not fork
    os.register_at_fork(after_in_child=_forget_threads)


class Workers:
    """Threads. A round lasts about `seconds`, which is how soon a run yields frames and can be cancelled."""

    def __init__(self, cache: ChunkCache, get: Callable[..., Any], size: int, seconds: float) -> None:
        self.cache, self.size, self._get, self._seconds = cache, size, get, seconds
        self._spare = ThreadPoolExecutor(size, "contourtrack")

    def advancing(self, running: ActivePass, spec: TrackerSpec, held: Held, active: int) -> Task:
        """The task that takes one of `active` passes further."""
        # Twice what it is likely to reach, so that the clock ends the round and all passes stop together.
        frames = running.frames[: min(_frames_in(2 * self._seconds, running), _MOST_FRAMES)]
        mapper = self._mapper(1 if spec.is_crowd(running.count) else active)
        return (partial(advance, running, spec, held(frames), self._seconds, mapper, self.cache),)

    def reading(self, function: Callable[..., Any], frames: Iterable[int], active: int) -> Task:
        """One of `active` tasks. `function` is given a mapper, and a cache that holds at least `frames`."""
        return (partial(function, self._mapper(active), self.cache),)

    def compute(self, tasks: Sequence[Task], crowd: bool = False) -> list[Any]:
        """A `crowd` keeps the other threads busy with its long calls, so its tasks run one after another."""
        get = dask.local.get_sync if crowd else self._get
        named = [(_Named(function), *arguments) for function, *arguments in tasks]
        graph = {task[0].name: task for task in named}
        with _SERIAL_OPENCV:
            return list(get(graph, list(graph)))

    @property
    def here(self) -> Mapper:
        """For work that stays in this process."""
        return self._mapper(1)

    def close(self) -> None:
        self._spare.shutdown(wait=False, cancel_futures=True)

    def _mapper(self, active: int) -> Mapper:
        return Mapper(self._spare if self.size > active else None)


class RemoteWorkers(Workers):
    """Other processes. A lazy stack's graph goes to a cluster once; of a stack in memory, only a round's frames do."""

    def __init__(self, cache: ChunkCache, get: Callable[..., Any], size: int, client: Any) -> None:
        super().__init__(cache, partial(_unwarned, get), size, _REMOTE_SECONDS)
        self._there = cache
        if client is not None and cache.chunks is not None:
            # A task, not scattered data, so that the scheduler can make it again when a worker dies.
            task = _Named(partial(ChunkCache, cache.data))
            self._there = _unwarned(client.submit, task, key=task.name)

    def advancing(self, running: ActivePass, spec: TrackerSpec, held: Held, active: int) -> Task:
        count, data = min(_frames_in(self._seconds, running), _MOST_REMOTE_FRAMES), self.cache.data
        if self.cache.chunks is None:
            frames = running.frames[: min(count, _MOST_SENT_BYTES * len(data) // data.nbytes + 1)]
            excerpt = self.cache.excerpt(running.reads(running.frames[: len(frames) + spec.domain.frames_ahead]))
            return (partial(advance, running, spec, held(frames), math.inf, Mapper(), excerpt),)
        # On to the end of the chunk, which would otherwise have to travel with the pass.
        slab = self.cache.slab(running.frames[:count][-1])
        last = slab[-1] if running.frames.step > 0 else slab[0]
        frames = running.frames[: min(abs(last - running.frames[0]) + 1, _MOST_REMOTE_FRAMES)]
        return partial(advance, running, spec, held(frames), math.inf, Mapper()), self._there

    def reading(self, function: Callable[..., Any], frames: Iterable[int], active: int) -> Task:
        if self.cache.chunks is None:
            return (partial(function, Mapper(), self.cache.excerpt(frames)),)
        return partial(function, Mapper()), self._there

    def compute(self, tasks: Sequence[Task], crowd: bool = False) -> list[Any]:
        try:
            return super().compute(tasks)
        except Exception as error:
            if type(error).__name__ != "KilledWorker":  # by name, since distributed is an extra
                raise
            raise ContourTrackError(
                "One worker after another died on the same frames. Give them more memory, or the stack smaller chunks."
            ) from error


class _Named:
    """A function that dask knows by name, so that it does not hash all the data within."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, f"contourtrack-{uuid4().hex}"

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __dask_tokenize__(self) -> str:
        return self.name


def thread_count() -> int:
    return dask.config.get("num_workers", None) or dask.system.CPU_COUNT


def workers_for(data: Any, seconds: float) -> Workers:
    cache, get, size = ChunkCache(data), _scheduler(), thread_count()
    if get in (dask.threaded.get, dask.local.get_sync):
        return Workers(cache, get, size if get is dask.threaded.get else 1, seconds)
    if cache.chunks is not None and cache.chunks.persisted:
        return Workers(cache, dask.threaded.get, size, seconds)
    client = getattr(get, "__self__", None)
    if not hasattr(client, "nthreads"):
        return RemoteWorkers(cache, get, size, None)
    return RemoteWorkers(cache, get, max(sum(client.nthreads().values()), 1), client)  # type: ignore[union-attr]


def _scheduler() -> Callable[..., Any]:
    if on_worker():  # a whole stack is one task here, and has one thread
        return dask.local.get_sync
    if not (active_client() or dask.config.get("scheduler", None)):  # asking dask would import distributed, slowly
        return dask.threaded.get
    get: Callable[..., Any] = dask.base.get_scheduler() or dask.threaded.get
    return get


def _frames_in(seconds: float, running: ActivePass) -> int:
    """One at first, to learn the pace and to show something soon."""
    return 1 if running.pace is None else math.ceil(seconds / max(running.pace, 1e-6))


def _unwarned(call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Tasks carry frames on purpose, which distributed takes for a mistake."""
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
        return call(*arguments, **options)
