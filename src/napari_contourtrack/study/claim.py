"""The one case that a person has open. Nobody else is sent there, or can save it."""

from __future__ import annotations

import threading

from filelock import BaseFileLock

from napari_contourtrack.study.folder import Folder


class Claim:
    """The system gives it back when its process ends, also by a kill."""

    def __init__(self, folder: Folder) -> None:
        self.case: str | None = None
        self._folder, self._changing = folder, threading.RLock()
        self._lock: BaseFileLock | None = None

    def take(self, case: str) -> bool:
        """In place of the last one. False if somebody else has it open."""
        with self._changing:
            if case != self.case and (lock := self._folder.lock_case(case)):
                self.release()
                self.case, self._lock = case, lock
            return case == self.case

    def release(self) -> None:
        with self._changing:
            if self._lock:
                self._lock.release()
            self.case = self._lock = None
