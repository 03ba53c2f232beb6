"""What a store holds only while a run is under way, so that the run can go on after it was killed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any
from uuid import uuid4

import numpy as np

from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.database import PROJECT
from napari_contourtrack.io.saved.description import describe
from napari_contourtrack.io.saved.document import DAMAGE
from napari_contourtrack.io.saved.plain import pack_plain, unpack_plain
from napari_contourtrack.io.saved.replaced import keep_replaced_keyframes
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_TABLES = {
    "passes": "(number INTEGER PRIMARY KEY, bundle BLOB)",
    # The detections that wait for the other pass. The table's name is part of the format.
    "sightings": "(frame INTEGER, object INTEGER, direction INTEGER, bundle BLOB, UNIQUE (frame, object, direction))",
}


class Unreadable(Exception):
    """Scratch that is missing, damaged, or of other code. What it held has to be worked out again."""


class Scratch:
    """One run writes to a store at a time. The last to begin takes it over, and the other stops with an error."""

    def __init__(self, records: StoredRecords) -> None:
        self._records, self._database, self._run = records, records.database, uuid4().hex

    def work(self) -> Any:
        """What the run that left these very records unfinished was doing, or None."""
        if self._records.run is None or self._records.run != self._database.about("run"):
            return None
        try:
            return _read(self._database.about("work"))
        except Unreadable:
            return None

    def done(self, frames: int) -> np.ndarray:
        return np.unpackbits(np.frombuffer(self._database.about("done"), np.uint8), count=frames).astype(bool)

    def begin(self, project: Project, work: Any, done: np.ndarray, keep: bool) -> None:
        """Make `project` the one that the store holds. With `keep`, the passes and detections in it still count."""
        if self._database.about("run") != self._records.origin:
            keep_replaced_keyframes(self._database.path.parent, project)
        with self._records.publishing(self._run, whole=True):
            for table, columns in _TABLES.items():
                if not keep:
                    self._database.rows(f"DROP TABLE IF EXISTS {table}")
                self._database.rows(f"CREATE TABLE IF NOT EXISTS {table} {columns}")
            description = pack(describe(project, self._database.path))
            self._database.set_about(PROJECT.stamp)  # an older store becomes one of this version
            self._database.set_about({"description": description, "work": pack_plain(work), "code": _code()})
            self._set_done(done)

    @contextmanager
    def checkpoint(self, done: np.ndarray) -> Iterator[None]:
        """The records, and all that is kept or dropped within, reach the store together."""
        with self._own():
            self._set_done(done)
            yield

    def end(self) -> None:
        with self._own():
            for table in _TABLES:
                self._database.rows(f"DROP TABLE {table}")
            self._database.rows("DELETE FROM about WHERE key IN ('work', 'done', 'code')")
        self._database.shrink()

    def publish(self, project: Project) -> None:
        """Make a finished project the one that the store holds."""
        self.begin(project, None, np.ones(project.shape[0], bool), keep=False)
        self.end()

    def keep_pass(self, number: int, state: Any) -> None:
        try:
            bundle = pack_plain(state)
        except TypeError:  # a method from elsewhere, whose pass will have to start again
            bundle = None
        self._database.rows("INSERT OR REPLACE INTO passes VALUES (?, ?)", number, bundle)

    def pass_at(self, number: int) -> Any:
        found = self._database.rows("SELECT bundle FROM passes WHERE number = ?", number)
        return _read(found[0][0] if found else None)

    def keep_detection(self, frame: int, obj: int, direction: int, detection: Any) -> None:
        bundle = pack_plain(detection)
        self._database.rows("INSERT OR REPLACE INTO sightings VALUES (?, ?, ?, ?)", frame, obj, direction, bundle)

    def detection(self, frame: int, obj: int, direction: int) -> Any:
        query = "SELECT bundle FROM sightings WHERE frame = ? AND object = ? AND direction = ?"
        if not (found := self._database.rows(query, frame, obj, direction)):
            raise self._taken_over()
        return _read(found[0][0])

    def detections(self) -> Iterator[Any]:
        """All of them, one at a time. Another release's count as unreadable, since it may track differently."""
        if self._database.about("code") != _code():
            raise Unreadable
        for key in self._database.rows("SELECT frame, object, direction FROM sightings"):
            yield self.detection(*key)

    def drop_detections(self, frames: Iterable[int]) -> None:
        for frame in frames:
            self._database.rows("DELETE FROM sightings WHERE frame = ?", frame)

    @contextmanager
    def _own(self) -> Iterator[None]:
        with self._records.publishing(self._run, whole=False):
            if self._database.about("run") != self._run:
                raise self._taken_over()
            yield

    def _set_done(self, done: np.ndarray) -> None:
        self._database.set_about({"done": np.packbits(done).tobytes()})

    def _taken_over(self) -> ContourTrackError:
        return ContourTrackError(
            f"Another run has taken over the store {self._database.shown.parent}. Give each run a store of its own."
        )


def _code() -> str:
    return version("napari-contourtrack")


def _read(bundle: bytes | None) -> Any:
    if bundle is None:
        raise Unreadable
    try:
        return unpack_plain(bundle)
    except DAMAGE as error:
        raise Unreadable from error
