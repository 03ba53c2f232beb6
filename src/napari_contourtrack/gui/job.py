"""Work on a thread of its own, which the window looks in on from time to time."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any, NamedTuple

from numba.core import event

from napari_contourtrack.gui.state.notes import KINDS
from napari_contourtrack.model.errors import ContourTrackError, Option, worded

_CONTROLS = {
    "stack": "Find the stack",
    "axis": "Along axis",
    "frames": "Frames, under Advanced",
    "colder_than": "the threshold",
    "least_area": "the least area",
    "times": "the first date",
    "step": "the step",
    "centred_on": "the best track",
    "storm": "its name under Storm",
    "pixel_km": '"Side of a pixel"',
    "projection": "projection in Python",
}


class Task(NamedTuple):
    """`work` is for another thread, and `take` then gets its value on the window's."""

    work: Callable[[], Any]
    take: Callable[[Any], object]


class Job(threading.Thread):
    """Goes through `steps`. It never calls back, so a window that has closed is never touched.

    Attributes:
        latest: The last value yielded, other than None.
        error: What ended it early, as a message for the user.
        compiling: numba is compiling, which is slow but happens once per installation.
    """

    def __init__(self, steps: Generator[Any, None, None]) -> None:
        super().__init__(name="contourtrack")
        self.latest: Any = None
        self.error: str | None = None
        self.compiling = False
        self._steps, self._cancelled = steps, False

    def cancel(self) -> None:
        """It stops after the step under way. Nobody needs to wait for that."""
        self._cancelled = True

    def run(self) -> None:
        try:
            with event.install_listener("numba:compile", _Compiles(self)), closing(self._steps) as steps:
                for value in steps:
                    if self._cancelled or not threading.main_thread().is_alive():
                        return
                    if value is not None:
                        self.latest, self.compiling = value, False
        except Exception as error:
            if not self._cancelled:  # or else nobody asks, and Python may be shutting down its threads
                self.error = explain(error)


def explain(error: Exception | str) -> str:
    """One plain message. The traceback of what was not foreseen goes to the log."""
    if isinstance(error, ContourTrackError | UserWarning | str):
        return worded(error, _control_for)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or track fewer frames at a time."
    logging.getLogger(__name__).error("ContourTrack stopped on an error", exc_info=error)
    return f"It stopped on an error: {type(error).__name__}: {error}. Your outlines are unchanged."


def _control_for(option: Option) -> str:
    if option.name == "preset":
        return (
            f'the kind of data "{KINDS[str(option.value)]}"'
            if option.value in KINDS.keys() - {None}
            else "Kind of data"
        )
    return _CONTROLS.get(option.name, str(option))


class _Compiles(event.Listener):
    def __init__(self, job: Job) -> None:
        self._job = job

    def on_start(self, event: event.Event) -> None:
        self._job.compiling = True

    def on_end(self, event: event.Event) -> None:
        pass
