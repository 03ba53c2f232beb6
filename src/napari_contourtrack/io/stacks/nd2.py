"""Nikon's ND2. Each position of the stage is a series."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.volume import CHANNELS, Key, Planes, Request, Volume, check_shape, series_number
from napari_contourtrack.model.geometry import Kind

_IN_A_FRAME = "CYXS"
_OWN_LOOP = "rounds of a custom loop"
_MARK, _END = b"\xda\xce\xbe\x0a", b"ND2 CHUNK MAP SIGNATURE 0000001!"  # an offset of 8 bytes follows the end


def describe(path: Path, request: Request) -> Volume:
    _check_whole(path)
    with nd2.ND2File(path) as file:
        attributes, dtype = file.attributes, file.dtype
        loops = {letter: size for letter, size in file.sizes.items() if letter not in _IN_A_FRAME}
        plane: tuple[int, ...] = (attributes.heightPx, attributes.widthPx or 0, attributes.componentCount)
        check_shape(path, (math.prod(loops.values()), *plane))
        numbers = _frame_numbers(path, loops, attributes.sequenceCount)
        position = series_number(path, request.series, _position_names(file, loops), "positions")
        if "P" in loops:
            numbers = numbers.take(position, list(loops).index("P"))
        across, down, deep = _steps(file)
        axes = []
        for k, letter in enumerate(letter for letter in loops if letter != "P"):
            if letter == "T":
                firsts = np.moveaxis(numbers, k, 0).reshape(numbers.shape[k], -1)[:, 0]
                axes.append(_time(file, firsts))
            else:
                axes.append(Axis("z", Kind.SPACE, deep, "µm") if letter == "Z" else Axis(f"axis{k}", holds=_OWN_LOOP))
    axes += [Axis("y", Kind.SPACE, down, "µm"), Axis("x", Kind.SPACE, across, "µm"), CHANNELS]
    plane = plane if plane[2] > 1 else plane[:2]
    shape, read = (*numbers.shape, *plane), Planes(partial(_read, path, numbers.ravel(), plane), numbers.shape)
    return Volume(path, tuple(axes[: len(shape)]), shape, dtype, read)


def _check_whole(path: Path) -> None:
    """The list of a file's parts comes last. The older, JPEG 2000 kind has another mark and another end."""
    with path.open("rb") as file:
        is_modern = file.read(len(_MARK)) == _MARK
        file.seek(max(path.stat().st_size - len(_END) - 8, 0))
        if is_modern and not file.read().startswith(_END):
            raise cut_short(path)


def _frame_numbers(path: Path, loops: dict[str, int], count: int) -> np.ndarray:
    """By the loops' indices. An experiment that was stopped has fewer rounds of its outer loop than it planned."""
    shape = list(loops.values())
    if count < math.prod(shape):
        if not shape or not (rounds := count // math.prod(shape[1:])):
            raise cut_short(path)
        warnings.warn(f"{path.name} was stopped early: it holds {rounds} of {shape[0]} rounds.", stacklevel=2)
        shape[0] = loops[next(iter(loops))] = rounds
    return np.arange(math.prod(shape)).reshape(shape)


def _position_names(file: Any, loops: dict[str, int]) -> list[str]:
    names = [
        point.name or "" for loop in file.experiment if loop.type == "XYPosLoop" for point in loop.parameters.points
    ]
    count = loops.get("P", 1)
    return (names + [""] * count)[:count]


def _steps(file: Any) -> list[float | None]:
    """Along x, y and z. An axis that was not calibrated claims 1 µm."""
    volume = file.metadata.channels[0].volume
    return [step if known else None for step, known in zip(volume.axesCalibration, volume.axesCalibrated, strict=True)]


def _time(file: Any, numbers: np.ndarray) -> Axis:
    """When these frames were taken, or else when they were planned."""
    with suppress(AttributeError, IndexError), warnings.catch_warnings(action="ignore"):  # old files have no such times
        seconds = np.array([file.frame_metadata(int(k)).channels[0].time.relativeTimeMs for k in numbers]) / 1000
        if (np.diff(seconds) > 0).all():
            return Axis("t", Kind.TIME, positions=seconds - seconds[0])
    periods = [loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"]
    return Axis.of_time(len(numbers), periods[0] if periods else None, "ms")


def _read(path: Path, numbers: np.ndarray, plane: tuple[int, ...], number: int, key: Key) -> np.ndarray:
    with nd2.ND2File(path) as file:
        # It gives channels, rows, columns and colours, less those of length 1, as a view of the open file.
        frame = file.read_frame(numbers[number]).reshape(file.attributes.channelCount or 1, *plane[:2], -1)
        return np.array(frame.transpose(1, 2, 0, 3).reshape(plane)[key])
