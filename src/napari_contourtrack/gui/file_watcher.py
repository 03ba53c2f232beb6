"""Notice that the files of the stack in view have gained frames."""

from __future__ import annotations

import warnings

from qtpy.QtCore import QFileSystemWatcher, QObject

from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import Runner, debounced, once
from napari_contourtrack.gui.session import Session
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.extending.steps import reopened

QUIET_MS = 2000  # after the last change, so that a file which is being copied is whole
_TRIES = 5  # of a stack that cannot be opened, as when a file is still half written


class FileWatcher(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, self._runner, self._watcher = session, Runner(self), QFileSystemWatcher(self)
        self._settled, self._tries_left = debounced(self, QUIET_MS, self._count), 0
        self._watched: str | None = None
        self._watcher.directoryChanged.connect(self._on_change)
        self._watcher.fileChanged.connect(self._on_change)
        session.revised.connect(self._follow_document)

    def _follow_document(self) -> None:
        current = self._session.current
        if (path := _path_to_watch(current) if current else None) != self._watched:
            if self._watched:
                self._watcher.removePath(self._watched)
            if path:
                self._watcher.addPath(path)
            self._watched = path

    def _on_change(self, path: str) -> None:
        if path == self._watched:
            self._watcher.addPath(path)  # Qt forgets a file that has been replaced
            self._tries_left = _TRIES
            self._settled.start()

    def _count(self) -> None:
        current = self._session.current
        if current is None or self._watched is None:
            return
        if (project := current.document.project) is None:  # there is nothing to go on with yet
            return self._settled.start()

        def take(count: int) -> None:
            current.new_frames = count
            self._session.changed.emit()

        def end(error: str | None, cancelled: bool) -> None:
            self._tries_left -= 1
            if error and self._tries_left > 0:
                self._settled.start()

        self._runner.start("Looking for new frames", once(lambda: _further_frames(project)), take, end)


def _path_to_watch(opened: OpenDocument) -> str | None:
    source = opened.source
    if source is None or opened.missing or opened.document.options.traits.slices:
        return None
    return str(source.path.parent if any(sign in source.path.name for sign in "*?[") else source.path)


def _further_frames(project: Project) -> int:
    with warnings.catch_warnings(action="ignore"):  # the user heard them when the stack was first opened
        return max(int(reopened(project).along(project.axis).data.shape[0]) - project.shape[0], 0)
