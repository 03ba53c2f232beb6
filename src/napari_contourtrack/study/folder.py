"""Where a study keeps its files, and how several people share them. No path is saved, so the folder may move."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from uuid import uuid4

from filelock import BaseFileLock, FileLock, Timeout

from napari_contourtrack.io.output import cannot_write
from napari_contourtrack.io.pairing import Pair, pairs_in
from napari_contourtrack.io.saved.model import SUFFIX as MODEL_SUFFIX
from napari_contourtrack.io.saved.model import save_model
from napari_contourtrack.io.saved.project import SUFFIX
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.study.contents import Contents, read_contents, write_contents

FILE_NAME = "study.ctstudy"

_LONGEST_WAIT = 20  # seconds for another's change of the file, which takes milliseconds


@dataclass(frozen=True)
class Folder:
    """A model's drafts and the user's results lie apart, so no draft can ever replace anybody's work."""

    path: Path

    @property
    def file(self) -> Path:
        return self.path / FILE_NAME

    @property
    def files(self) -> Path:
        return self.path / "study-files"

    def result(self, case: str) -> Path:
        return self.files / "results" / f"{case}{SUFFIX}"

    def draft(self, case: str) -> Path:
        return self.files / "drafts" / f"{case}{SUFFIX}"

    def project(self, case: str) -> Path | None:
        """The user's result, or else the draft, if there is either."""
        return next((path for path in (self.result(case), self.draft(case)) if path.exists()), None)

    def stacks(self, contents: Contents) -> list[str]:
        return [pair.stack.name for pair in self.pairs(contents)]

    def pairs(self, contents: Contents) -> list[Pair]:
        """One for each stack. The files of labels that lie beside them are none."""
        ours = [self.files, self.file, *(self.path / name for name in contents.exports)]
        return pairs_in(self.path, None, ours, may_be_empty=True)

    def read(self) -> Contents:
        self._require_file()
        return read_contents(self.file)

    @contextmanager
    def changing(self, may_start: bool = False) -> Iterator[Contents]:
        """What the file holds now, to be changed in place. Others wait meanwhile, so nobody's change is lost."""
        if not may_start:
            self._require_file()
        lock = self._lock("study", _LONGEST_WAIT)
        if lock is None:
            raise ContourTrackError(f"Somebody else keeps {self.file} locked. Try again, or close their program.")
        try:
            contents = self.read() if self.file.exists() else Contents()
            yield contents
            write_contents(contents, self.file)
        finally:
            lock.release()

    def add_model(self, model: Learnt) -> str:
        """Returns its name, which is new, since other programs may still be using the last one."""
        name = f"model-{uuid4().hex[:8]}{MODEL_SUFFIX}"
        save_model(model, self.files / name)
        return name

    def lock_case(self, case: str) -> BaseFileLock | None:
        """None if somebody else has it open."""
        return self._lock(f"case-{case}", 0)

    def lock_learning(self) -> BaseFileLock | None:
        return self._lock("learning", 0)

    def is_learning(self) -> bool:
        """In any window or program."""
        if lock := self.lock_learning():
            lock.release()
        return lock is None

    def _require_file(self) -> None:
        if not self.file.exists():
            raise ContourTrackError(f"The study in {self.path} has gone. If its folder has moved, open it there.")

    def _lock(self, name: str, wait: float) -> BaseFileLock | None:
        path = self.files / ".locks" / f"{name}.lock"
        lock = FileLock(path, mode=0o666, thread_local=False)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire(timeout=wait)
        except Timeout:
            return None
        except OSError as error:
            raise cannot_write(self.files, error.strerror or str(error)) from None
        return lock
