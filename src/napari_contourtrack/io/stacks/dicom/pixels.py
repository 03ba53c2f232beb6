"""From a frame's stored numbers to its values."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import pixels, uid

from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks import cache
from napari_contourtrack.io.stacks.dicom import codecs
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.volume import Key
from napari_contourtrack.model.errors import ContourTrackError

codecs.register()


class Lookup(NamedTuple):
    """A Modality LUT: the values of the stored numbers from `first` on."""

    first: int
    values: np.ndarray


class Pixels(NamedTuple):
    """All that reading a frame takes.

    Attributes:
        frame: None where the file has only one.
        seekable: One frame can be read without the others.
        tile: The part of a mosaic.
        raw: The planes of a file that holds more than its header says. `frame` then counts these.
    """

    path: Path
    frame: int | None
    slope: float = 1.0
    intercept: float = 0.0
    lookup: Lookup | None = None
    seekable: bool = True
    tile: Key = ()
    raw: Raw | None = None

    @property
    def is_instance(self) -> bool:
        """Whether other DICOM files can refer to it."""
        return not self.tile and self.raw is None


def read_frame(frames: Sequence[Pixels], number: int, key: Key) -> np.ndarray:
    frame = frames[number]
    with reading(frame.path, "DICOM"):
        stored = _stored(frame)[frame.tile][key]
    if frame.lookup:
        return frame.lookup.values.take(stored.astype(np.intp) - frame.lookup.first, mode="clip")
    return stored if (frame.slope, frame.intercept) == (1, 0) else stored * np.float64(frame.slope) + frame.intercept


def lookup_of(header: Any) -> Lookup | None:
    if not header.get("ModalityLUTSequence"):
        return None
    count, first, _ = header.ModalityLUTSequence[0].LUTDescriptor
    return Lookup(first, pixels.apply_modality_lut(first + np.arange(count or 2**16), header))


def stored_dtype(header: Any) -> np.dtype:
    if "PixelData" not in header:
        return np.dtype(f"f{header.BitsAllocated // 8}")
    return np.dtype(f"{'i' if header.get('PixelRepresentation') else 'u'}{max(header.BitsAllocated // 8, 1)}")


def dtype_of(header: Any, frame: Pixels) -> np.dtype:
    if is_palette(header):
        return pixels.apply_color_lut(np.zeros(1, np.uint8), header).dtype
    if frame.lookup:
        return frame.lookup.values.dtype
    stored = stored_dtype(header)
    if (frame.slope, frame.intercept) == (1, 0):
        return stored
    if frame.slope != 1 or not frame.intercept.is_integer() or stored.itemsize > 2:
        return np.promote_types(stored, np.float32)
    return np.dtype(np.int16 if 2 ** header.get("BitsStored", 16) + abs(frame.intercept) < 2**15 else np.int32)


def is_palette(header: Any) -> bool:
    return header.get("PhotometricInterpretation") == "PALETTE COLOR"


def syntax_of(header: Any) -> uid.UID:
    """Old files do not state it."""
    little = header.original_encoding[1] is not False
    return header.file_meta.get("TransferSyntaxUID") or (
        uid.ImplicitVRLittleEndian if little else uid.ExplicitVRBigEndian
    )


def check_codec(path: Path, header: Any) -> None:
    syntax = syntax_of(header)
    try:
        decodable = pixels.get_decoder(syntax).is_available
    except NotImplementedError:
        decodable = False
    if not decodable:
        raise ContourTrackError(f"{path.name} is compressed as {syntax.name}. Export it uncompressed.")


def _stored(frame: Pixels) -> np.ndarray:
    if frame.raw is not None and frame.frame is not None:
        return frame.raw((slice(frame.frame, frame.frame + 1),))[0]
    if frame.frame is not None and frame.seekable:
        header = pydicom.Dataset()
        stored = pixels.pixel_array(frame.path, index=frame.frame, ds_out=header)
    else:
        header = _whole(frame.path, keep=frame.frame is not None or bool(frame.tile))
        stored = pixels.pixel_array(header, index=frame.frame)
    return pixels.apply_color_lut(stored, header) if is_palette(header) else stored


def _whole(path: Path, keep: bool) -> Any:
    status = path.stat()
    name = ("DICOM", path, status.st_mtime_ns, status.st_size)
    if (dataset := cache.recall(name)) is None:
        dataset = pydicom.dcmread(path, force=True)
        dataset.file_meta.TransferSyntaxUID = syntax_of(dataset)
        if keep:
            cache.keep(name, dataset, len(dataset.get("PixelData", b"")) or status.st_size)
    return dataset
