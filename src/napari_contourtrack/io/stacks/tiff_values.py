"""What a TIFF's numbers stand for, by ImageJ's calibration or GDAL's scale and offset."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_contourtrack.io.stacks.values import Calibration
from napari_contourtrack.io.stacks.volume import Key, Read, Request

_SIGNED = (-32768.0, 1.0)  # the straight line by which ImageJ keeps signed 16 bits as unsigned
_NO_FUNCTION = 20
# By their numbers in ImageJ's CurveFitter and Calibration.
_CURVES: dict[int, Callable[..., np.ndarray]] = {
    **dict.fromkeys(range(4), lambda x, *factors: np.polynomial.polynomial.polyval(x, factors)),
    4: lambda x, a, b: a * np.exp(b * x),
    5: lambda x, a, b: a * x**b,
    6: lambda x, a, b: a * np.log(b * np.maximum(x, 0.5)),
    7: lambda x, a, b, c, d: d + (a - d) / (1 + (x / c) ** b),
    11: lambda x, a, b, c: a * np.exp(-b * x) + c,
    21: lambda x: np.log10(255 / np.maximum(255 - x, 0.5)),  # uncalibrated optical density
}


def calibrated(
    path: Path, tiff: Any, page: Any, letters: str, read: Read, stored: np.dtype, request: Request
) -> tuple[np.dtype, Read]:
    imagej = tiff.imagej_metadata or {}
    if imagej.get("cf", _NO_FUNCTION) != _NO_FUNCTION and stored.kind == "u" and stored.itemsize <= 2:
        table = None if request.uncalibrated else _imagej_table(path, imagej, stored, request.labels)
        return (stored, read) if table is None else (table.dtype, partial(_looked_up, read, table))
    nodata = page.tags.valueof("GDAL_NODATA")
    missing = () if nodata is None else (float(nodata),)
    lines = [(1.0, 0.0)] if request.uncalibrated or request.labels else _gdal_lines(page)
    if len(set(lines)) == 1 or "S" not in letters:
        return Calibration(*lines[0], missing).applied(read, stored)
    bands = [Calibration(*line, missing).applied(read, stored)[1] for line in lines]
    return np.promote_types(stored, np.float32), partial(_by_band, bands, letters.index("S"))


def _imagej_table(path: Path, imagej: Mapping[str, Any], stored: np.dtype, labels: bool) -> np.ndarray | None:
    """The value of every number that the type can hold."""
    function, numbers = imagej["cf"], np.arange(256**stored.itemsize)
    factors = tuple(float(imagej[f"c{k}"]) for k in range(5) if f"c{k}" in imagej)
    if function == 0 and factors == _SIGNED:
        return (numbers + _SIGNED[0]).astype(np.int16)
    if labels:
        return None
    try:
        with np.errstate(all="ignore"):
            return _CURVES[function](numbers.astype(np.float64), *factors).astype(np.float32)
    except (KeyError, IndexError, TypeError):
        warnings.warn(
            f"{path.name} has a calibration of ImageJ's that is not known here, so its values are as stored. "
            "To apply it, convert the image to 32 bits in ImageJ.",
            stacklevel=2,
        )
        return None


def _gdal_lines(page: Any) -> list[tuple[float, float]]:
    """The scale and the offset of each band."""
    text = page.tags.valueof("GDAL_METADATA")
    items = ElementTree.fromstring(text).findall("Item[@role]") if text else []
    found = {(item.get("role"), int(item.get("sample", 0))): item.text for item in items}
    bands = range(page.samplesperpixel)
    return [(float(found.get(("scale", k)) or 1), float(found.get(("offset", k)) or 0)) for k in bands]


def _looked_up(read: Read, table: np.ndarray, key: Key) -> np.ndarray:
    return table[read(key)]


def _by_band(bands: Sequence[Read], axis: int, key: Key) -> np.ndarray:
    wanted = range(key[axis].start, key[axis].stop)
    return np.concatenate([bands[k]((*key[:axis], slice(k, k + 1), *key[axis + 1 :])) for k in wanted], axis)
