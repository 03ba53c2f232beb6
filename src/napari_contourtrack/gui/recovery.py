"""A copy on disk of each unsaved document, for after a crash or a kill."""

from __future__ import annotations

import math
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import platformdirs
from qtpy.QtCore import QLockFile, QObject

from napari_contourtrack.gui.layers.saved import RECOVERED
from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.state.snapshot import Snapshot
from napari_contourtrack.io.saved.pixels import MissingPixels, with_data
from napari_contourtrack.io.saved.project import MOST_KEPT_BYTES, SUFFIX, load_project, save_project
from napari_contourtrack.model.project import Project

VARIABLE = "CONTOURTRACK_RECOVERY"  # of the environment: another folder for the copies
DELAY_MS = 1000  # from a change to its copy

_REST = 5  # times as long as the last copy took, so that copying a large result never slows the work much
_CLOSING_SECONDS = 3  # for a stack that is slow to read to hold the window; Python ends only after the writing does
_PROJECT, _PIXELS, _NAME, _LOCK = f"work{SUFFIX}", "pixels.npy", "name.txt", "lock"


def root() -> Path:
    return Path(os.environ.get(VARIABLE) or platformdirs.user_state_path("napari-contourtrack") / "recovery")


@dataclass(eq=False)
class Copy:
    """A folder. While a window works on it, that window holds its lock, which a dead process cannot."""

    folder: Path
    version: Any = None
    _pixels_of: Any = None
    _lock: QLockFile = field(init=False)

    def __post_init__(self) -> None:
        self._lock = QLockFile(str(self.folder / _LOCK))
        self._lock.setStaleLockTime(0)

    @property
    def name(self) -> str:
        with suppress(OSError, ValueError):
            return (self.folder / _NAME).read_text("utf-8")
        return "a stack"

    @property
    def written(self) -> datetime | None:
        """None once another window has deleted it."""
        with suppress(OSError):
            return datetime.fromtimestamp((self.folder / _PROJECT).stat().st_mtime)
        return None

    def claim(self) -> bool:
        return self._lock.tryLock(0)

    def release(self) -> None:
        self._lock.unlock()

    def write(self, snapshot: Snapshot, name: str, pixels: tuple[Any, ...]) -> None:
        """The work comes first. The pixels of a stack that has no file follow, and only once."""
        if not self.folder.exists():
            self.folder.mkdir(0o700, parents=True)
            self.claim()
        project = snapshot.to_save(measure=False)
        (self.folder / _NAME).write_text(name, "utf-8", "replace")
        save_project(project, self.folder / _PROJECT, overwrite=True, pixels=False)
        data, same = project.stack.data, tuple(map(id, pixels))
        small = math.prod(data.shape) * data.dtype.itemsize <= MOST_KEPT_BYTES
        if project.stack.source is None and small and not isinstance(data, MissingPixels) and same != self._pixels_of:
            np.save(draft := self.folder / f"new-{_PIXELS}", np.asarray(data))
            draft.replace(self.folder / _PIXELS)
            self._pixels_of = same

    def load(self) -> Project:
        project = load_project(self.folder / _PROJECT)
        if isinstance(project.stack.data, MissingPixels):
            with suppress(OSError, ValueError):
                return with_data(project, np.load(self.folder / _PIXELS).reshape(project.stack.data.shape), None)
        return project

    def delete(self) -> None:
        self.release()
        shutil.rmtree(self.folder, ignore_errors=True)


def abandoned() -> list[Copy]:
    """Those that no open window works on, the newest first."""
    found = []
    with suppress(OSError):
        for file in root().glob(f"*/{_PROJECT}"):
            if (copy := Copy(file.parent)).claim():
                copy.release()
                found.append(copy)
    return sorted(found, key=lambda copy: copy.written or datetime.min, reverse=True)


class RecoveryCopies(QObject):
    """Writes them on a thread of its own, one after another, and deletes each when its document is saved."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, self._warned, self._seconds = session, False, 0.0
        self._copies: dict[OpenDocument, Copy] = {}
        self._thread = ThreadPoolExecutor(1, "contourtrack-recovery")
        self._jobs: list[Future[None]] = []
        self._due = debounced(self, DELAY_MS, partial(session.guard, self._on_due))
        session.revised.connect(self.schedule)

    def schedule(self) -> None:
        if not self._due.isActive():  # so that steady work does not put it off for ever
            self._due.start(max(DELAY_MS, round(1000 * _REST * self._seconds)))

    def update(self) -> None:
        """Without delay."""
        unsaved = [each for each in self._session.documents if each.unsaved]
        for each in self._session.documents:
            if recovered := each.image.metadata.pop(RECOVERED, None):
                self._copies[each] = recovered
        for each in self._copies.keys() - {*unsaved}:
            self._submit(self._copies.pop(each).delete)
        for each in unsaved:
            copy = self._copies.setdefault(each, Copy(root() / uuid4().hex))
            if copy.version != each.version:
                copy.version, pixels = each.version, each.document.pixels or each.pixels
                self._submit(partial(copy.write, each.rendering.snapshot(), each.name, pixels))

    def close(self, keep: bool) -> None:
        """The window is closing. Copies that are kept are offered in the next."""
        self._due.stop()
        self.update()
        for copy in self._copies.values():
            self._submit(copy.release if keep else copy.delete)
        self._copies = {}
        self.wait(_CLOSING_SECONDS)

    def wait(self, seconds: float | None = None) -> None:
        with suppress(TimeoutError):
            self._thread.submit(int).result(seconds)

    def _submit(self, work: Callable[[], None]) -> None:
        def timed() -> None:
            began = time.monotonic()
            work()
            self._seconds = time.monotonic() - began

        self._jobs.append(self._thread.submit(timed))

    def _on_due(self) -> None:
        if all(job.done() for job in self._jobs):
            jobs, self._jobs = self._jobs, []
            error = next(filter(None, (job.exception() for job in jobs)), None)
            if error and not self._warned:
                self._warned = True
                self._session.say(Note(f"No recovery copy can be kept, so save often. {error}", "warning"))
            self.update()
        if self._jobs:
            self.schedule()
