"""Which frame a file's name stands for, where only some frames have outlines."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from napari_contourtrack.io.stacks import opened_source
from napari_contourtrack.io.stacks.folder import natural
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

# The Cell Tracking Challenge's and CVAT's, which both count from 0.
COUNTED_FROM_0 = re.compile(r"(man_seg|man_track|mask)[0-9]{3,}|frame_[0-9]{6}")
# Label Studio puts random hexadecimal digits before a name, and Roboflow the extension and a hash after it.
_ADDED_ON_UPLOAD = re.compile(r"^[0-9a-f]{8}(-|__)|_[a-z]{3,4}\.rf\.[0-9a-z]{20,}$")


def frame_files(stack: Stack) -> list[Path]:
    """The file of each frame; none unless each has its own, and it is known which."""
    source, count = opened_source(stack), stack.data.shape[0]
    if source is None or stack.geometry.order[0] or (count == 1 and source.path.is_dir()):
        return []
    # NetCDF files are put in order by what they hold, so their names do not tell.
    files = [each.path for each in source.instances] or list(source.files) * (stack.geometry.names[0] == "frame")
    return files if len(set(files)) == len(files) == count else []


def frames_named(path: Path, names: Sequence[str], stack: Stack, by_number: bool = True) -> dict[str, int]:
    """The frame of each name that is one of this stack's. Empty if the names do not tell."""
    files, count = frame_files(stack), stack.data.shape[0]
    stems = {name: PureWindowsPath(name).stem.casefold() for name in _of_this_stack(path, names, stack)}
    known = {file.stem.casefold(): frame for frame, file in enumerate(files)}
    if found := {name: known[stem] for name, stem in stems.items() if stem in known}:
        return found
    stems = _as_uploaded(stems)
    if found := {name: known[stem] for name, stem in stems.items() if stem in known}:
        return found
    if len(stems) == count:
        in_order = sorted(stems, key=lambda name: natural(Path(f"{stems[name]}.png")))
        if len({re.sub("[0-9]+", "0", stem) for stem in stems.values()}) > 1:
            warnings.warn(
                f"The names in {path.name} are not those of the frames, nor numbered alike. They were taken in "
                f"alphabetical order: {some(in_order, 3)}. Name each like its frame if that is wrong.",
                stacklevel=6,
            )
        return {name: frame for frame, name in enumerate(in_order)}
    numbers = dict(zip(stems, _numbers(list(stems.values())), strict=False)) if by_number else {}
    if files:
        frames = {number: frame for frame, number in enumerate(_numbers([file.stem for file in files]))}
    else:
        first = int(count in numbers.values() and 0 not in numbers.values())
        frames = {number: number - first for number in numbers.values() if 0 <= number - first < count}
    if not numbers or not frames.keys() >= set(numbers.values()):
        return {}
    if not files and not {0, count} & set(numbers.values()) and not all(map(COUNTED_FROM_0.fullmatch, stems.values())):
        name, number = next(iter(numbers.items()))
        warnings.warn(
            f"The numbers in the names in {path.name} were taken to count from 0, so {name} is frame {number}.",
            stacklevel=6,
        )
    return {name: frames[number] for name, number in numbers.items()}


def _as_uploaded(stems: dict[str, str]) -> dict[str, str]:
    """Without the random digits that a tool has added to each name, where that leaves the names apart."""
    plain = {name: _ADDED_ON_UPLOAD.sub("", unquote(stem)) for name, stem in stems.items()}
    are_dates = all(re.match("(19|20)[0-9]{6}-", stem) for stem in stems.values())
    return plain if len(set(plain.values())) == len(plain) and not are_dates else stems


def _of_this_stack(path: Path, names: Sequence[str], stack: Stack) -> Sequence[str]:
    """A data set names the frames of all its sequences alike, each in a folder."""
    folders = {name: PureWindowsPath(name).parent.name for name in names}
    if len({PureWindowsPath(name).stem for name in folders}) == len(folders):
        return names
    own = {stack.source.path.stem, *(file.parent.name for file in frame_files(stack)[:1])} if stack.source else set()
    ours = [name for name in names if folders[name] in own]
    if not ours or len({PureWindowsPath(name).stem for name in ours}) < len(set(ours)):
        raise ContourTrackError(
            f"{path.name} is about several sequences ({some(sorted(set(folders.values())))}), and the stack's name "
            "does not tell which is meant. Name the stack like its sequence, or keep that one only."
        )
    return ours


def _numbers(stems: Sequence[str]) -> list[int]:
    """The one number in which the names differ; of a single name, its last. Empty if there is no such number."""
    groups = [[int(digits) for digits in re.findall("[0-9]{1,18}", stem)] for stem in stems]
    if len(set(map(len, groups))) != 1 or not groups[0]:
        return []
    columns = [list(column) for column in zip(*groups, strict=True)]
    varying = [column for column in columns if len(set(column)) > 1] or columns[-1:]
    return varying[0] if len(varying) == 1 and len(set(varying[0])) == len(stems) else []
