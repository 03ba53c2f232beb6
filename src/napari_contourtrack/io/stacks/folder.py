"""Which files of a folder or a glob are the frames, and in what order."""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path

from napari_contourtrack.io.stacks.formats import DICOM, Format, format_in_folder, format_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import some

_NUMBER = re.compile(r"[0-9]+")
_MARKERS = [
    re.compile(rf"(?<![a-z])(?:{names})_?([0-9]{{1,4}})(?![0-9])", re.IGNORECASE)
    for names in ("c|ch|channel|w", "s|xy|pos|position", "z")
]


def files_at(location: Path) -> list[Path]:
    """The one file, or the files that together make a stack, in natural order."""
    if location.is_file() or (location.is_dir() and format_of(location)):
        return [location]
    if location.is_dir():
        return _frames_in(location)
    if not any(sign in str(location) for sign in "*?["):
        raise ContourTrackError(f"{location} does not exist. Check the path.")
    # Brackets in the name of a real folder are not a pattern.
    root = next(parent for parent in location.parents if parent.is_dir() or parent == parent.parent)
    matches = glob.glob(str(location.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    if found := _readable(root / match for match in matches):
        return list(found)
    raise ContourTrackError(f"No stack or frame matches {location}. Check the pattern.")


def find_stacks(folder: str | os.PathLike[str]) -> list[Path]:
    """What a batch runs through: each file of a known format, and each subfolder that holds one."""
    if not Path(folder).is_dir():
        raise ContourTrackError(f"{folder} is not a folder. Give the folder that holds the stacks.")
    entries = _visible(Path(folder).iterdir())
    return [
        path
        for path in entries
        if format_in_folder(path) or (path.is_dir() and any(map(format_in_folder, _visible(path.iterdir()))))
    ]


def natural(path: Path) -> tuple[list[str | int], str]:
    """The key by which frame2 sorts before frame10."""
    text = str(path.with_suffix("")).casefold()
    return [int(part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]+)", text))], path.name


def _visible(paths: Iterable[Path]) -> list[Path]:
    return sorted((path for path in paths if not path.name.startswith((".", "~$"))), key=natural)


def _readable(paths: Iterable[Path]) -> dict[Path, Format]:
    return {path: known for path in _visible(paths) if (known := format_in_folder(path))}


def _frames_in(folder: Path) -> list[Path]:
    found = _readable(folder.iterdir())
    if not found:
        inner = [path.name for path in _visible(folder.iterdir()) if path.is_dir()]
        remedy = f"Open one of its folders: {some(inner)}." if inner else "Check the path."
        raise ContourTrackError(f"The folder {folder.name} holds no stack or frame of a known format. {remedy}")
    families = _grouped(found, lambda path: found[path].family or path)
    runs = [run for files in families for run in ([files] if found[files[0]] is DICOM else _runs(files))]
    frames, *others = sorted(runs, key=len, reverse=True)
    if others and (len(frames) == 1 or len(others[0]) > 1):
        names = some(run[0].name if len(run) == 1 else f"{run[0].name} to {run[-1].name}" for run in (frames, *others))
        raise ContourTrackError(
            f"The folder {folder.name} holds several stacks: {names}. "
            f"Open one file, or one series by a pattern such as {folder.name}/{_pattern(frames)}."
        )
    if strays := [path.name for (path,) in others if found[path].family == found[frames[0]].family]:
        warnings.warn(f"Left out of {folder.name}, as not named like its frames: {some(strays)}.", stacklevel=2)
    return frames


def _runs(files: list[Path]) -> list[list[Path]]:
    """Files of one family, grouped into the series that their names suggest."""
    numbered = [path for path in files if _NUMBER.search(path.stem)]
    if len(numbered) < max(len(files) / 2, 2):
        return [files]
    runs = [[path] for path in set(files).difference(numbered)]
    for run in _grouped(numbered, lambda path: _NUMBER.split(path.stem)[0].casefold()):
        repeats = len(_grouped(run, lambda path: tuple(_NUMBER.findall(path.stem)))) < len(run)
        # 7.png and 7_mask.png
        runs += _grouped(run, lambda path: _NUMBER.sub("", path.name).casefold()) if repeats else _interleaved(run)
    return sorted(runs, key=lambda run: natural(run[0]))


def _interleaved(files: list[Path]) -> list[list[Path]]:
    """Microscopes write t1_c1, t1_c2, t2_c1 and so on: a series for each channel, slice or position."""
    for marker in _MARKERS:
        runs = _grouped(files, {path: tuple(marker.findall(path.stem)) for path in files}.get)
        if len(runs) > 1 and min(map(len, runs)) > 1:
            return runs
    return [files]


def _pattern(run: list[Path]) -> str:
    """A glob for the files of a run."""
    pieces = zip(*(re.split(r"([0-9]+)", path.name) for path in run), strict=False)
    return "".join(piece[0] if len(set(piece)) == 1 else "*" for piece in pieces)


def _grouped(paths: Iterable[Path], key: Callable[[Path], Hashable]) -> list[list[Path]]:
    groups = defaultdict(list)
    for path in paths:
        groups[key(path)].append(path)
    return list(groups.values())
