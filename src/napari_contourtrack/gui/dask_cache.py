"""Keep napari's dask cache away from work on other threads.

While napari slices a lazy layer, its cache is registered for the whole process, so a run or an export that starts
just then takes it along. It is not made for two threads: when one computation ends, the other fails with a KeyError.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

from napari.utils import resize_dask_cache

_HOOKS = ("_start", "_pretask", "_posttask", "_finish")  # those of a `dask.callbacks.Callback` that it has


@cache
def confine_dask_cache() -> None:
    shared = resize_dask_cache()
    for name in _HOOKS:
        setattr(shared, name, _on_main_thread(getattr(shared, name)))


def _on_main_thread(hook: Callable[..., object]) -> Callable[..., None]:
    def confined(*args: Any) -> None:
        if threading.current_thread() is threading.main_thread():
            hook(*args)

    return confined
