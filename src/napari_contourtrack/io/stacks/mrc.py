"""MRC, as electron microscopes and IMOD write it: a volume, a series of images, or a series of volumes."""

from __future__ import annotations

import struct
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.raw import Raw, is_gzip
from napari_contourtrack.io.stacks.volume import CHANNELS, Key, Request, Volume, check_shape
from napari_contourtrack.model.errors import ContourTrackError

_HEADER_BYTES = 1024
_BYTES, _COLOUR, _FOUR_BITS = 0, 16, 101  # modes
_IMOD_AT, _IMOD_STAMP = 152, 1146047817
_SIGNED_BYTES, _STANDARD_ORIGIN = 1, 4  # IMOD's flags
_VOLUME_SERIES = range(401, 631)  # space groups
_NM_IN_ANGSTROM = 0.1


def describe(path: Path, request: Request) -> Volume:
    # Permissive, since many microscopes leave out the map's ID or the machine's stamp.
    with warnings.catch_warnings(action="ignore"), mrcfile.open(path, header_only=True, permissive=True) as file:
        header = file.header.copy()
    stamp, flags = struct.unpack_from(f"{header.mode.dtype.str[0]}ii", header.tobytes(), _IMOD_AT)
    imod = flags if stamp == _IMOD_STAMP else None
    dtype = _dtype(path, header, imod)
    shape: tuple[int, ...] = (int(header.nz), int(header.ny), int(header.nx))
    check_shape(path, shape)
    axes = _axes(path, header, imod)
    if int(header.ispg) in _VOLUME_SERIES and 0 < (depth := int(header.mz)) < shape[0] and not shape[0] % depth:
        shape = (shape[0] // depth, depth, *shape[1:])
        axes = [Axis("volume"), *axes]
    elif shape[0] == 1:
        shape, axes = shape[1:], axes[1:]
    if header.mode == _COLOUR:
        shape, axes = (*shape, 3), [*axes, CHANNELS]
    raw = Raw(path, shape, dtype, _HEADER_BYTES + int(header.nsymbt), "gzip" if is_gzip(path) else None)
    volume = Volume(path, tuple(axes), shape, dtype, raw, sequential=raw.packing is not None)
    raw.check_length()
    # IMOD stores signed bytes less 128, so that a mask's background is -128. Other programs store 0 as 0.
    if request.labels and dtype == np.int8 and np.median(raw((slice(0, 1), *(slice(0, n) for n in shape[1:])))) < 0:
        return replace(volume, dtype=np.dtype(np.uint8), read=partial(_read_from_0, raw))
    return volume


def _read_from_0(raw: Raw, key: Key) -> np.ndarray:
    return (raw(key).astype(np.int16) + 128).astype(np.uint8)


def _dtype(path: Path, header: Any, imod: int | None) -> np.dtype:
    if header.mode == _FOUR_BITS:
        raise ContourTrackError(f"{path.name} holds 4-bit counts. Convert it with IMOD's `newstack -mode 0`.")
    # Bytes are signed by the standard of 2014. IMOD says which they are, and older files show it by their maximum.
    unsigned = header.dmax > 127 if imod is None else not imod & _SIGNED_BYTES
    if header.mode == _COLOUR or (header.mode == _BYTES and unsigned):
        return np.dtype(np.uint8)
    return np.dtype(mrcfile.utils.data_dtype_from_header(header))


def _axes(path: Path, header: Any, imod: int | None) -> list[Axis]:
    """The header says along which of x, y and z the sections, rows and columns run."""
    order = [int(header.maps) - 1, int(header.mapr) - 1, int(header.mapc) - 1]
    order = order if sorted(order) == [0, 1, 2] else [2, 1, 0]
    samples = np.array([header.mx, header.my, header.mz], np.float64)
    steps = np.array(header.cella.tolist()) / np.where(samples > 0, samples, np.nan) * _NM_IN_ANGSTROM
    origin = np.array(header.origin.tolist()) * _NM_IN_ANGSTROM * (1 if imod is None or imod & _STANDARD_ORIGIN else -1)
    depth = int(header.mz) if int(header.ispg) in _VOLUME_SERIES and not header.nz % max(header.mz, 1) else 0
    counts = (depth or int(header.nz), int(header.ny), int(header.nx))
    axes = []
    for k, count, first in zip(order, counts, (header.nzstart, header.nystart, header.nxstart), strict=True):
        start = origin[k] if origin.any() else first * steps[k]
        axes.append(Axis.of_space("xyz"[k], count, float(steps[k]), "nm", float(start)))
    # Tilts, or the frames of a movie, are no slices.
    if path.suffix.lower() in (".mrcs", ".st", ".ali") or (header.ispg == 0 and header.mz == 1):
        axes[0] = Axis("frame")
    return axes
