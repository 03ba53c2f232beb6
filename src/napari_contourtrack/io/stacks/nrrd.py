"""NRRD, with its data attached or beside it. The stack is in C order, so that a frame is a stored slice."""

from __future__ import annotations

from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import nrrd
import numpy as np

from napari_contourtrack.axes.axis import SECONDS, Axis, plain_unit
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.sequence_times import sequence_axis
from napari_contourtrack.io.stacks.volume import CHANNELS, Key, Request, Volume, check_shape
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind

_C_TYPES = {"char": "int8", "uchar": "uint8", "float": "float32", "int": "int32", "uint": "uint32"}
_LONGEST_MARK = 16
_PACKINGS = {"raw": None, "gzip": "gzip", "gz": "gzip", "bzip2": "bzip2", "bz2": "bzip2"}


def describe(path: Path, request: Request) -> Volume:
    with path.open("rb") as file:
        first = file.readline(_LONGEST_MARK)
        if first.startswith((BOM_UTF8, BOM_UTF16_LE, BOM_UTF16_BE)) or (
            first[:4] == b"NRRD" and b"\r" in first.rstrip()
        ):
            raise ContourTrackError(
                f"{path.name} has a byte-order mark or old Macintosh line ends, which NRRD does not allow. "
                "Save it as plain UTF-8 text."
            )
        file.seek(0)
        header = {key.replace(" ", ""): value for key, value in nrrd.read_header(file).items()}
        start = file.tell()
    shape = tuple(int(size) for size in header["sizes"][::-1])
    check_shape(path, shape)
    dtype, (axes, affine) = _dtype(header), _axes(header)
    data, start = (path.parent / header["datafile"], 0) if "datafile" in header else (path, start)
    if header["encoding"] not in _PACKINGS or header.get("lineskip") or header.get("byteskip"):
        read = partial(_read_whole, path)
        return Volume(path, axes, shape, dtype, read, sequential=True, affine=affine, files=(data,))
    packing = _PACKINGS[header["encoding"]]
    raw = Raw(data, shape, dtype, 0, packing, start) if packing else Raw(data, shape, dtype, start)
    volume = Volume(path, axes, shape, dtype, raw, sequential=packing is not None, affine=affine, files=(data,))
    raw.check_length()
    return volume


def _dtype(header: Mapping[str, Any]) -> np.dtype:
    name = header["type"].replace("unsigned ", "u").replace("signed ", "").removesuffix("_t").removesuffix(" int")
    dtype = np.dtype(_C_TYPES.get(name, name.replace(" ", "")))
    return dtype.newbyteorder(">" if header.get("endian") == "big" else "<")


def _axes(header: Mapping[str, Any]) -> tuple[tuple[Axis, ...], np.ndarray | None]:
    count = len(header["sizes"])
    kinds = [kind.lower() for kind in header.get("kinds", ["domain"] * count)]
    steps = np.array(header.get("spacings", [np.nan] * count), np.float64)
    units = header.get("units", [None] * count)
    labels = header.get("labels", [""] * count)
    directions = np.array(header.get("spacedirections", np.full((count, 3), np.nan)), np.float64)[:, :3]
    directed = np.isfinite(directions.sum(axis=1))
    spatial = [k for k in range(count) if kinds[k] in ("domain", "space", "???", "none")]
    spatial = ([k for k in spatial if directed[k]] or spatial)[:3]
    axes = []
    for k in range(count):
        if k in spatial and directed[k]:
            unit = header.get("spaceunits", [""])[0] or "mm"
            axes.append(Axis("xyz"[spatial.index(k)], Kind.SPACE, float(np.linalg.norm(directions[k])), unit))
        elif k in spatial:
            axes.append(Axis("xyz"[spatial.index(k)], Kind.SPACE, steps[k], units[k] or "mm"))
        elif kinds[k] in ("time", "list", "domain"):
            time = _time(header, k, steps[k], units[k])
            is_told = kinds[k] == "time" or time.positions is not None or labels[k].lower() in ("t", "time")
            unlisted = time if is_told else replace(time, holds="items of an unnamed list")
            axes.append(sequence_axis(header, header["sizes"][k]) or unlisted)
        else:
            axes.append(CHANNELS)
    if len(spatial) < 3 or directions.shape[1] < 3 or not directed[spatial].all():
        return tuple(axes[::-1]), None
    affine = np.eye(4)
    affine[:3] = np.column_stack([*directions[spatial[::-1]], np.nan_to_num(header.get("spaceorigin", [0] * 3))[:3]])
    return tuple(axes[::-1]), _to_ras(header.get("space", "")) @ affine


def _time(header: Mapping[str, Any], axis: int, step: float, unit: str | None) -> Axis:
    """3D Slicer lists the times of a sequence. ITK makes time a fourth direction of space."""
    count, directions = header["sizes"][axis], header.get("spacedirections", [])
    if np.shape(directions)[1:] == (4,) and len(header.get("spaceunits", ())) == 4:
        step, unit = directions[axis][3], header["spaceunits"][3]
    listed = str(header.get(f"axis{axis}indexvalues", "")).split()
    with suppress(ValueError):
        seconds = np.array(listed, np.float64) * SECONDS.get(plain_unit(unit), np.nan)
        if len(seconds) == count and (np.diff(seconds) > 0).all():
            return Axis("t", Kind.TIME, positions=seconds)
    return Axis.of_time(count, step, unit)


def _to_ras(space: str) -> np.ndarray:
    """A space that names no body sides counts as left-posterior-superior, as in ITK and 3D Slicer."""
    space = space.lower().removesuffix("-time")
    letters = "".join(word[:1] for word in space.split("-")) if "-" in space else space[:3]
    return np.diag({"ras": [1.0, 1, 1, 1], "las": [-1.0, 1, 1, 1]}.get(letters, [-1.0, -1, 1, 1]))


def _read_whole(path: Path, key: Key) -> np.ndarray:
    return nrrd.read(str(path), index_order="C")[0][key]
