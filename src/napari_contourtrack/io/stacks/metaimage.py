"""ITK's MetaImage: .mha with its data attached, and .mhd with it in one file or in many beside it."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.sequence_times import sequence_axis
from napari_contourtrack.io.stacks.volume import (
    CHANNELS,
    Key,
    Planes,
    Read,
    Request,
    Volume,
    check_frame_size,
    check_shape,
)
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind

_TYPES = {"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8"}
_TYPES |= {f"U{name}": code.replace("i", "u") for name, code in _TYPES.items()} | {"FLOAT": "f4", "DOUBLE": "f8"}
_LONGEST_HEADER = 2**24


class _Header(dict[str, str]):
    """By keys in lower case."""

    def flag(self, *names: str, default: bool = False) -> bool:
        return next((self[name][:1] in "Tt1" for name in names if self.get(name)), default)

    def numbers(self, *names: str, default: np.ndarray) -> np.ndarray:
        name = next((name for name in names if self.get(name)), None)
        values = default if name is None else np.array(self[name].split(), np.float64)[: default.size]
        if values.size != default.size or not np.isfinite(values).all():
            raise ValueError(f"its {name} is not {default.size} numbers")
        return values.reshape(default.shape)


def describe(path: Path, request: Request) -> Volume:
    header, start = _header(path)
    count = int(header["ndims"])
    sizes = [int(size) for size in header["dimsize"].split()][:count]
    channels = int(header.get("elementnumberofchannels") or 1)
    if len(sizes) != count or count < 2:
        raise ValueError(f"its DimSize is not that of an image of {count} axes")
    shape = tuple(sizes[::-1]) if channels == 1 else (*sizes[::-1], channels)
    check_shape(path, shape)
    check_frame_size(path, sizes[:2])
    name = header["elementtype"].upper().removeprefix("MET_").removesuffix("_ARRAY")
    if name not in _TYPES:
        raise ContourTrackError(f"{path.name} holds values of type {header['elementtype']}. Save it with real numbers.")
    dtype = np.dtype((">" if header.flag("binarydatabyteordermsb", "elementbyteordermsb") else "<") + _TYPES[name])
    files = _files(path, header, start, sizes)
    leading = next((shape[:k] for k in range(count) if math.prod(shape[:k]) == len(files)), None)
    if leading is None:
        raise ContourTrackError(f"{path.name} lists {len(files)} files, which do not fill its shape. Export it again.")
    parts = [_part(file, header, start * (file == path), shape[len(leading) :], dtype) for file in files]
    read = Planes(partial(_read_part, parts), leading) if leading else parts[0]
    axes, affine = _axes(header, sizes)
    sequential = not leading and (header.flag("compresseddata") or not header.flag("binarydata", default=True))
    named = (*axes, CHANNELS)[: len(shape)]
    return Volume(path, named, shape, dtype, read, sequential=sequential, affine=affine, files=tuple(files))


def _header(path: Path) -> tuple[_Header, int]:
    """And where it ends: with the line that names the data."""
    header = _Header()
    with path.open("rb") as file:
        while "elementdatafile" not in header:
            line = file.readline(_LONGEST_HEADER)
            if line.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\r" in line.rstrip():
                raise ContourTrackError(
                    f"{path.name} is in UTF-16 or has old Macintosh line ends, which MetaImage does not allow. "
                    "Save it as plain UTF-8 text."
                )
            if not line or b"\0" in line or file.tell() > _LONGEST_HEADER:
                raise ValueError("its header has no ElementDataFile")
            key, *value = re.split("[=:]", _text(line), maxsplit=1)
            header[key.strip().lower()] = "".join(value).strip()
        if absent := [name for name in ("NDims", "DimSize", "ElementType") if name.lower() not in header]:
            raise ValueError(f"its header has no {absent[0]}")
        return header, file.tell()


def _text(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig")
    except UnicodeDecodeError:
        return line.decode("cp1252", "replace")


def _files(path: Path, header: _Header, start: int, sizes: Sequence[int]) -> list[Path]:
    named = header["elementdatafile"]
    if named.upper() == "LOCAL":
        return [path]
    if re.fullmatch(r"LIST(\s+\dD?)?", named, re.IGNORECASE):
        with path.open("rb") as file:
            file.seek(start)
            names = [line.strip() for line in _text(file.read(_LONGEST_HEADER)).splitlines() if line.strip()]
    elif pattern := re.fullmatch(r"([^%]*%\d{0,2}[di][^%]*?)((?:\s+-?\d+){0,3})", named):
        first, _, step = [*map(int, pattern[2].split()), 1, 1, 1][:3]
        names = [pattern[1] % (first + k * step) for k in range(sizes[-1])]
    else:
        names = [named]
    return [path.parent / name.replace("\\", "/") for name in names]


def _part(file: Path, header: _Header, start: int, shape: tuple[int, ...], dtype: np.dtype) -> Read:
    if not header.flag("binarydata", default=True):
        return partial(_read_text, file, start, shape, dtype)
    skipped, packed = int(header.get("headersize") or 0), header.flag("compresseddata")
    length, stated = file.stat().st_size, int(header.get("compresseddatasize") or 0)
    if skipped < 0:  # the data ends with the file
        start = max(length - ((stated or length) if packed else math.prod(shape) * dtype.itemsize), start)
    elif skipped:
        start = skipped
    raw = Raw(file, shape, dtype, 0, "zlib", start) if packed else Raw(file, shape, dtype, start)
    if not (packed and stated and start + stated == length):  # which spares unpacking it
        raw.check_length()
    return raw


def _axes(header: _Header, sizes: Sequence[int]) -> tuple[list[Axis], np.ndarray | None]:
    """A sequence has time as its last axis. Any other fourth axis is taken for time, of unknown pace."""
    count = len(sizes)
    steps = header.numbers("elementspacing", "elementsize", default=np.ones(count))
    origin = header.numbers("offset", "position", "origin", default=np.zeros(count))
    directions = header.numbers("transformmatrix", "rotation", "orientation", default=np.eye(count))
    time = sequence_axis(header, sizes[-1]) if count > 2 else None
    if time is None and count > 2 and header.get("kinds", "").lower().endswith(("list", "time")):
        time = Axis("t", Kind.TIME)
    if count == 2 or (time and count == 3):
        signed = steps * np.where(np.diag(directions) < 0, -1, 1)
        plane = [Axis.of_space("xy"[k], sizes[k], signed[k], "mm", origin[k]) for k in (1, 0)]
        return [time, *plane] if time else plane, None
    axes = [Axis(name, Kind.SPACE, step, "mm") for name, step in zip("xyz", steps, strict=False)]
    fourth = time if time and count == 4 else Axis("t", Kind.TIME, holds="steps of an unnamed fourth axis")
    axes += [fourth if k == 3 else Axis(f"axis{k}") for k in range(3, count)]
    affine = np.eye(4)
    affine[:3] = np.column_stack([*(directions[k, :3] * steps[k] for k in (2, 1, 0)), origin[:3]])
    return axes[::-1], LPS_TO_RAS @ affine if np.linalg.det(affine) else None


def _read_part(parts: Sequence[Read], number: int, key: Key) -> np.ndarray:
    return parts[number](key)


def _read_text(file: Path, start: int, shape: tuple[int, ...], dtype: np.dtype, key: Key) -> np.ndarray:
    words = file.read_bytes()[start:].split()[: math.prod(shape)]
    if len(words) < math.prod(shape):
        raise cut_short(file)
    return np.array(words).astype(dtype).reshape(shape)[key]
