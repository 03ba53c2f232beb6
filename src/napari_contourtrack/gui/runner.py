"""Watch one background job at a time from the window's thread."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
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


@dataclass(eq=False)
class _Watched:
    """A job, and what is to become of its reports. `taken` is the last that `take` has got."""

    job: Job
    activity: str
    cancellable: bool
    take: Callable[[Any], object]
    end: Callable[[str | None, bool], object]
    taken: Any = None
    take_back: Callable[[], object] | None = None


class Runner(QObject):
    """
    Attributes:
        share: How much of the job is done, or None if unknown.
    """

    ticked = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self.share: float | None = None
        self._watched: _Watched | None = None
        self._spared: _Watched | None = None  # it runs on, though cancelled, until it is sure that this was meant
        self._queue: deque[Callable[[], object]] = deque()
        self._timer = debounced(self, _LOOK_EVERY_MS, self._look)

    @property
    def busy(self) -> bool:
        return self._watched is not None

    @property
    def activity(self) -> str:
        """What is going on, for the user to read; empty while nothing is."""
        return self._watched.activity if self._watched else ""

    @property
    def cancellable(self) -> bool:
        return self._watched is not None and self._watched.cancellable

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def has_reported(self) -> bool:
        return self._watched is not None and self._watched.taken is not None

    @property
    def compiling(self) -> bool:
        return self._watched is not None and self._watched.job.compiling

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
        self._watched, self.share = _Watched(Job(steps), activity, cancellable, take, end), None
        self._watched.job.start()
        self._timer.start()
        self.ticked.emit()

    def after_shares(self, take: Callable[[Any], object] = lambda _: None) -> Callable[[Any], None]:
        """A `take` for steps that yield the share that is done. Only their other values reach this `take`."""

        def take_any(report: Any) -> None:
            if isinstance(report, int | float):
                self.share = report
            else:
                take(report)

        return take_any

    def when_idle(self, begin: Callable[[], object]) -> None:
        """Call `begin` now, or when the job under way and those that wait have ended. It may start a job."""
        self._queue.append(begin)
        self._begin_queued()
        self.ticked.emit()

    def cancel(self) -> None:
        """Keep what the job has handed over, and let go of it at once."""
        if self._watched:
            self._look(cancel=True)

    def finish(self) -> None:
        """Wait for all that cannot be cancelled, also for what is queued, and cancel the rest."""
        while self._watched or self._queue:
            if self._watched and not self._watched.cancellable:
                self._watched.job.join()
            self._look(cancel=True)

    @contextmanager
    def tentatively(self, on_start: Callable[[], Callable[[], object]]) -> Iterator[None]:
        """If the block raises, a job that it has cancelled goes on, and one that it has started is dropped.

        If it leaves a new job running, `on_start` is asked for what to do in case that one fails.
        """
        before, outer, share = self._watched, self._spared, self.share
        self._spared = outer or before
        try:
            yield
        except Exception:
            if self._watched is not before:
                if self._watched:
                    self._watched.job.cancel()
                self._watched, self.share = before, share
                self._timer.start()
            raise
        finally:
            self._spared = outer
        if self._watched is not before:
            if before and before is not outer:
                before.job.cancel()
            if self._watched:
                self._watched.take_back = on_start()

    def _look(self, cancel: bool = False) -> None:
        if (watched := self._watched) is None:
            return self._begin_queued()
        if cancel and watched is self._spared:
            return self._end(watched, None, cancelled=True)
        running = watched.job.is_alive()
        latest, error = watched.job.latest, watched.job.error
        if latest is not watched.taken:
            watched.taken = latest
            try:
                watched.take(latest)
            except Exception as failure:
                error = explain(failure)
        if running and not (cancel or error):
            self._timer.start()
            self.ticked.emit()
            return
        watched.job.cancel()
        self._end(watched, error, running and cancel)
        if not cancel:  # or else whoever has cancelled may want to start another
            self._begin_queued()

    def _end(self, watched: _Watched, error: str | None, cancelled: bool) -> None:
        self._watched = None
        if self._queue:
            self._timer.start()
        else:
            self._timer.stop()
        if error and watched.take_back:
            watched.take_back()
        watched.end(error, cancelled)
        self.ticked.emit()

    def _begin_queued(self) -> None:
        while self._queue and not self.busy:
            self._queue.popleft()()


def once(work: Callable[[], Any]) -> Generator[Any, None, None]:
    """The steps of work that has only one."""
    yield work()
