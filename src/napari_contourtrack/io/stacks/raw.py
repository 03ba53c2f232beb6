"""An array that lies in a file in one piece, plain or compressed, as NIfTI, NRRD and most TIFFs have it."""

from __future__ import annotations

import bz2
import gzip
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import IO, Any

import numpy as np

from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.volume import Key, sizes


@dataclass(frozen=True, eq=False)
class Raw:
    """A `Read` of values in C order.

    Attributes:
        offset: The bytes before the values, counted after unpacking.
        packing: "gzip", "bzip2" or None.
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
            whole = self._gzip_trailer() == length % 2**32 or self._reaches(length)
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
    def _unpacked(self) -> Iterator[IO[Any] | gzip.GzipFile]:
        with self.path.open("rb") as file:
            file.seek(self.packed_from)
            with gzip.GzipFile(fileobj=file) if self.packing == "gzip" else bz2.BZ2File(file) as stream:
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
