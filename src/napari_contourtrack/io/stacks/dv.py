"""DeltaVision's DV, by the package mrc."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from mrc import DVFile

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.volume import CHANNELS, Request, Volume, check_shape
from napari_contourtrack.model.geometry import Kind

_HEADER_BYTES = 1024
_SEVERAL_POSITIONS = 20  # an image type, whose stage positions are stored as if they were times


def describe(path: Path, request: Request) -> Volume:
    with DVFile(path) as file:
        header, sizes, dtype = file.hdr, file.sizes, file.dtype
        check_shape(path, file.shape)
        axes = {"T": _time(path, file), "C": CHANNELS}
        for letter, step in zip("XYZ", file.voxel_size, strict=True):
            axes[letter] = Axis(letter.lower(), Kind.SPACE, float(f"{step:.7g}"), "µm")
    if header.img_type == _SEVERAL_POSITIONS:
        axes["T"] = Axis("position", holds="stage positions")
    sizes = {letter: size for letter, size in sizes.items() if size > 1 or letter in "YX"}
    raw = Raw(path, tuple(sizes.values()), dtype, _HEADER_BYTES + header.ext_hdr_len)
    return Volume(path, tuple(axes[letter] for letter in sizes), raw.shape, dtype, raw)


def _time(path: Path, file: Any) -> Axis:
    """When the first plane of each time was taken. mrc's own reading of these knows one layout and byte order."""
    header, axis = file.hdr, Axis("t", Kind.TIME)
    fields = header.n_ints + header.n_floats  # that each plane has
    if header.n_floats < 2 or header.ext_hdr_len < 4 * fields * header.n_sections:
        return axis
    order = "<" if np.fromfile(path, "<i4", 1)[0] == header.width else ">"
    planes = np.frombuffer(file.ext_hdr.buffer, f"{order}f4", fields * math.prod(file.shape[:3]))
    planes = planes.reshape(*file.shape[:3], fields)
    seconds = np.moveaxis(planes, file.axes.index("T"), 0)[:, 0, 0, header.n_ints + 1].astype(float)
    return replace(axis, positions=seconds - seconds[0]) if (np.diff(seconds) > 0).all() else axis
