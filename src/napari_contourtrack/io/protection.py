"""No output replaces, enters or removes an input, not even with `overwrite`."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_contourtrack.io.stacks import opened_source
from napari_contourtrack.io.stacks.folder import files_at
from napari_contourtrack.io.stacks.formats import DICOM, format_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Source, Stack

_STACK, _OTHER = "is the stack itself", "holds the outlines or another input"
_MOST_WRAPPERS = 8  # that an array may lie within


def refuse_inputs(path: Path, project: Project) -> None:
    refuse_source(path, project.stack)
    refuse_files(path, project.inputs)


def refuse_source(path: Path, stack: Stack) -> None:
    if source := opened_source(stack):
        files = source.files or tuple(_files_of(source.path))
        _refuse(path, files, _STACK)
        if _would_be_a_frame(path, source, files):
            raise ContourTrackError(
                f"{path} would be taken for a frame of the stack {source.path.name}. Choose another name or folder."
            )


def refuse_files(path: Path, inputs: Iterable[Path]) -> None:
    """Each input is a file, a Zarr, a folder of frames or a glob."""
    # Listing folders is slow, and a new file harms only a Zarr that it lies in.
    if not os.path.lexists(path):
        inputs = [each for each in inputs if each.is_dir() and format_of(each)]
    _refuse(path, (file for each in inputs for file in _files_of(each)), _OTHER)


def files_behind(array: Any, depth: int = 0) -> Iterator[Path]:
    """What a memory map, or a zarr, h5py, xarray or dask array reads from, as far as it tells."""
    array = array.data if isinstance(array, Stack) else array
    if array is None or depth > _MOST_WRAPPERS:
        return
    library = type(array).__module__.partition(".")[0]
    place, inner = None, []
    if library == "numpy":
        place, inner = getattr(array, "filename", None), [getattr(array, "base", None)]
    elif library == "h5py":
        place = array.file.filename
    elif library == "zarr" and (root := getattr(getattr(array, "store", None), "root", None)):
        place = Path(root, array.path)
    elif library == "zarr":
        place = getattr(getattr(array, "store", None), "path", None)
    elif library == "xarray" and hasattr(array, "encoding"):
        place, inner = array.encoding.get("source"), [array.data] if array.chunks else []
    elif library == "dask" and (layers := getattr(getattr(array, "dask", None), "layers", None)):
        inner = [layer[name] for name, layer in layers.items() if name.startswith("original-") and name in layer]
    if isinstance(place, str | os.PathLike) and os.path.exists(place):  # noqa: PTH110, as a name may be too long
        yield Path(place).absolute()
    for each in inner:
        yield from files_behind(each, depth + 1)


def _files_of(location: Path) -> list[Path]:
    """Unlike opening it, this never fails, and errs on the side of too many."""
    with suppress(ContourTrackError, OSError), warnings.catch_warnings(action="ignore"):
        return files_at(location)
    with suppress(OSError):
        return [path for path in location.iterdir() if format_of(path)]
    return []


def _refuse(path: Path, files: Iterable[Path], what: str) -> None:
    """Files are told by their identity on disk, so links and a disk that ignores case hide nothing."""
    target = Path(os.path.realpath(path))
    itself = _identity(target)
    around = {_identity(folder) for folder in (*target.parents, *path.absolute().parents)} - {None}
    for file in files:
        if (found := _identity(file)) is None:
            continue
        if found == itself:
            raise ContourTrackError(f"{path} {what}, and is never replaced. Choose another name.")
        if found in around:
            raise ContourTrackError(f"{path} lies within {file}, which {what}. Choose a place outside it.")
        if target.is_dir() and itself in map(_identity, (*file.parents, *Path(os.path.realpath(file)).parents)):
            raise ContourTrackError(f"{path} contains {file.name}, which {what}. Choose another name.")


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    # Some network disks number no file.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(os.path.realpath(path))


def _would_be_a_frame(path: Path, source: Source, files: tuple[Path, ...]) -> bool:
    """Whether a new file would change what the folder or the glob opens as."""
    known = format_of(path)
    if not files or known in (None, DICOM) or "files" in source.options or path.name.startswith("."):
        return False
    if _identity(Path(os.path.realpath(path)).parent) not in map(_identity, {file.parent for file in files}):
        return False
    if not source.path.exists():
        return path.match(source.path.name)
    frames = format_of(files[0])
    if source.path in files or not (known and frames and known.family and known.family == frames.family):
        return False
    starts = {_before_number(file) for file in files}
    return None in starts or _before_number(path) in starts


def _before_number(path: Path) -> str | None:
    """Numbered files are one series if they start alike. In a folder without numbers, every file is a frame."""
    start, *rest = re.split("[0-9]+", path.stem.casefold())
    return start if rest else None
