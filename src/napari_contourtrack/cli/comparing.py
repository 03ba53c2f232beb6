"""Compare two raters' files, or their folders file by file."""

from collections import defaultdict
from pathlib import Path

from napari_contourtrack.cli import messages
from napari_contourtrack.cli.outputs import PROJECT, check_writable
from napari_contourtrack.io.outlines.opening import SUFFIXES
from napari_contourtrack.io.pairing import is_named_as_labels, stack_name
from napari_contourtrack.io.protection import refuse_files
from napari_contourtrack.io.saved.project import SUFFIX, is_project
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import counted
from napari_contourtrack.study.pooling import pooled, write_pooled
from napari_contourtrack.tracking.compare import compare

_TABLES = ".csv", ".tsv", ".txt"  # in a folder of labels, these are notes and results


def run_comparison(
    first: Path, second: Path, output: Path | None, spacing: tuple[float, ...] | None, match: bool, overwrite: bool
) -> bool:
    """Whether every stack could be compared."""
    for path in first, second:
        if not path.exists():
            raise ContourTrackError(f"{path} does not exist. Give two files of outlines, or two folders of them.")
    of_folders = _is_folder(first) and _is_folder(second)
    ours, theirs = (_by_stack(path) if of_folders else {stack_name(first): [path]} for path in (first, second))
    if not ours.keys() & theirs.keys():
        raise ContourTrackError(f"{first} and {second} have no stack in common. Give a stack's files the same name.")
    if output:
        refuse_files(output, [path for side in (ours, theirs) for paths in side.values() for path in paths])
        check_writable([output], overwrite)
    tables = {}
    for name in sorted(ours.keys() | theirs.keys()):
        try:
            tables[name] = compare(_only(ours[name], first), _only(theirs[name], second), spacing=spacing, match=match)
        except ContourTrackError as error:
            if not of_folders:
                raise
            print(f"{name}: failed. {messages.one_line(error)}")
        else:
            print(*(f"{name}, {line}" for line in messages.agreement(tables[name])), sep="\n")
    if tables:
        rows = pooled(tables)
        print(f"The mean Dice of {counted(len(rows), 'object')} is {rows['dice'].mean():.3f}.")
        if output:
            write_pooled(rows, output, overwrite)
            print(f"Wrote {output}.")
    return len(tables) == len(ours.keys() | theirs.keys())


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_project(path) and not format_of(path)


def _by_stack(folder: Path) -> dict[str, list[Path]]:
    """A subfolder that `batch` has written stands for its project. Labels that are named so go before a scan."""
    found, named = defaultdict[str, list[Path]](list), defaultdict[str, list[Path]](list)
    for path in sorted(each for each in folder.iterdir() if not each.name.startswith(".")):
        name = path.name.lower()
        if (path / PROJECT).exists():
            named[path.name].append(path / PROJECT)
        elif path.is_dir() or (name.endswith((SUFFIX, *SUFFIXES)) and not name.endswith(_TABLES)):
            (named if is_named_as_labels(path) else found)[stack_name(path)].append(path)
    return defaultdict(list, found | named)


def _only(paths: list[Path], folder: Path) -> Path:
    if not paths:
        raise ContourTrackError(f"{folder} has no outlines of that name. Add or rename the file.")
    if len(paths) > 1:
        raise ContourTrackError(f"Both {paths[0].name} and {paths[1].name} have that name in {folder}. Keep one.")
    return paths[0]
