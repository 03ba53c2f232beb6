"""Times in spellings that files use and xarray does not know, put into those that it does."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_SINCE = re.compile(r"\s*(?P<unit>\w+?)s?\s+(?:since|after|from)\s+(?P<origin>.*)", re.IGNORECASE)
_ORIGINS = {
    r"(\d{4})[/.](\d\d?)[/.](\d\d?)": r"\1-\2-\3",
    r"(\d{4})(\d\d)(\d\d)[T ]?(\d\d)(\d\d)(\d\d)\b": r"\1-\2-\3 \4:\5:\6",
    r"(\d{4})(\d\d)(\d\d)(?!\d)": r"\1-\2-\3",
    r"(\d{4})\s*$": r"\1-1-1",
}
_YEAR = 365.242198781  # days, by UDUNITS
_DAYS = {"week": 7.0, "month": _YEAR / 12, "year": _YEAR}
_DAYS_A_YEAR = {"360_day": 360, "365_day": 365, "noleap": 365, "366_day": 366, "all_leap": 366}
_ABSOLUTE = "day as %Y%m%d.%f"  # CDO's


def as_text(values: np.ndarray) -> np.ndarray:
    """Any kind of string as plain bytes, without the Z that stands for UTC."""
    texts = [each if isinstance(each, bytes) else str(each).encode() for each in values.flat]
    return np.array([text.strip().removesuffix(b"Z") for text in texts], "S").reshape(values.shape)


def in_usual_units(values: np.ndarray, attrs: Mapping[str, Any]) -> tuple[np.ndarray, Mapping[str, Any]]:
    """A coordinate that holds no such times comes back as it is."""
    units, calendar = str(attrs.get("units", "")), str(attrs.get("calendar", "standard")).lower()
    if units.strip() == _ABSOLUTE:
        return _from_absolute(values, attrs, calendar)
    if not (since := _SINCE.fullmatch(units)):
        return values, attrs
    unit, origin = since["unit"].lower(), since["origin"]
    for pattern, usual in _ORIGINS.items():
        origin = re.sub(f"^{pattern}", usual, origin)
    if unit not in _DAYS:
        return values, {**attrs, "units": f"{units.split()[0]} since {origin}"}
    days = _DAYS[unit] * (1 if unit == "week" else _DAYS_A_YEAR.get(calendar, _YEAR) / _YEAR)
    return values * np.float64(round(days, 9)), {**attrs, "units": f"days since {origin}"}


def _from_absolute(values: np.ndarray, attrs: Mapping[str, Any], calendar: str) -> tuple[np.ndarray, Mapping[str, Any]]:
    import cftime

    units = "seconds since 1970-01-01"
    try:
        days = [cftime.datetime(n // 10**4, n // 100 % 100, n % 100, calendar=calendar) for n in map(int, values.flat)]
        midnights = np.reshape(cftime.date2num(days, units, calendar), values.shape)
    except (ValueError, OverflowError):
        return values, attrs
    return midnights + np.round(values % 1 * 86400), {**attrs, "units": units}
