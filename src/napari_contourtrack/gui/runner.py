"""Watch one background job at a time from the window's thread."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from napari_contourtrack.gui.job import Job, explain

_LOOK_EVERY_MS = 80


def debounced(parent: QObject, milliseconds: int, action: Callable[[], object]) -> QTimer:
    """A timer that acts once, this long after it was last started."""
    timer = _ActionTimer(parent, action)
    timer.setSingleShot(True)
    timer.setInterval(milliseconds)
    return timer


class _ActionTimer(QTimer):
    """Connects a method of its own, which PyQt holds weakly.

    A timer that is collected on another thread runs on until Qt deletes it. If it were connected to a lambda or a
    partial, it would call what the collector has emptied, and crash Python.
    """

    def __init__(self, parent: QObject, action: Callable[[], object]) -> None:
        super().__init__(parent)
        self._action = action
        self.timeout.connect(self._act)

    def _act(self) -> None:
        self._action()


class Runner(QObject):
    """
    Attributes:
        activity: What is going on, for the user to read; empty while nothing is.
        share: How much of it is done, or None if unknown.
    """

    ticked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.activity, self.cancellable = "", False
        self.share: float | None = None
        self._job: Job | None = None
        self._timer = debounced(self, _LOOK_EVERY_MS, self._look)

    @property
    def busy(self) -> bool:
        return self._job is not None

    @property
    def has_reported(self) -> bool:
        return self._job is not None and self._job.latest is not None

    @property
    def compiling(self) -> bool:
        return self._job is not None and self._job.compiling

    def start(
        self,
        activity: str,
        steps: Generator[Any, None, None],
        take: Callable[[Any], object],
        end: Callable[[str | None, bool], object],
        cancellable: bool = True,
    ) -> None:
        """`take` gets each latest value, and `end` any error and whether it was cancelled."""
        self.cancel()
        self.activity, self.cancellable, self.share = activity, cancellable, None
        self._job, self._take, self._end, self._taken = Job(steps), take, end, None
        self._job.start()
        self._timer.start()
        self.ticked.emit()

    def cancel(self) -> None:
        """Keep what the job has handed over, and let go of it at once."""
        if self._job:
            self._look(cancel=True)

    def _look(self, cancel: bool = False) -> None:
        if (job := self._job) is None:
            return
        running = job.is_alive()
        latest, error = job.latest, job.error
        if latest is not self._taken:
            self._taken = latest
            try:
                self._take(latest)
            except Exception as failure:
                error = explain(failure)
        if running and not (cancel or error):
            self._timer.start()
        else:
            job.cancel()
            self._timer.stop()
            self._job, self._taken, self.activity = None, None, ""
            self._end(error, running and cancel)
        self.ticked.emit()


def once(work: Callable[[], Any]) -> Generator[Any, None, None]:
    """The steps of work that has only one."""
    yield work()
