"""The stored planes of a DICOM SEG. pydicom misreads those of one bit unless they fill whole bytes."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.dicom.pixels import check_codec, syntax_of

_DEFLATED_FRAMES = "1.2.840.10008.1.2.8.1"  # PS3.5 8.2.16, made for segmentations


def stored_planes(path: Path, dataset: Any) -> Iterator[np.ndarray]:
    count, size = int(dataset.get("NumberOfFrames") or 1), (int(dataset.Rows), int(dataset.Columns))
    syntax = dataset.file_meta.TransferSyntaxUID = syntax_of(dataset)
    if syntax == _DEFLATED_FRAMES:
        length = math.ceil(math.prod(size) * dataset.BitsAllocated / 8)
        for frame in pydicom.encaps.generate_frames(dataset.PixelData, number_of_frames=count):
            data = zlib.decompressobj(-zlib.MAX_WBITS).decompress(frame, length)
            if dataset.BitsAllocated == 1:
                yield _bits(path, data, 0, size)
            else:
                yield np.frombuffer(data, f"<u{dataset.BitsAllocated // 8}").reshape(size)
        return
    check_codec(path, dataset)
    if dataset.BitsAllocated != 1:
        yield from pydicom.pixels.iter_pixels(dataset, raw=True)
    elif syntax.is_encapsulated:  # a codec gives a byte for each bit
        yield from pydicom.pixels.iter_pixels(dataset, raw=True, bits_allocated=8)
    else:
        data, stride = dataset.PixelData, math.prod(size)
        # Against PS3.5 8.1.1, some programs start each plane on a byte of its own. The length gives them away.
        padded = 8 * math.ceil(stride / 8)
        if 8 * len(data) >= count * padded and len(data) > 2 * math.ceil(count * stride / 16):
            stride = padded
        yield from (_bits(path, data, index * stride, size) for index in range(count))


def _bits(path: Path, data: bytes, start: int, size: tuple[int, int]) -> np.ndarray:
    stop = start + math.prod(size)
    if 8 * len(data) < stop:
        raise cut_short(path)
    packed = np.frombuffer(data, np.uint8)[start // 8 : math.ceil(stop / 8)]
    return np.unpackbits(packed, bitorder="little")[start % 8 :][: math.prod(size)].reshape(size)
