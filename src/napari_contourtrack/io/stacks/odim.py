"""Weather radar in OPERA's ODIM HDF5, put into the CF conventions' terms."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from napari_contourtrack.geo.projection import projection_of, wkt_of
from napari_contourtrack.io.stacks.dataset import Variable, plain
from napari_contourtrack.io.stacks.volume import Key, Read

# What it means that a pixel was scanned and gave no echo. Of other quantities, such as a velocity, nothing is known.
_NO_ECHO = {
    **dict.fromkeys(["RATE", "URATE", "ACRR", "VIL", "HGHT"], 0.0),
    **dict.fromkeys(["DBZH", "DBZV", "DBZ", "TH", "TV"], -32.0),  # the foot of the usual scale
}


def is_odim(file: Any) -> bool:
    return str(plain(file.attrs).get("Conventions")).startswith("ODIM_H5")


def in_cf_terms(file: Any, variables: Sequence[Variable]) -> list[Variable]:
    translated = []
    for variable in variables:
        path = PurePosixPath(variable.name)
        if path.name != "data" or len(variable.shape) != 2:
            continue
        what, where = (_inherited(file, path, group) for group in ("what", "where"))
        is_quality = path.parent.name.startswith("quality")
        if is_quality:  # it has a scale of its own, or none
            what = _inherited(file[str(path.parent)], PurePosixPath(path.name), "what")
        translated += [
            replace(_measured(variable, what), offered=not is_quality),
            *_grid(path.parent, variable.shape, where),
        ]
    root = _inherited(file, PurePosixPath("data"), "what")
    with suppress(KeyError, ValueError):
        moment = datetime.strptime(root["date"] + root["time"], "%Y%m%d%H%M%S")
        translated.append(_listed("time", (), np.zeros(()), units=f"seconds since {moment}"))
    return translated


def _inherited(file: Any, path: PurePosixPath, group: str) -> dict[str, Any]:
    """What is said nearest to the data counts."""
    holders = (file.get(str(parent / group)) for parent in reversed(path.parents))
    merged = {
        name: np.ravel(value)[0] for holder in holders if holder is not None for name, value in holder.attrs.items()
    }
    return plain(merged)


def _measured(variable: Variable, what: Mapping[str, Any]) -> Variable:
    gain, offset, quantity = float(what.get("gain", 1)), float(what.get("offset", 0)), what.get("quantity")
    nodata, undetect = (float(what.get(name, np.nan)) for name in ("nodata", "undetect"))
    no_echo = _NO_ECHO.get(str(quantity), np.nan)
    if no_echo < 0 and undetect == 0 and variable.dtype.kind == "u":  # the foot of the file's own scale
        no_echo = min(offset, 0)
    read = partial(_values, variable.read, gain, offset, {undetect: no_echo, nodata: np.nan})
    dtype = np.promote_types(variable.dtype, np.float32)
    return replace(variable, dims=("y", "x"), dtype=dtype, attrs={}, read=read, alias=quantity)


def _values(read: Read, gain: float, offset: float, codes: Mapping[float, float], key: Key) -> np.ndarray:
    stored = read(key)
    values = stored * np.float64(gain) + offset
    for code, meaning in codes.items():
        values[stored == code] = meaning
    return values


def _grid(group: PurePosixPath, shape: tuple[int, ...], where: Mapping[str, Any]) -> Iterator[Variable]:
    """Nothing for a polar scan, whose rows are rays."""
    if "xscale" not in where or "yscale" not in where:
        return
    left, top, units = 0.0, 0.0, "m"
    if "projdef" in where:
        crs = wkt_of({"proj4": where["projdef"]})
        corner = next((name for name in ("UL", "LL") if f"{name}_lon" in where and f"{name}_lat" in where), None)
        yield _listed(str(group / "crs"), (), np.zeros(()), crs_wkt=crs if crs and corner else "")
        if crs and corner:
            projection, place = projection_of(crs), np.array([[where[f"{corner}_lon"], where[f"{corner}_lat"]]])
            units, factor = ("degrees", 1.0) if projection.in_degrees else ("m", projection.unit)
            left, top = projection.from_lonlat(place)[0] * factor
            top += shape[0] * where["yscale"] * (corner == "LL")
    yield _listed(str(group / "x"), ("x",), left + (np.arange(shape[1]) + 0.5) * where["xscale"], units=units)
    yield _listed(str(group / "y"), ("y",), top - (np.arange(shape[0]) + 0.5) * where["yscale"], units=units)


def _listed(name: str, dims: tuple[str, ...], values: np.ndarray, **attrs: Any) -> Variable:
    return Variable(name, dims, values.shape, values.dtype, attrs, values.__getitem__)
