"""Which stacks a folder holds, and which outlines belong to each."""

import os
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from napari_contourtrack.io.saved import model, project
from napari_contourtrack.io.stacks import find_stacks
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import some

_EXTENSION = re.compile(r"(\.ome)?(\.(?:nii|mrc|map)\.gz|\.[a-z]\w*)$", re.IGNORECASE)
_ENDING = re.compile(r"[ ._-](labels?|masks?|seg|outlines?|rois?)([ ._-]t\d+)?$", re.IGNORECASE)
_NO_OUTLINES = project.SUFFIX, model.SUFFIX  # which are often named after a stack


@dataclass(frozen=True)
class Pair:
    """`name` is that of its folder of outputs, and `candidates` are the files that may hold its outlines."""

    name: str
    stack: Path
    candidates: tuple[Path, ...]

    @property
    def has_files(self) -> bool:
        return any(path.exists() for path in self.candidates)

    def outlines(self, several: bool = False) -> tuple[Path, ...]:
        """Volumes through time may have `several` files, one for each time."""
        if not self.candidates:
            stem = _stem(self.stack)
            raise ContourTrackError(f"It has no outlines. Name their file {stem} or {stem}_labels, with its extension.")
        if len(self.candidates) > 1 and not several:
            raise ContourTrackError(
                f"Several files hold its outlines: {some(p.name for p in self.candidates)}. Keep one."
            )
        return self.candidates


def pairs_in(folder: Path, outlines: Path | None, ours: list[Path], may_be_empty: bool = False) -> list[Pair]:
    """`outlines` is a folder of them, one file for all, or a pattern with {name}. `ours` are folders that we write."""
    folder, outlines = folder.absolute(), (outlines or folder).absolute()
    skipped = {path.resolve() for path in (outlines, *ours)}
    stacks = [path for path in find_stacks(folder) if path.resolve() not in skipped]
    found = _candidates(stacks, outlines)
    taken = {path.resolve() for paths in found.values() for path in paths}
    stacks = [stack for stack in stacks if stack.resolve() not in taken]
    if not (stacks or may_be_empty):
        raise ContourTrackError(f"The folder {folder} holds no stack. Give the folder that holds the files or series.")
    stems = Counter(_stem(stack).casefold() for stack in stacks)
    return [Pair(_stem(s) if stems[_stem(s).casefold()] == 1 else s.name, s, tuple(found[s])) for s in stacks]


def pair_of(stack: Path, outlines: Path | None) -> Pair:
    """One stack by itself. With no `outlines`, they are looked for beside it."""
    stack = Path(os.path.normpath(stack.absolute()))
    if outlines:
        found = _candidates([stack], outlines.absolute())[stack]
    else:
        found = _by_name([stack, *find_stacks(stack.parent)], stack.parent)[stack] if stack.exists() else []
    return Pair(_stem(stack), stack, tuple(found))


def stack_name(path: Path) -> str:
    """Of the stack that these outlines belong to."""
    return _ENDING.sub("", _stem(path))


def is_named_as_labels(path: Path) -> bool:
    return stack_name(path) != _stem(path)


def _candidates(stacks: list[Path], outlines: Path) -> dict[Path, list[Path]]:
    if "{name}" in str(outlines):
        return {stack: [Path(str(outlines).replace("{name}", _stem(stack)))] for stack in stacks}
    if outlines.is_dir():
        return _by_name(stacks, outlines)
    if outlines.exists():
        return {stack: [outlines] for stack in stacks}
    raise ContourTrackError(f"{outlines} does not exist. Give a folder of outlines, or a pattern with {{name}}.")


def _by_name(stacks: list[Path], folder: Path) -> dict[Path, list[Path]]:
    """Among the stacks themselves, an image must say in its name that it is labels."""
    named, listed = defaultdict(list), {stack.resolve() for stack in stacks}
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() not in _NO_OUTLINES):
        stem = _stem(path)
        names = {_ENDING.sub("", stem), stem} - ({stem} if path.resolve() in listed else set())
        for name in names:
            named[name.casefold()].append(path)
    return {stack: named[_stem(stack).casefold()] for stack in stacks}


def _stem(path: Path) -> str:
    return path.name if path.is_dir() and path.suffix.lower() != ".zarr" else _EXTENSION.sub("", path.name)
