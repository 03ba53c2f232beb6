"""The one way to write an output: whole or not at all, and never over another unasked."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from napari_contourtrack.model.errors import ContourTrackError, Option

AnyPath = str | os.PathLike[str]

INDEX_FILE = "contourtrack.json"  # lists the files of an exported folder, and the objects that their values stand for


class AlreadyThere(ContourTrackError):
    """An output exists, and the user has not asked to replace it."""


def as_path(path: AnyPath) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ContourTrackError(f"{path!r} is not a path. Give the name of a file.")
    return Path(path).expanduser()


def check_free(path: Path, overwrite: bool, into_empty_folder: bool = False) -> None:
    """Refuse to write `path` if that would destroy something unasked. Of folders, only exports are ever replaced."""
    if not os.path.lexists(path):
        return
    if into_empty_folder and path.is_dir() and not any(path.iterdir()) and not path.samefile(Path.cwd()):
        return
    if path.is_dir() and not (_is_zarr(path) or _holds_only_ours(path)):
        raise ContourTrackError(f"{path} is a folder. Choose another name.")
    if not overwrite:
        raise AlreadyThere(f"{path} already exists. Choose another name, or add ", Option("overwrite", True), ".")


@contextmanager
def replacing(path: Path, overwrite: bool, into_empty_folder: bool = False) -> Iterator[Path]:
    """A name beside `path` to write a file or folder to. It takes the place of `path` once it is complete."""
    check_free(path, overwrite, into_empty_folder)
    target = Path(os.path.realpath(path))  # a link keeps pointing at the output
    draft = target.with_name(f".contourtrack-{uuid4().hex[:12]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        check_free(path, overwrite, into_empty_folder)  # writing may have taken minutes
        _put_in_place(draft, target)
    except OSError as error:
        raise cannot_write(path, error.strerror or str(error)) from error
    finally:
        _remove(draft)


def cannot_write(path: Path, cause: str) -> ContourTrackError:
    return ContourTrackError(
        f"Cannot write {path}: {cause}. Make room, close what has it open, or choose another place. "
        "What was there before is unchanged."
    )


def _put_in_place(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
    if not target.exists() or (draft.is_file() and target.is_file()):
        draft.replace(target)
        return
    # No system swaps folders in one step.
    aside = target.rename(draft.with_suffix(".previous"))
    try:
        draft.rename(target)
    except OSError:
        aside.rename(target)
        raise
    _remove(aside)


def _is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (".zgroup", ".zarray", "zarr.json"))


def _holds_only_ours(folder: Path) -> bool:
    try:
        index = json.loads((folder / INDEX_FILE).read_bytes())
        ours = {INDEX_FILE, ".DS_Store", "Thumbs.db", *index["frames"], *index.get("files", ())}
        return all(path.name in ours for path in folder.iterdir())
    except (OSError, ValueError, LookupError, TypeError):
        return False


def _remove(path: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(path) if path.is_dir() else path.unlink()
