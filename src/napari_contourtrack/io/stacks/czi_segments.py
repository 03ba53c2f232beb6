"""The segments of a CZI file: its list of blocks, their bytes, its XML and its times.

czifile has one interface for Python 3.11 and another, still changing, for later ones. To pin it would lock out other
plugins.
"""

from __future__ import annotations

import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from napari_contourtrack.io.reading import cut_short

# Each layout starts after the 32 bytes that name a segment and give its length.
_SEGMENT = struct.Struct("<16s16x")
_FILE = struct.Struct("<52xqq4xq")  # where the list of blocks, the XML and the list of attachments lie
_BLOCKS, _XML, _ATTACHMENTS, _ATTACHMENT = map(struct.Struct, ("<I124x", "<I252x", "<I252x", "<I252x"))
_LISTED_ATTACHMENT = struct.Struct("<12xq28x80s")  # its position and name
_BLOCK = struct.Struct("<I4xQ")  # the lengths of its own XML and of its pixels
_ENTRY = struct.Struct("<2siqii6xI")  # mark, type of pixel, position, part, compression, number of axes
_SPAN = struct.Struct("<4sii4xi")  # letter, start, size, stored size
_LEAST_BLOCK_HEADER = 256
_PIXEL_TYPES = {0: "u1", 1: "<u2", 2: "<f4", 3: "3u1", 4: "<3u2", 8: "<3f4", 9: "4u1", 10: "<c8", 12: "<i4", 13: "<f8"}


class Block(NamedTuple):
    """
    Attributes:
        part: Which file of a set holds it.
        spans: Its start and size, by the axis's letter.
        is_scaled: It is stored at another resolution, as the levels of a pyramid are.
    """

    position: int
    part: int
    dtype: np.dtype
    compression: int
    spans: dict[str, tuple[int, int]]
    is_scaled: bool

    def start(self, letter: str) -> int:
        return self.spans.get(letter, (0, 1))[0]


class Segments:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file, self._length = path, file, path.stat().st_size
        self._blocks_at, self._xml_at, self._attachments_at = self._enter(0, b"ZISRAWFILE", _FILE)

    def blocks(self) -> list[Block]:
        if not self._blocks_at:  # the microscope never finished it
            raise cut_short(self._path)
        (count,) = self._enter(self._blocks_at, b"ZISRAWDIRECTORY", _BLOCKS)
        return [self._entry() for _ in range(count)]

    def xml(self) -> bytes:
        if not self._xml_at:
            return b""
        (length,) = self._enter(self._xml_at, b"ZISRAWMETADATA", _XML)
        return self._read(length).rstrip(b"\0")

    def seconds(self) -> np.ndarray:
        """When each time point was taken. Empty if the file does not say."""
        (count,) = self._enter(self._attachments_at, b"ZISRAWATTDIR", _ATTACHMENTS) if self._attachments_at else (0,)
        for position, name in _LISTED_ATTACHMENT.iter_unpack(self._read(count * _LISTED_ATTACHMENT.size)):
            if name.partition(b"\0")[0] == b"TimeStamps":
                self._enter(position, b"ZISRAWATTACH", _ATTACHMENT)
                (stamps,) = self._next(struct.Struct("<4xI"))
                return np.frombuffer(self._read(8 * stamps), "<f8")
        return np.empty(0)

    def stored(self, position: int) -> bytes:
        """A block's pixels, still compressed."""
        skipped, length = self._enter(position, b"ZISRAWSUBBLOCK", _BLOCK)
        axes = self._next(_ENTRY)[-1]
        header = max(_BLOCK.size + _ENTRY.size + axes * _SPAN.size, _LEAST_BLOCK_HEADER)
        self._file.seek(position + _SEGMENT.size + header + skipped)
        return self._read(length)

    def _entry(self) -> Block:
        mark, pixel_type, position, part, compression, axes = self._next(_ENTRY)
        if mark != b"DV" or pixel_type not in _PIXEL_TYPES:
            raise ValueError("it lists a block of an unknown kind")
        listed = list(_SPAN.iter_unpack(self._read(axes * _SPAN.size)))
        spans = {letter.rstrip(b"\0").decode(): (start, size) for letter, start, size, _ in listed}
        is_scaled = any(stored not in (0, size) for letter, _, size, stored in listed if letter[:1] != b"M")
        return Block(position, part, np.dtype(_PIXEL_TYPES[pixel_type]), compression, spans, is_scaled)

    def _enter(self, position: int, name: bytes, layout: struct.Struct) -> tuple:
        """The first fields of the segment at `position`."""
        self._file.seek(position)
        if self._next(_SEGMENT)[0].rstrip(b"\0") != name:
            raise ValueError(f"its {name.decode()} segment is missing")
        return self._next(layout)

    def _next(self, layout: struct.Struct) -> tuple:
        return layout.unpack(self._read(layout.size))

    def _read(self, length: int) -> bytes:
        if self._file.tell() + length > self._length:
            raise cut_short(self._path)
        return self._file.read(length)
