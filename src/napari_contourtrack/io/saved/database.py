"""The SQLite file that is a saved project, and the heart of a store.

Its tables:
    about: `format`, `version`, the `identity` of the piece of work, and the `description` as a bundle. A store also has
        `run`, the id of the run that last wrote to it.
    frames: Which edition of each frame's records belongs to the project.
    records: One object on one frame, as a bundle. In a store, older editions stay.
    pixels: Each frame of a stack that is kept inside, as a bundle.

What `scratch` adds to a store while a run is under way is no part of the format.
"""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from napari_contourtrack.io.output import cannot_write
from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.io.saved.validation import are_objects
from napari_contourtrack.model.errors import ContourTrackError

PROJECT = Format("contourtrack-project", 3, "saved project")

_SIGNATURE = b"SQLite format 3\0"
_TABLES = (
    "about (key TEXT PRIMARY KEY, value)",
    "frames (frame INTEGER PRIMARY KEY, edition INTEGER NOT NULL)",
    "records (edition INTEGER, object INTEGER, bundle BLOB NOT NULL, PRIMARY KEY (edition, object))",
    "pixels (frame INTEGER PRIMARY KEY, bundle BLOB NOT NULL)",
)


class Database:
    """One connection, which any thread may use. An edition of a frame's records is never changed or deleted."""

    def __init__(self, path: Path, options: str, shown: Path | None = None) -> None:
        self.path, self.shown = path.absolute(), shown or path
        self._options, self._lock = options, threading.RLock()
        with self._failing(writing="rwc" in options):
            # Path.as_uri would make a Windows share a host name, which SQLite refuses.
            address = f"file:///{quote(self.path.as_posix().removeprefix('/'), errors='surrogateescape')}?{options}"
            self._connection = sqlite3.connect(
                address, timeout=30, isolation_level=None, check_same_thread=False, uri=True
            )

    @classmethod
    def create(cls, draft: Path, shown: Path) -> Database:
        """A new file that nobody else knows of, and that is thrown away if anything fails: it needs no journal."""
        database = cls(draft, "mode=rwc&nolock=1", shown)
        try:
            database.rows("PRAGMA journal_mode = OFF")
            with database.writing():
                for table in _TABLES:
                    database.rows(f"CREATE TABLE {table}")
                database.set_about(PROJECT.stamp)
        except BaseException:
            database.close()
            raise
        return database

    @classmethod
    def open(cls, path: Path, *, shared: bool = False) -> Database:
        """A `shared` file may be written while it is open. Any other is read without locks, which some disks lack."""
        with PROJECT.reading(path), path.open("rb") as file:
            start = file.read(len(_SIGNATURE))
        if start != _SIGNATURE:
            raise PROJECT.damaged(path) if _SIGNATURE.startswith(start) else PROJECT.wrong_type(path)
        database = cls(path, "mode=rw" if shared else "mode=ro&immutable=1")
        try:
            if not database.rows("SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'about'"):
                raise PROJECT.wrong_type(path)
            database.rows("PRAGMA secure_delete = OFF")  # some builds would write zeros over all scratch
            PROJECT.check({key: database.about(key) for key in PROJECT.stamp}, path)
        except BaseException:
            database.close()
            raise
        return database

    def close(self) -> None:
        self._connection.close()

    def __del__(self) -> None:
        if hasattr(self, "_connection"):
            self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return Database, (self.path, self._options)

    def rows(self, query: str, *values: Any) -> list[Any]:
        with self._lock, self._failing(writing=self._connection.in_transaction):
            return self._connection.execute(query, values).fetchall()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """All that is written within is kept, or none of it, even if the process is killed."""
        with self._lock, self._failing(writing=True):
            if self._connection.in_transaction:
                yield
                return
            with self._connection:
                self._connection.execute("BEGIN IMMEDIATE")
                yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """All that is read within is of one moment, though another process is writing."""
        with self._lock, self._failing(writing=False), self._connection:
            self._connection.execute("BEGIN")
            yield

    def shrink(self) -> None:
        """Give the room of what was deleted back to the disk, if it is most of the file. That copies all the rest."""
        free, pages = (self.rows(f"PRAGMA {count}")[0][0] for count in ("freelist_count", "page_count"))
        if 2 * free > pages:
            with suppress(ContourTrackError):  # with no room for the copy, the file stays as it is
                self.rows("VACUUM")

    def about(self, key: str) -> Any:
        found = self.rows("SELECT value FROM about WHERE key = ?", key)
        return found[0][0] if found else None

    def set_about(self, values: Mapping[str, Any]) -> None:
        for key, value in values.items():
            self.rows("INSERT OR REPLACE INTO about VALUES (?, ?)", key, value)

    def editions(self) -> dict[int, int]:
        """Which edition of each frame belongs to the project."""
        return dict(self.rows("SELECT frame, edition FROM frames"))

    def set_edition(self, frame: int, edition: int | None) -> None:
        if edition is None:
            self.rows("DELETE FROM frames WHERE frame = ?", frame)
        else:
            self.rows("INSERT OR REPLACE INTO frames VALUES (?, ?)", frame, edition)

    def add_edition(self, bundles: Mapping[int, bytes]) -> int:
        edition: int = (self.rows("SELECT max(edition) FROM records")[0][0] or 0) + 1
        for obj, bundle in bundles.items():
            self.rows("INSERT INTO records VALUES (?, ?, ?)", edition, obj, bundle)
        return edition

    def bundles(self, edition: int) -> dict[int, bytes]:
        found = self.rows("SELECT object, bundle FROM records WHERE edition = ? ORDER BY rowid", edition)
        if not found or not are_objects(obj for obj, _ in found):
            raise PROJECT.damaged(self.shown)
        return dict(found)

    @contextmanager
    def _failing(self, writing: bool) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code == sqlite3.SQLITE_BUSY:
                raise ContourTrackError(f"{self.shown} is in use by another program. Let that finish.") from None
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise PROJECT.damaged(self.shown) from error
            if writing:
                raise cannot_write(self.shown, str(error)) from error
            raise ContourTrackError(f"Cannot read {self.shown}: {error}. Copy it to a local disk.") from error
