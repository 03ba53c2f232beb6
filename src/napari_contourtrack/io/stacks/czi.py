"""Zeiss's CZI at its full resolution. Each scene is a series, and its tiles are laid together."""

from __future__ import annotations

import math
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import imagecodecs
import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.czi_segments import Block, Segments
from napari_contourtrack.io.stacks.volume import (
    CHANNELS,
    Key,
    Planes,
    Request,
    Volume,
    check_shape,
    series_number,
    sizes,
)
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind

_PLAIN, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6
_SPLIT_BYTES = b"\x03\x01\x01"  # that header, if all low bytes come before all high ones
_NAMES = {"H": "phase", "R": "rotation", "I": "illumination", "V": "view", "B": "block"}


class _Tile(NamedTuple):
    """`top` and `left` are within the scene."""

    position: int
    dtype: np.dtype
    compression: int
    top: int
    left: int
    height: int
    width: int


def describe(path: Path, request: Request) -> Volume:
    with path.open("rb") as file:
        segments = Segments(path, file)
        blocks = [block for block in segments.blocks() if not block.is_scaled]
        metadata, stamps = ElementTree.fromstring(segments.xml() or "<none/>"), segments.seconds()
    _check_readable(path, blocks)
    blocks = _scene(path, blocks, metadata, request.series)
    taken = {letter: sorted({block.start(letter) for block in blocks}) for letter in ("T", *_NAMES, "Z", "C")}
    taken = {letter: starts for letter, starts in taken.items() if len(starts) > 1}
    if any(size > 1 for block in blocks for letter, (_, size) in block.spans.items() if letter not in "XYM"):
        raise ContourTrackError(
            f"{path.name} stores several planes in a block, as line scans do. Export it as OME-TIFF."
        )
    top, left = (min(block.start(letter) for block in blocks) for letter in "YX")
    bottom, right = (max(sum(block.spans[letter]) for block in blocks) for letter in "YX")
    indices = {letter: {start: k for k, start in enumerate(starts)} for letter, starts in taken.items()}
    tiles = defaultdict(list)
    for block in sorted(blocks, key=lambda block: block.start("M")):
        (y, height), (x, width) = block.spans["Y"], block.spans["X"]
        index = tuple(indices[letter][block.start(letter)] for letter in taken)
        tiles[index].append(_Tile(block.position, block.dtype, block.compression, y - top, x - left, height, width))
    samples = {block.dtype.shape for block in blocks}
    if len(samples) > 1 or ("C" in taken and samples != {()}):
        raise ContourTrackError(f"{path.name} has several channels, some in colour. Export the one to track by itself.")
    dtype = np.result_type(*{block.dtype.base for block in blocks})
    leading = tuple(map(len, taken.values()))
    shape = (*leading, bottom - top, right - left, *([] if samples == {()} else [3]))
    check_shape(path, shape)
    untaken = 0.0
    if len(tiles) < math.prod(leading) and not request.uncalibrated:
        dtype, untaken = np.promote_types(dtype, np.float32), np.nan
        warnings.warn(
            f"{path.name} holds only {len(tiles):,} of the {math.prod(leading):,} planes that its axes span, as when "
            "views differ in depth or a run was stopped. The others are missing values (NaN).",
            stacklevel=2,
        )
    steps = _steps(metadata)
    axes = [_axis(letter, starts, steps, stamps, metadata) for letter, starts in taken.items()]
    axes += [*(Axis(letter.lower(), Kind.SPACE, steps.get(letter), "µm") for letter in "YX"), CHANNELS]
    first = next(iter(tiles.values()))[0]
    chunks = (*[1] * len(leading), first.height, first.width, 3)[: len(shape)] if len(blocks) > len(tiles) else None
    read = Planes(partial(_read, path, dict(tiles), leading, dtype, untaken), leading)
    return Volume(path, tuple(axes[: len(shape)]), shape, dtype, read, chunks)


def _check_readable(path: Path, blocks: Sequence[Block]) -> None:
    if not blocks:
        raise cut_short(path)
    if any(block.part for block in blocks):
        raise ContourTrackError(f"{path.name} is one of several parts. Save them as a single file in ZEN.")
    if {block.compression for block in blocks} - {_PLAIN, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER}:
        raise ContourTrackError(f"{path.name} is compressed in a camera's own way. Save it uncompressed in ZEN.")


def _scene(path: Path, blocks: list[Block], metadata: ElementTree.Element, wanted: str | int | None) -> list[Block]:
    scenes = defaultdict(list)
    for block in blocks:
        scenes[block.start("S")].append(block)
    names = {scene.get("Index"): scene.get("Name", "") for scene in metadata.iterfind(".//Dimensions/S/Scenes/Scene")}
    numbers = sorted(scenes)
    return scenes[numbers[series_number(path, wanted, [names.get(str(number), "") for number in numbers], "scenes")]]


def _steps(metadata: ElementTree.Element) -> dict[str | None, float]:
    """In µm, by the axis's letter. The file has metres."""
    distances = metadata.iterfind("Metadata/Scaling/Items/Distance")
    return {each.get("Id"): round(float(each.findtext("Value") or 0) * 1e6, 12) for each in distances}


def _axis(
    letter: str, starts: list[int], steps: dict[str | None, float], stamps: np.ndarray, metadata: ElementTree.Element
) -> Axis:
    counted = np.subtract(starts, starts[0])
    if letter == "Z":
        step = steps.get("Z")
        return Axis("z", Kind.SPACE, unit="µm", positions=counted * step if step else None)
    if letter != "T":
        return CHANNELS if letter == "C" else Axis(_NAMES[letter], holds=f"{_NAMES[letter]}s")
    if starts[0] >= 0 and len(stamps) > starts[-1] and (np.diff(stamps[starts]) > 0).all():
        return Axis("t", Kind.TIME, positions=stamps[starts] - stamps[starts[0]])
    interval = float(metadata.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0)
    return Axis("t", Kind.TIME, positions=counted * interval if interval > 0 else None)


def _read(
    path: Path,
    tiles: dict[tuple[int, ...], list[_Tile]],
    leading: tuple[int, ...],
    dtype: np.dtype,
    untaken: float,
    number: int,
    key: Key,
) -> np.ndarray:
    """A plane that was never taken is `untaken`. Between the tiles of any other it is 0."""
    index = tuple(map(int, np.unravel_index(number, leading)))
    if index not in tiles:
        return np.full(sizes(key), untaken, dtype)
    plane, (rows, columns, *colours) = np.zeros(sizes(key), dtype), key
    with path.open("rb") as file:
        segments = Segments(path, file)
        for tile in tiles[index]:
            top, bottom = max(tile.top, rows.start), min(tile.top + tile.height, rows.stop)
            left, right = max(tile.left, columns.start), min(tile.left + tile.width, columns.stop)
            if top < bottom and left < right:
                within = (
                    slice(top - tile.top, bottom - tile.top),
                    slice(left - tile.left, right - tile.left),
                    *colours,
                )
                pixels = _decoded(segments.stored(tile.position), tile)[within]
                plane[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start] = pixels
    return plane


def _decoded(data: Any, tile: _Tile) -> np.ndarray:
    compression, kind = tile.compression, tile.dtype
    if compression in (_JPEG, _JPEG_XR):  # these give red first
        return (imagecodecs.jpeg8_decode if compression == _JPEG else imagecodecs.jpegxr_decode)(data)
    length = tile.height * tile.width * kind.itemsize
    if compression == _LZW:
        data = imagecodecs.lzw_decode(data, out=length)
    elif compression != _PLAIN:
        head = data[: data[0]] if compression == _ZSTD_WITH_HEADER else b""
        data = imagecodecs.zstd_decode(data[len(head) :], out=length)
        if head == _SPLIT_BYTES and kind.base.itemsize == 2:
            data = np.frombuffer(data, np.uint8).reshape(2, -1).T.tobytes()
    pixels = np.frombuffer(data[:length], kind.base).reshape(tile.height, tile.width, *kind.shape)
    return pixels[..., 2::-1] if kind.shape else pixels
