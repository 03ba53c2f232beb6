"""Which stacks a batch holds, and which outlines belong to each."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from napari_contourtrack.io.reading import some
from napari_contourtrack.io.stacks import find_stacks
from napari_contourtrack.model.errors import ContourTrackError

_EXTENSION = re.compile(r"(\.ome)?(\.(?:nii|mrc|map)\.gz|\.[a-z]\w*)$", re.IGNORECASE)
_ENDING = re.compile(r"[ ._-](labels?|masks?|seg|outlines?|rois?)([ ._-]t\d+)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Pair:
    """`name` is that of its folder of outputs, and `candidates` are the files that may hold its outlines."""

    name: str
    stack: Path
    candidates: tuple[Path, ...]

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


def pairs_in(folder: Path, outlines: Path | None, ours: list[Path]) -> list[Pair]:
    """`outlines` is a folder of them, one file for all, or a pattern with {name}. `ours` are folders that we write."""
    folder, outlines = folder.absolute(), (outlines or folder).absolute()
    skipped = {path.resolve() for path in (outlines, *ours)}
    stacks = [path for path in find_stacks(folder) if path.resolve() not in skipped]
    if "{name}" in str(outlines):
        found = {stack: [Path(str(outlines).replace("{name}", _stem(stack)))] for stack in stacks}
    elif outlines.is_dir():
        found = _by_name(stacks, outlines)
    elif outlines.exists():
        found = {stack: [outlines] for stack in stacks}
    else:
        raise ContourTrackError(f"{outlines} does not exist. Give a folder of outlines, or a pattern with {{name}}.")
    taken = {path.resolve() for paths in found.values() for path in paths}
    stacks = [stack for stack in stacks if stack.resolve() not in taken]
    if not stacks:
        raise ContourTrackError(f"The folder {folder} holds no stack. Give the folder that holds the files or series.")
    stems = Counter(_stem(stack).casefold() for stack in stacks)
    return [Pair(_stem(s) if stems[_stem(s).casefold()] == 1 else s.name, s, tuple(found[s])) for s in stacks]


def _by_name(stacks: list[Path], folder: Path) -> dict[Path, list[Path]]:
    """Among the stacks themselves, an image must say in its name that it is labels."""
    named, listed = defaultdict(list), {stack.resolve() for stack in stacks}
    for path in sorted(folder.iterdir()):
        stem = _stem(path)
        names = {_ENDING.sub("", stem), stem} - ({stem} if path.resolve() in listed else set())
        for name in names:
            named[name.casefold()].append(path)
    return {stack: named[_stem(stack).casefold()] for stack in stacks}


def _stem(path: Path) -> str:
    return path.name if path.is_dir() and path.suffix.lower() != ".zarr" else _EXTENSION.sub("", path.name)
