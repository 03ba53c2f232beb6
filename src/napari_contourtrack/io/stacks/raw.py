"""An array that lies in a file in one piece, plain or compressed, as NIfTI, NRRD and most TIFFs have it."""

from __future__ import annotations

import bz2
import gzip
import io
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np

from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.volume import Key, sizes

_PIECE = 2**20


def is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


class _ZlibFile(io.IOBase):
    """What the standard library has for gzip and lacks for zlib. It seeks only forwards."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._position = file, 0
        self._inflater = zlib.decompressobj(32 + zlib.MAX_WBITS)  # with either header

    def read(self, size: int = 1) -> bytes:
        data = bytearray()
        while len(data) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._file.read(_PIECE)
            piece = self._inflater.decompress(packed, size - len(data))
            data += piece
            if not packed and not piece:
                raise EOFError("the compressed data ends early")
        self._position += len(data)
        return bytes(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        while self._position < offset and self.read(min(offset - self._position, _PIECE)):
            pass
        return self._position

    def tell(self) -> int:
        return self._position


_UNPACKERS: dict[str | None, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "zlib": _ZlibFile}


@dataclass(frozen=True, eq=False)
class Raw:
    """A `Read` of values in C order.

    Attributes:
        offset: The bytes before the values, counted after unpacking.
        packing: "gzip", "bzip2", "zlib" or None.
        packed_from: Where in the file the compressed stream starts.
    """

    path: Path
    shape: tuple[int, ...]
    dtype: np.dtype
    offset: int
    packing: str | None = None
    packed_from: int = 0

    def check_length(self) -> None:
        length = self.offset + math.prod(self.shape) * self.dtype.itemsize
        if self.packing is None:
            whole = self.path.stat().st_size >= length
        else:
            whole = (self.packing == "gzip" and self._gzip_trailer() == length % 2**32) or self._reaches(length)
        if not whole:
            raise cut_short(self.path)

    def __call__(self, key: Key) -> np.ndarray:
        if self.packing is None:  # the map closes as soon as its part is copied
            return np.array(np.memmap(self.path, self.dtype, "r", self.offset, self.shape)[key])
        # Each read takes in all the trailing axes that are wanted whole.
        cut = max((axis for axis, size in enumerate(sizes(key)) if size < self.shape[axis]), default=0)
        piece = math.prod(sizes(key)[cut:]) * self.dtype.itemsize
        pieces = []
        with self._unpacked() as stream:
            for outer in product(*(range(part.start, part.stop) for part in key[:cut])):
                first = np.ravel_multi_index((*outer, *(part.start for part in key[cut:])), self.shape)
                stream.seek(self.offset + int(first) * self.dtype.itemsize)
                pieces.append(stream.read(piece))
            if stream.tell() == self.offset + math.prod(self.shape) * self.dtype.itemsize:
                stream.read(1)  # the checksum is compared only at the stream's end
        return np.frombuffer(b"".join(pieces), self.dtype).reshape(sizes(key))

    @contextmanager
    def _unpacked(self) -> Iterator[Any]:
        with self.path.open("rb") as file:
            file.seek(self.packed_from)
            with _UNPACKERS[self.packing](file) as stream:
                yield stream

    def _gzip_trailer(self) -> int:
        """A whole gzip file ends with its unpacked length, which spares unpacking it."""
        with self.path.open("rb") as file:
            file.seek(-4, os.SEEK_END)
            return int.from_bytes(file.read(4), "little")

    def _reaches(self, length: int) -> bool:
        try:
            with self._unpacked() as stream:
                return stream.seek(length) == length
        except EOFError:
            return False
