"""Work out clicks, boxes and strokes one after the other, on a thread beside any run."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

from qtpy.QtCore import QObject

from napari_contourtrack.gui.actions import outlining, tracking, volume_mending
from napari_contourtrack.gui.actions.history import TRACKING
from napari_contourtrack.gui.job import Job, Task
from napari_contourtrack.gui.open_document import Edit, OpenDocument
from napari_contourtrack.gui.runner import debounced, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.model.errors import ContourTrackError

_LOOK_EVERY_MS, _LOOK_AT_RUN_MS = 10, 80
_SLOW_MS = 400  # from here on, the user is told that the outline is coming


class _Work(NamedTuple):
    opened: OpenDocument
    gesture: Gesture | Stroke | None
    task: Task
    job: Job


class GestureRunner(QObject):
    """A gesture stays among its document's `pending` until its outcome is in the history."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._work: _Work | None = None
        self._tracked_for: Gesture | Stroke | None = None  # the last gesture that has waited for a run
        self._going_on = False
        self._look = debounced(self, _LOOK_EVERY_MS, self._go_on)
        self._slow = debounced(self, _SLOW_MS, lambda: session.say(Note("Finding the outline…")))
        session.asked.connect(self._look_soon)
        session.finishing.connect(self._finish)

    @property
    def settled(self) -> bool:
        return self._work is None and not self._look.isActive()

    def _look_soon(self) -> None:
        self._look.start(0)

    def _finish(self) -> None:
        """What the user does next, such as pressing K, counts on the clicks before it. Those behind a run wait on."""
        if not self._going_on:
            self._session.take_changes()
            self._go_on()
            while self._work:
                self._work.job.join()
                self._go_on()

    def _go_on(self) -> None:
        session, self._going_on = self._session, True
        try:
            if (work := self._work) and not work.job.is_alive():
                self._work = None
                self._slow.stop()
                session.guard(partial(self._end, work))
            while not self._work and self._begin_next():
                pass
        finally:
            self._going_on = False
        current = session.current
        if self._work or (current and current.unfollowed) or any(each.pending for each in session.documents):
            self._look.start(_LOOK_EVERY_MS if self._work else _LOOK_AT_RUN_MS)

    def _begin_next(self) -> bool:
        """False if nothing can begin now."""
        session, current = self._session, self._session.current
        if current and current.unfollowed and session.runner.activity in ("", TRACKING):
            session.guard(partial(self._follow, current))
            return True
        for opened in session.documents[::-1]:
            if opened.pending:
                gesture = opened.pending[0]
                if not session.guard(partial(self._begin, opened, gesture)):
                    opened.pending.remove(gesture)
                return gesture not in opened.pending
        return False

    def _follow(self, opened: OpenDocument) -> None:
        edit, opened.unfollowed = opened.unfollowed, None
        if edit is Edit.PAINTED and not self._session.runner.busy and (task := volume_mending.painted(self._session)):
            self._start(opened, None, task)
        else:
            tracking.follow(self._session)

    def _begin(self, opened: OpenDocument, gesture: Gesture | Stroke) -> None:
        session = self._session
        session.take_changes()
        if not volume_mending.mends_result(session, opened, gesture):
            task = outlining.task_for(session, opened, gesture)
        elif self._has_result(opened, gesture):
            task = volume_mending.task_for(session, opened, gesture)
        else:
            return
        if task is None:
            opened.pending.remove(gesture)
            session.changed.emit()
        else:
            self._start(opened, gesture, task)

    def _has_result(self, opened: OpenDocument, gesture: Gesture | Stroke) -> bool:
        """If there is still something to track, that comes first."""
        session = self._session
        if not session.runner.busy:
            if opened.document.is_tracked:
                return True
            if gesture is self._tracked_for or opened is not session.current:
                raise ContourTrackError("That was left out, since the tracking is not finished. Press Track first.")
            tracking.follow(session)
        if session.runner.activity == TRACKING:
            self._tracked_for = gesture
        return False

    def _start(self, opened: OpenDocument, gesture: Gesture | Stroke | None, task: Task) -> None:
        self._work = _Work(opened, gesture, task, Job(once(lambda: (task.work(),))))
        self._work.job.start()
        self._slow.start()

    def _end(self, work: _Work) -> None:
        if work.gesture is not None and work.gesture in work.opened.pending:
            work.opened.pending.remove(work.gesture)
        if work.job.error:
            return self._session.say(Note(work.job.error, "error"))
        self._session.take_changes()
        work.task.take(*work.job.latest)
