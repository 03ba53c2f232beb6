"""Best tracks as tables with a header, such as IBTrACS CSV, also after a spreadsheet has saved them."""

from __future__ import annotations

import codecs
import csv
import re
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from napari_contourtrack.io.reading import possible_headers
from napari_contourtrack.model.errors import ContourTrackError

if TYPE_CHECKING:
    import pandas as pd

_CALENDAR = ("year", "month", "day", "hour")
# Each column's other names. The first that a file has counts.
_NAMES = {
    "id": ("sid", "track_id", "storm_id", "id"),
    "name": ("name", "storm_name", "storm"),
    "time": ("iso_time", "time", "datetime", "date_time", "time_utc"),
    "lon": ("lon", "longitude", "long", "lng"),
    "lat": ("lat", "latitude"),
    **{name: (name,) for name in (*_CALENDAR, "minute", "date", "track_type")},
}
_TITLE_LINES = 50
_YEAR_LAST = r"^(\d\d?)([/.-])(\d\d?)[/.-](\d{4})"
_LONGEST_STEP_DAYS = 5  # between a storm's fixes. With day and month exchanged, they lie a month apart.


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: dict[str, int]


def encoding_of(path: Path) -> str:
    with path.open("rb") as file:
        return "utf-16" if file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig"


def first_lines(path: Path) -> list[str]:
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        return [file.readline(2**16) for _ in range(_TITLE_LINES)]


def header_of(lines: list[str]) -> Header | None:
    for number, delimiter, cells in possible_headers(lines):
        names = [re.sub(r"[\s-]+", "_", cell) for cell in cells]
        places = {key: [names.index(name) for name in own if name in names] for key, own in _NAMES.items()}
        columns = {key: found[0] for key, found in places.items() if found}
        dated = "time" in columns or "date" in columns or columns.keys() >= {*_CALENDAR}
        if dated and columns.keys() >= {"lon", "lat"} and "shape_type" not in names:  # that is napari's
            return Header(number, delimiter, columns)
    return None


def read(path: Path) -> pd.DataFrame:
    import pandas as pd

    header = header_of(first_lines(path))
    assert header is not None
    with path.open(encoding=encoding_of(path), errors="replace") as file:
        for _ in range(header.line + 1):
            file.readline()
        reader, last = csv.reader(file, delimiter=header.delimiter, skipinitialspace=True), max(header.columns.values())
        cells = {}
        for row in reader:
            if any(row[: last + 1]) and not row[0].startswith("#"):
                line = header.line + 1 + reader.line_num
                cells[line] = [row[k].strip() if k < len(row) else "" for k in header.columns.values()]
    rows = pd.DataFrame(list(cells.values()), list(cells), list(header.columns), dtype=str)
    # IBTrACS has a row of units, and lists a spur of a storm as another.
    rows = rows[(rows["lat"] + rows["lon"]).str.contains(r"\d")]
    rows = rows[~rows["track_type"].str.contains("spur")] if "track_type" in rows else rows
    rows = rows.assign(name=rows.get("name", ""))
    rows = rows.assign(id=rows.get("id", rows["name"].replace("", path.stem)))
    times = _times(rows, path)
    if len(times) and times.isna().all():
        raise ContourTrackError(f"In {path.name}, line {rows.index[0]} has no date. Write them like 2017-09-05 06:00.")
    return rows.assign(time=times, lon=degrees(rows["lon"], "EW"), lat=degrees(rows["lat"], "NS"))


def degrees(texts: pd.Series, sides: str) -> pd.Series:
    """From "-55.0", "-55,0" or "55.0W"; NaN from anything else."""
    import pandas as pd

    parts = texts.str.replace("−", "-").str.upper().str.extract(rf"^([+-]?[\d.,]+(?:E[+-]\d+)?)\s*°?\s*([{sides}]?)$")
    numbers = pd.to_numeric(parts[0].str.replace(",", "."), errors="coerce").astype(float)
    return numbers.where(parts[1] != sides[1], -numbers.abs())


def _times(rows: pd.DataFrame, path: Path) -> pd.Series:
    import pandas as pd

    if all(name in rows for name in _CALENDAR):
        numbers = rows[[name for name in (*_CALENDAR, "minute") if name in rows]].apply(pd.to_numeric, errors="coerce")
        if (numbers["hour"] > 24).any():  # written as 0600
            numbers["hour"], numbers["minute"] = divmod(numbers["hour"], 100)
        return pd.to_datetime(numbers, errors="coerce")
    texts = rows["time"] if "time" in rows else rows["date"]
    if "date" in rows and (clock := rows.get("time", rows.get("hour"))) is not None and clock.str.len().max() <= 11:
        clock = clock.str.replace(r"^\d\d?$", r"\g<0>:00", regex=True).str.replace(
            r"^(\d\d?)(\d\d)$", r"\1:\2", regex=True
        )
        texts = rows["date"] + " " + clock
    texts = texts.str.replace(r"^(\d{8})(\d\d)(\d\d)?$", lambda t: f"{t[1]} {t[2]}:{t[3] or '00'}", regex=True)
    year_last = texts.str.extract(_YEAR_LAST)[1]
    if year_last.isna().all():
        return _parsed(texts)
    day_first, month_first = (
        _parsed(texts.str.replace(_YEAR_LAST, order, regex=True)) for order in (r"\4-\3-\1", r"\4-\1-\3")
    )
    if (year_last == ".").any() or day_first.equals(month_first):
        return day_first
    longest = pd.Timedelta(days=_LONGEST_STEP_DAYS)
    faults = [
        each.isna().sum() + (each.groupby(rows["id"]).diff().abs() > longest).sum() for each in (day_first, month_first)
    ]
    if faults[0] == faults[1]:
        raise ContourTrackError(
            f"In {path.name}, {texts.iloc[0]!r} on line {rows.index[0]} does not say which is day and which month. "
            "Write the dates like 2017-09-05 06:00."
        )
    return day_first if faults[0] < faults[1] else month_first


def _parsed(texts: pd.Series) -> pd.Series:
    """Dates that begin with the year, or name the month."""
    import pandas as pd

    times = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
    if (other := times.isna() & texts.str.match(r"\d{4}[/.-]|.*[A-Za-z]{3}.*\d{4}")).any():
        times = times.astype("M8[us, UTC]").fillna(
            pd.to_datetime(texts[other], format="mixed", utc=True, errors="coerce")
        )
    return times.dt.tz_localize(None)
