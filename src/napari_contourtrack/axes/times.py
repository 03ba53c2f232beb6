"""Times from a CF coordinate, decoded by xarray and cftime."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from napari_contourtrack.axes.axis import SECONDS, plain_unit

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_UNIT_NAMES = {
    "ns": "nanosecond",
    "µs": "microsecond",
    "ms": "millisecond",
    "s": "second",
    "min": "minute",
    "h": "hour",
}
# UDUNITS lets any field have one digit and the time stop at the hour, which xarray and cftime drop without a word.
_SINCE = re.compile(
    r"(?P<unit>\w+)\s+since\s+(?P<year>\d{1,4})-(?P<month>\d\d?)(?:-(?P<day>\d\d?))?"
    r"(?:[T_\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?)(?P<fraction>\.\d*)?)?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[+-]?)(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)


class Times(NamedTuple):
    """Dates; or seconds since `epoch`, which is itself in seconds since 1970 by the file's calendar."""

    values: np.ndarray
    epoch: float | None = None


def times_in(values: np.ndarray, attrs: Mapping[str, Any]) -> Times | None:
    """Dates, or seconds where the calendar is not ours or no date is given. None if these are no times."""
    if not values.size:
        return None
    if values.dtype.kind == "M":
        return Times(values)
    if values.dtype.kind == "m":
        return Times(values / np.timedelta64(1, "s"), 0.0)
    if hasattr(first := values.flat[0], "calendar"):  # cftime's dates
        return _since(values, first)
    if values.dtype.kind == "S":
        return _written(values)
    if values.dtype.kind not in "fiu" or not np.isfinite(values).all():
        return None
    unit = str(attrs.get("units", "")).strip()
    if since := _SINCE.fullmatch(unit):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            return _decoded(values, _in_full(since), str(attrs.get("calendar", "standard")).lower())
    step = SECONDS.get(plain_unit(since["unit"] if since else unit))
    return None if step is None else Times(values.astype(np.float64) * step, 0.0)


def _in_full(since: re.Match[str]) -> str:
    unit, field = plain_unit(since["unit"]), {name: text or "" for name, text in since.groupdict().items()}
    date = "{year:0>4}-{month:0>2}-".format(**field) + (field["day"] or "1").zfill(2)
    time = "{hour:0>2}:{minute:0>2}:{second:0>2}".format(**field) + field["fraction"].rstrip("0").rstrip(".")
    zone = (field["sign"] or "+") + "{zone_hours:0>2}:{zone_minutes:0>2}".format(**field) if field["zone_hours"] else ""
    return f"{_UNIT_NAMES.get(unit, unit).removesuffix('s')}s since {date} {time}{zone}"


def _decoded(values: np.ndarray, unit: str, calendar: str) -> Times:
    import cftime
    import xarray as xr

    numbers = values.ravel().astype(np.float64 if values.dtype.kind == "f" else np.int64)
    if calendar not in _REAL_CALENDARS:
        return _since(
            cftime.num2date(numbers, unit, calendar).reshape(values.shape), cftime.num2date(0, unit, calendar)
        )
    coded = xr.Variable("time", numbers, {"units": unit, "calendar": calendar})
    dates = xr.coders.CFDatetimeCoder().decode(coded).values
    if dates.dtype.kind != "M":  # beyond the years that nanoseconds span
        dates = np.array([date.change_calendar("proleptic_gregorian").isoformat() for date in dates], "M8[us]")
    # A fraction of a day is seldom exact in binary, and would put an hourly frame at 00:59:59.9999.
    noise = float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0.0
    return Times(_rounded(dates, 2e9 * noise * SECONDS[plain_unit(unit.split()[0])]).reshape(values.shape))


def _rounded(dates: np.ndarray, noise: float) -> np.ndarray:
    """In the coarsest unit, up to milliseconds, that moves no date by more than `noise` nanoseconds."""
    for unit, half in (("ms", np.timedelta64(500, "us")), ("us", np.timedelta64(500, "ns"))):
        if np.datetime_data(dates.dtype)[0] == unit:
            break
        coarse = (dates + half).astype(f"M8[{unit}]")
        if np.abs((coarse - dates) / np.timedelta64(1, "ns")).max() <= noise:
            return coarse
    return dates


def _since(dates: np.ndarray, origin: Any) -> Times:
    seconds = np.reshape([(date - origin).total_seconds() for date in dates.flat], dates.shape)
    start = origin.replace(year=1970, month=1, day=1, hour=0, minute=0, second=0, microsecond=0)
    return Times(seconds, (origin - start).total_seconds())


def _written(texts: np.ndarray) -> Times | None:
    """WRF writes its times as 2005-08-28_12:00:00."""
    try:
        dates = np.char.replace(texts.astype(str), "_", "T").astype("M8[ms]")
    except ValueError:
        return None
    return None if np.isnat(dates).any() or not np.char.count(texts, b"-").all() else Times(dates)
