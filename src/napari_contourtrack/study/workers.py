"""Do one piece of work for each of many stacks, on the active dask cluster if there is one."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from functools import partial
from typing import TypeVar

from napari_contourtrack.tracking.running.cluster import active_client, alone

Item = TypeVar("Item")
Value = TypeVar("Value")


def for_each(
    work: Callable[[Item], Value], items: Iterable[Item]
) -> Generator[tuple[Item, Value | Exception], None, None]:
    """Each item with its outcome or its error, as they end. One that fails stops no other."""
    client = active_client()
    if client is None:
        for item in items:
            yield item, _attempt(work, item)
        return
    from distributed import as_completed

    futures = {client.submit(partial(_on_worker, work, item), pure=False): item for item in items}
    try:
        for future in as_completed(futures):
            # An error here has killed worker after worker.
            yield futures.pop(future), _attempt(type(future).result, future)
    finally:
        client.cancel(list(futures))


def _attempt(work: Callable[[Item], Value], item: Item) -> Value | Exception:
    try:
        return work(item)
    except Exception as error:
        return error


def _on_worker(work: Callable[[Item], Value], item: Item) -> Value | Exception:
    with alone():
        return _attempt(work, item)
