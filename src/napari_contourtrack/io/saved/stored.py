"""Records that live in a store's database, so that memory does not grow with the frames."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy

from napari_contourtrack.io.saved.database import PROJECT, Database
from napari_contourtrack.io.saved.records import pack_record, unpack_record
from napari_contourtrack.model.record import Record

_MOST_UNWRITTEN = 64  # frames


class StoredRecords:
    """Each copy knows which edition of each frame is its own. Editions never change, so copies stay valid.

    Attributes:
        run: The run whose last checkpoint these records are, as long as no frame has been set since.
        origin: That run, whatever has been set since.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self.run: str | None = database.about("run")
        self.origin = self.run
        self._editions = database.editions()
        self._unwritten: dict[int, Mapping[int, Record]] = {}
        self._unpublished: set[int] = set()

    def __getitem__(self, frame: int, /) -> Mapping[int, Record]:
        if (records := self._unwritten.get(frame)) is not None:
            return records
        edition = self._editions.get(frame)
        return {} if edition is None else _Packed(self.database.bundles(edition), self.database)

    def __setitem__(self, frame: int, records: Mapping[int, Record], /) -> None:
        self.run = None
        self._unwritten[frame] = records
        self._unpublished.add(frame)
        if len(self._unwritten) >= _MOST_UNWRITTEN:
            self._write()

    def __iter__(self) -> Iterator[int]:
        return iter({*self._editions, *self._unwritten})

    def copy(self) -> StoredRecords:
        twin = copy(self)
        twin._editions, twin._unwritten = dict(self._editions), dict(self._unwritten)
        twin._unpublished = set(self._unpublished)
        return twin

    @contextmanager
    def publishing(self, run: str, *, whole: bool) -> Iterator[None]:
        """Make these the records that `load` finds, in one transaction with what is written within.

        Unless `whole`, the store must hold them as they were last published.
        """
        self._write()
        with self.database.writing():
            yield
            if whole:
                self.database.rows("DELETE FROM frames")
            for frame in self._editions if whole else self._unpublished:
                self.database.set_edition(frame, self._editions.get(frame))
            self.database.set_about({"run": run})
        self.run, self.origin, self._unpublished = run, run, set()

    def _write(self) -> None:
        with self.database.writing():
            added = {t: self.database.add_edition(bundles_of(held)) for t, held in self._unwritten.items() if held}
        for frame in self._unwritten.keys() - added.keys():
            self._editions.pop(frame, None)
        self._editions.update(added)
        self._unwritten = {}


def bundles_of(records: Mapping[int, Record]) -> Mapping[int, bytes]:
    return records.bundles if isinstance(records, _Packed) else {obj: pack_record(r) for obj, r in records.items()}


class _Packed(Mapping[int, Record]):
    """One frame's records. Only those that are asked for are unpacked."""

    def __init__(self, bundles: dict[int, bytes], database: Database) -> None:
        self.bundles, self._path = bundles, database.shown
        self._unpacked: dict[int, Record] = {}

    def __getitem__(self, obj: int) -> Record:
        if obj not in self._unpacked:
            bundle = self.bundles[obj]
            with PROJECT.reading(self._path):
                self._unpacked[obj] = unpack_record(bundle)
        return self._unpacked[obj]

    def __contains__(self, obj: object) -> bool:
        return obj in self.bundles

    def __iter__(self) -> Iterator[int]:
        return iter(self.bundles)

    def __len__(self) -> int:
        return len(self.bundles)
