"""Zeiss's CZI at its full resolution. Each scene is a series, and its tiles are laid together."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import imagecodecs
import numpy as np
from czifile.czifile import CziFile, Segment
from tifffile import FileHandle

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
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
    """`position` is that of its subblock in the file, and `top` and `left` are within the scene."""

    position: int
    top: int
    left: int
    height: int
    width: int


def describe(path: Path, request: Request) -> Volume:
    with warnings.catch_warnings(action="ignore"), CziFile(path, multifile=False) as file:
        header, length = file.header, path.stat().st_size
        if max(header.directory_position, header.metadata_position, header.attachment_directory_position) >= length:
            raise cut_short(path)
        entries = [entry for entry in file.subblock_directory if entry.stored_shape == entry.shape]
        metadata = ElementTree.fromstring(file.metadata() or "<none/>")
        stamps = [each.data_segment().data() for each in file.attachment_directory if each.name == "TimeStamps"]
    _check_readable(path, entries)
    entries = _scene(path, entries, metadata, request.series)
    spans = [{each.dimension: (each.start, each.size) for each in entry.dimension_entries} for entry in entries]
    taken = {letter: sorted({_start(span, letter) for span in spans}) for letter in ("T", *_NAMES, "Z", "C")}
    taken = {letter: starts for letter, starts in taken.items() if len(starts) > 1}
    if any(size > 1 for span in spans for letter, (_, size) in span.items() if letter not in "XYM"):
        raise ContourTrackError(
            f"{path.name} stores several planes in a block, as line scans do. Export it as OME-TIFF."
        )
    top, left = (min(_start(span, letter) for span in spans) for letter in "YX")
    bottom, right = (max(sum(span[letter]) for span in spans) for letter in "YX")
    indices = {letter: {start: k for k, start in enumerate(starts)} for letter, starts in taken.items()}
    tiles = defaultdict(list)
    for span, entry in sorted(zip(spans, entries, strict=True), key=lambda pair: _start(pair[0], "M")):
        (y, height), (x, width) = span["Y"], span["X"]
        index = tuple(indices[letter][_start(span, letter)] for letter in taken)
        tiles[index].append(_Tile(entry.file_position, y - top, x - left, height, width))
    samples = {np.dtype(entry.dtype).shape for entry in entries}
    if len(samples) > 1 or ("C" in taken and samples != {()}):
        raise ContourTrackError(f"{path.name} has several channels, some in colour. Export the one to track by itself.")
    dtype = np.result_type(*{np.dtype(entry.dtype).base for entry in entries})
    leading = tuple(map(len, taken.values()))
    shape = (*leading, bottom - top, right - left, *([] if samples == {()} else [3]))
    check_shape(path, shape)
    steps = _steps(metadata)
    axes = [_axis(letter, starts, steps, stamps, metadata) for letter, starts in taken.items()]
    axes += [*(Axis(letter.lower(), Kind.SPACE, steps.get(letter), "µm") for letter in "YX"), CHANNELS]
    first = next(iter(tiles.values()))[0]
    chunks = (*[1] * len(leading), first.height, first.width, 3)[: len(shape)] if len(entries) > len(tiles) else None
    read = Planes(partial(_read, path, dict(tiles), leading, dtype), leading)
    return Volume(path, tuple(axes[: len(shape)]), shape, dtype, read, chunks)


def _check_readable(path: Path, entries: Sequence[Any]) -> None:
    if not entries:
        raise cut_short(path)
    if any(entry.file_part for entry in entries):
        raise ContourTrackError(f"{path.name} is one of several parts. Save them as a single file in ZEN.")
    if {entry.compression for entry in entries} - {_PLAIN, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER}:
        raise ContourTrackError(f"{path.name} is compressed in a camera's own way. Save it uncompressed in ZEN.")


def _start(span: dict[str, tuple[int, int]], letter: str) -> int:
    return span.get(letter, (0, 1))[0]


def _scene(path: Path, entries: list[Any], metadata: ElementTree.Element, wanted: str | int | None) -> list[Any]:
    scenes = defaultdict(list)
    for entry in entries:
        scenes[next((each.start for each in entry.dimension_entries if each.dimension == "S"), 0)].append(entry)
    names = {scene.get("Index"): scene.get("Name", "") for scene in metadata.iterfind(".//Dimensions/S/Scenes/Scene")}
    numbers = sorted(scenes)
    return scenes[numbers[series_number(path, wanted, [names.get(str(number), "") for number in numbers], "scenes")]]


def _steps(metadata: ElementTree.Element) -> dict[str | None, float]:
    """In µm, by the axis's letter. The file has metres."""
    distances = metadata.iterfind("Metadata/Scaling/Items/Distance")
    return {each.get("Id"): round(float(each.findtext("Value") or 0) * 1e6, 12) for each in distances}


def _axis(
    letter: str, starts: list[int], steps: dict[str | None, float], stamps: list[Any], metadata: ElementTree.Element
) -> Axis:
    counted = np.subtract(starts, starts[0])
    if letter == "Z":
        step = steps.get("Z")
        return Axis("z", Kind.SPACE, unit="µm", positions=counted * step if step else None)
    if letter != "T":
        return CHANNELS if letter == "C" else Axis(_NAMES[letter])
    if stamps and starts[0] >= 0 and len(stamps[0]) > starts[-1] and (np.diff(stamps[0][starts]) > 0).all():
        return Axis("t", Kind.TIME, positions=stamps[0][starts] - stamps[0][starts[0]])
    interval = float(metadata.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0)
    return Axis("t", Kind.TIME, positions=counted * interval if interval > 0 else None)


def _read(
    path: Path,
    tiles: dict[tuple[int, ...], list[_Tile]],
    leading: tuple[int, ...],
    dtype: np.dtype,
    number: int,
    key: Key,
) -> np.ndarray:
    """What no tile covers is 0."""
    plane, (rows, columns, *colours) = np.zeros(sizes(key), dtype), key
    with FileHandle(path) as file:
        for tile in tiles.get(tuple(map(int, np.unravel_index(number, leading))), []):
            top, bottom = max(tile.top, rows.start), min(tile.top + tile.height, rows.stop)
            left, right = max(tile.left, columns.start), min(tile.left + tile.width, columns.stop)
            if top < bottom and left < right:
                within = (
                    slice(top - tile.top, bottom - tile.top),
                    slice(left - tile.left, right - tile.left),
                    *colours,
                )
                pixels = _decoded(Segment(file, tile.position).data(), tile)[within]
                plane[top - rows.start : bottom - rows.start, left - columns.start : right - columns.start] = pixels
    return plane


def _decoded(block: Any, tile: _Tile) -> np.ndarray:
    """czifile's own decoding does not know zstd, which ZEN now writes."""
    data, compression, kind = block.data(raw=True), block.compression, np.dtype(block.dtype)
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
