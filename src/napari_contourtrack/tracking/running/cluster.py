"""Reach a dask cluster, or start one on this machine. `distributed` is an extra, so it is imported late."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask

from napari_contourtrack.model.errors import ContourTrackError

_LOOPBACK = "127.0.0.1"

_lock = threading.Lock()
_configured = ExitStack()
_threads_alone = 0


def local_cluster(workers: int) -> Any:
    """Single-threaded processes that only this machine can reach."""
    any_port = f"{_LOOPBACK}:0"  # even without a dashboard, each process serves its health over HTTP
    return _distributed().LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host=_LOOPBACK,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": any_port},
        memory_limit=0,  # an even share of the memory would kill the one worker that has a large stack
        silence_logs=logging.CRITICAL,
    )


def connect(cluster: Any) -> Any:
    """A client of a cluster, or of the scheduler at an address. Until it is closed, runs use it."""
    try:
        return _distributed().Client(cluster)
    except (OSError, ValueError) as error:
        raise ContourTrackError(
            f"No dask scheduler answers at {cluster} ({error}). Check the address, such as tcp://{_LOOPBACK}:8786."
        ) from None


def active_client() -> Any:
    """None if there is none."""
    try:
        return sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return None


def on_worker() -> bool:
    try:
        sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return False
    return True


@contextmanager
def alone() -> Iterator[None]:
    """Within, dask computes on the calling thread. On a worker it would send every small array back to the cluster.

    dask's configuration is the whole process's, so the first thread in sets it and the last one out restores it.
    """
    global _threads_alone
    with _lock:
        if not _threads_alone:
            _configured.enter_context(dask.config.set(scheduler="synchronous"))
        _threads_alone += 1
    try:
        yield
    finally:
        with _lock:
            _threads_alone -= 1
            if not _threads_alone:
                _configured.close()


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise ContourTrackError(
            "Workers and clusters need dask's distributed. Install it: pip install 'napari-contourtrack[cluster]'."
        ) from None
    return distributed
