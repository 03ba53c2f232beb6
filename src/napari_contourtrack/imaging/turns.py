"""Threads that work on small arrays take turns, and overlap in their long calls.

numpy and OpenCV release the GIL in nearly every call. Where the calls last microseconds, threads spend more time on
waking each other than they gain. So the one whose turn it is runs alone, until it comes to a long call.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

CROWD = 8  # objects on a frame. Fewer may be large, or wait for their pixels, and then threads do better without turns.


class _Thread(threading.local):
    has_turn = False


_TURN, _NEXT, _THREAD = threading.Lock(), threading.Lock(), _Thread()


def in_turn(wanted: bool = True) -> AbstractContextManager[None]:
    """Within this block no other thread has the turn. Do not wait there for work of other threads."""
    # Ctrl-C could stop the main thread between taking the turn and noting so. It works only where no others do.
    return _with_turn(_THREAD.has_turn or (wanted and threading.current_thread() is not threading.main_thread()))


def out_of_turn() -> AbstractContextManager[None]:
    """Let the next thread run during a long call. Hold no lock meanwhile that it may want."""
    return _with_turn(False)


@contextmanager
def _with_turn(has_turn: bool) -> Iterator[None]:
    had = _THREAD.has_turn
    _set(has_turn)
    try:
        yield
    finally:
        _set(had)


def _set(has_turn: bool) -> None:
    if has_turn and not _THREAD.has_turn:
        with _NEXT:  # or a thread that has just had its turn would take it again before a waiting one is awake
            _TURN.acquire()
    elif _THREAD.has_turn and not has_turn:
        _TURN.release()
    _THREAD.has_turn = has_turn
