"""Files that hold more slices than their standard tags say: Siemens' mosaics and Philips' 3-D echo."""

from __future__ import annotations

import math
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.io.stacks.dicom.frames import DicomFrame
from napari_contourtrack.io.stacks.dicom.pixels import stored_dtype, syntax_of
from napari_contourtrack.io.stacks.dicom.tags import listed, private
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.volume import check_shape
from napari_contourtrack.model.errors import ContourTrackError


def unpacked(header: Any, frames: list[DicomFrame]) -> list[DicomFrame]:
    """A frame for each slice."""
    if not frames:
        return frames
    if "MOSAIC" in listed(header.get("ImageType")):
        return [tile for frame in frames for tile in _tiles(header, frame)]
    if (slices := private(header, 0x3001, "Philips3D", 0x01, "<I")) and slices > 1:
        return _echo_slices(header, frames, int(slices))
    _refuse_hidden_planes(header, frames)
    return frames


def _tiles(header: Any, frame: DicomFrame) -> list[DicomFrame]:
    count, normal = _mosaic_layout(header)
    side = math.ceil(math.sqrt(count))
    if not side or frame.shape[0] % side or frame.shape[1] % side:
        raise ContourTrackError(
            f"{frame.pixels.path.name} is a mosaic, and its header no longer says of how many slices. "
            "Export it again with Siemens' private tags."
        )
    rows, columns = frame.shape[0] // side, frame.shape[1] // side
    positions: list[Any] = [None] * count
    if frame.position and frame.orientation and frame.spacing and frame.step:
        # The header places the whole mosaic as if it were one large slice with the first one's centre.
        across, down = np.reshape(frame.orientation, (2, 3))
        corner = frame.position + (side - 1) / 2 * (
            down * rows * frame.spacing[0] + across * columns * frame.spacing[1]
        )
        onward = frame.normal * frame.step * (-1 if normal is not None and normal @ frame.normal < 0 else 1)
        positions = [tuple((corner + k * onward).tolist()) for k in range(count)]
    tiles = []
    for k, position in enumerate(positions):
        top, left = k // side * rows, k % side * columns
        pixels = frame.pixels._replace(tile=(slice(top, top + rows), slice(left, left + columns)))
        tiles.append(
            replace(_slice(frame, k), pixels=pixels, position=position, shape=(rows, columns, *frame.shape[2:]))
        )
    return tiles


def _mosaic_layout(header: Any) -> tuple[int, np.ndarray | None]:
    """The number of slices, or 0, and the direction in which they follow each other."""
    with warnings.catch_warnings(action="ignore"):  # nibabel calls its DICOM readers experimental
        from nibabel.nicom import csareader

    count, normal = private(header, 0x0019, "SIEMENS MR HEADER", 0x0A, "<H"), None
    with suppress(csareader.CSAError):
        if csa := csareader.get_csa_header(header):
            count, normal = csareader.get_n_mosaic(csa) or count, csareader.get_slice_normal(csa)
    return int(count or 0), normal


def _echo_slices(header: Any, frames: list[DicomFrame], slices: int) -> list[DicomFrame]:
    """QLAB's Cartesian export, in which each "frame" is a volume."""
    path, syntax = frames[0].pixels.path, syntax_of(header)
    if syntax.is_compressed or syntax.is_deflated or not syntax.is_little_endian:
        raise ContourTrackError(f"{path.name} is a 3-D echo stored as {syntax.name}. Export it uncompressed.")
    shape = (len(frames) * slices, *frames[0].shape)
    check_shape(path, shape)
    raw = Raw(path, shape, stored_dtype(header), header.get_item("PixelData", keep_deferred=True).value_tell)
    raw.check_length()
    step = 10 * (private(header, 0x3001, "Philips3D", 0x03, "<d") or 0) or None  # from cm
    return [
        replace(_slice(frame, k), pixels=frame.pixels._replace(frame=t * slices + k, raw=raw), position=None, step=step)
        for t, frame in enumerate(frames)
        for k in range(slices)
    ]


def _slice(frame: DicomFrame, number: int) -> DicomFrame:
    return replace(frame, identity=(*frame.identity, number), slice_number=number)


def _refuse_hidden_planes(header: Any, frames: list[DicomFrame]) -> None:
    if "PixelData" not in header or syntax_of(header).is_encapsulated:
        return
    samples = len(frames) * header.Rows * header.Columns * header.get("SamplesPerPixel", 1)
    declared = math.ceil(samples * header.BitsAllocated / 16) * 2
    held = getattr(header.get_item("PixelData", keep_deferred=True), "length", 0)
    if held >= 2 * declared:
        raise ContourTrackError(
            f"{frames[0].pixels.path.name} holds {held // declared} times the pixels that its header declares, as a "
            "3-D echo without its private tags does. Export it again with them, or as NRRD."
        )
