"""Axes from labelled coordinates, as NetCDF's CF conventions and xarray have them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_contourtrack.model.axis import DEGREE, METRES, SECONDS, Axis, plain_unit, stack_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geogrid import GeoGrid
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

_KINDS = {
    **dict.fromkeys(["t", "time", "times", "valid_time"], Kind.TIME),
    **dict.fromkeys(["x", "y", "z", "depth", "height", "slice", "lat", "latitude", "lon", "longitude"], Kind.SPACE),
    **dict.fromkeys(["c", "channel", "channels", "band", "bands", "rgb"], Kind.CHANNEL),
}
# Any field may have one digit, and the time may stop at the hour, which xarray reads wrongly.
_SINCE = re.compile(
    r"(?P<unit>\w+)\s+since\s+(?P<year>\d{1,4})-(?P<month>\d\d?)-(?P<day>\d\d?)"
    r"(?:[T\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+-]?)(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Coordinate:
    name: str
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]

    @property
    def bearing(self) -> str | None:
        """Whether it holds "longitude" or "latitude"."""
        unit, names = str(self.attrs.get("units", "")).lower(), (self.name.lower(), self.attrs.get("standard_name"))
        for bearing, towards in (("longitude", "e(ast)?"), ("latitude", "n(orth)?")):
            named = (bearing in names or bearing[:3] in names) and (not unit or unit.startswith("deg"))
            if self.values.dtype.kind in "fiu" and (named or re.fullmatch(f"degrees?_?{towards}", unit)):
                return bearing
        return None


def stack_from_xarray(array: Any, channel_axis: int | None = None) -> Stack:
    """A DataArray as a stack, with its coordinates, times and units. It stays lazy if it was."""
    if channel_axis is not None:
        array = array.transpose(..., array.dims[channel_axis])
    dims = [str(dim) for dim in array.dims[: None if channel_axis is None else -1]]
    if len(dims) != 3:
        raise ContourTrackError(
            f"A stack has three axes beside its channels, but this array has {', '.join(dims) or 'none'}. "
            "Choose frames, rows and columns with `isel`, or name the `channel_axis`."
        )
    # xarray has no public way to say that it is still on disk, where `data` would read it all.
    if array.chunks is None and not getattr(array.variable, "_in_memory", False):
        array = array.chunk({array.dims[0]: 1})
    coordinates = [
        Coordinate(str(name), tuple(map(str, coordinate.dims)), coordinate.values, coordinate.attrs)
        for name, coordinate in array.coords.items()
    ]
    return stack_of(array.data, [axis_of(dim, coordinates) for dim in dims], geo=geo_of(dims, coordinates))


def axis_of(dim: str, coordinates: Sequence[Coordinate]) -> Axis:
    """What the name of a dimension, and the coordinate along it if there is one, say of it."""
    kind = _KINDS.get(dim.lower(), Kind.UNKNOWN)
    along = [c for c in coordinates if c.dims == (dim,) and (c.name == dim or c.bearing or times_of(c) is not None)]
    if not along:
        return Axis(dim, kind)
    coordinate = min(along, key=lambda c: c.name != dim)
    if (times := times_of(coordinate)) is not None:
        return Axis(dim, Kind.TIME, positions=times)
    if kind is Kind.TIME or coordinate.values.dtype.kind not in "fiu":
        return Axis(dim, kind)
    if coordinate.bearing:
        return Axis(dim, Kind.SPACE, unit=DEGREE, positions=_degrees(coordinate))
    unit = plain_unit(str(coordinate.attrs.get("units", "")))
    return Axis(dim, Kind.SPACE if unit in METRES else kind, unit=unit, positions=coordinate.values.astype(np.float64))


def geo_of(dims: Sequence[str], coordinates: Sequence[Coordinate]) -> GeoGrid | None:
    """Longitude and latitude with an axis for each of `dims`, if together they span the last two."""
    found = {c.bearing: c for c in coordinates if c.bearing and {*c.dims} <= {*dims} and {*c.dims} & {*dims[-2:]}}
    if len(found) < 2 or not {*dims[-2:]} <= {dim for c in found.values() for dim in c.dims}:
        return None

    def spread(coordinate: Coordinate) -> np.ndarray:
        degrees = _degrees(coordinate).transpose(np.argsort([dims.index(dim) for dim in coordinate.dims]))
        return degrees[tuple(slice(None) if dim in coordinate.dims else None for dim in dims)]

    return GeoGrid(spread(found["longitude"]), spread(found["latitude"]))


def times_of(coordinate: Coordinate) -> np.ndarray | None:
    """Dates, or seconds where the calendar is not ours or no date is given. None if it holds no times."""
    values, unit = coordinate.values, str(coordinate.attrs.get("units", "")).strip()
    if values.dtype.kind == "M":
        return values
    if values.dtype.kind == "m":
        return values / np.timedelta64(1, "s")
    if values.size and hasattr(first := values.flat[0], "calendar"):  # cftime's dates
        return np.reshape([(date - first).total_seconds() for date in values.flat], values.shape)
    since = _SINCE.fullmatch(unit)
    step = SECONDS.get(plain_unit(since["unit"] if since else unit))
    if step is None or values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        return None
    seconds = values.astype(np.float64) * step
    calendar = str(coordinate.attrs.get("calendar", "standard")).lower()
    if not since or calendar not in ("standard", "gregorian", "proleptic_gregorian"):
        return seconds
    year, month, day = (int(since[field]) for field in ("year", "month", "day"))
    start = np.datetime64(year - 1970, "Y") + np.timedelta64(month - 1, "M") + np.timedelta64(day - 1, "D")
    if calendar != "proleptic_gregorian" and start < np.datetime64("1582-10-15"):  # a Julian date
        march_year = year - (month < 3)
        start += np.timedelta64(march_year // 100 - march_year // 400 - 2, "D")
    hour, minute, second, zone_hours, zone_minutes = (
        float(since[field] or 0) for field in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    zone = (zone_hours * 3600 + zone_minutes * 60) * (-1 if since["sign"] == "-" else 1)
    return start + np.rint((seconds + hour * 3600 + minute * 60 + second - zone) * 1e3).astype("timedelta64[ms]")


def _degrees(coordinate: Coordinate) -> np.ndarray:
    degrees = coordinate.values.astype(np.float64)
    degrees[~(np.abs(degrees) <= 720)] = np.nan  # how undeclared fill values look
    known = degrees[np.isfinite(degrees)]
    if coordinate.bearing == "latitude" or not len(known):
        return degrees
    if degrees.ndim == 1 and len(known) == len(degrees):
        return np.unwrap(degrees, period=360)
    if any((np.abs(np.diff(degrees, axis=axis)) > 180).any() for axis in range(degrees.ndim)):
        middle = np.angle(np.exp(1j * np.radians(known)).mean(), deg=True)
        return degrees - 360 * np.round((degrees - middle) / 360)
    return degrees
