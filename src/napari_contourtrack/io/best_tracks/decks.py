"""Best tracks with a fix on each line and no header: HURDAT2, and the decks of ATCF."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from napari_contourtrack.io.best_tracks.tables import degrees, encoding_of

if TYPE_CHECKING:
    import pandas as pd

_HURDAT_HEADER = re.compile(r"([A-Z]{2}\d{6}),\s*([^,]*?)\s*,\s*\d+[\s,]*")
_ATCF_START = re.compile(r"[A-Z]{2},\s*\d\d?,\s*\d{10},")
_ATCF_NAME = 27  # the field
_FIELDS = 28

Fix = tuple[int, str, str, str, str, str]  # line, id, name, time, longitude and latitude


def reader_of(first_lines: list[str]) -> Callable[[Path], pd.DataFrame] | None:
    first = next(filter(None, map(str.strip, first_lines)), "")
    return _read_hurdat if _HURDAT_HEADER.fullmatch(first) else _read_atcf if _ATCF_START.match(first) else None


def _read_hurdat(path: Path) -> pd.DataFrame:
    fixes, storm = list[Fix](), ("", "")
    for number, line, fields in _lines(path):
        if header := _HURDAT_HEADER.fullmatch(line):
            storm = header[1], header[2]
        else:
            day, hour, _, _, north, east = fields[:6]
            fixes.append((number, *storm, day + hour.zfill(4), east, north))
    return _table(fixes, per_degree=1)


def _read_atcf(path: Path) -> pd.DataFrame:
    """Of a deck of forecasts, the positions that they started from."""
    best, starts, years = list[Fix](), list[Fix](), dict[str, str]()
    for number, _, fields in _lines(path):
        basin, storm, hour, minute, technique, lead, north, east = fields[:8]
        # A storm keeps its number over New Year, and the next season uses that again.
        if not (basin + storm in years and hour[4:6] == "01" and years[basin + storm][4:6] == "12"):
            years[basin + storm] = hour
        key, name = basin + storm + years[basin + storm][:4], fields[_ATCF_NAME]
        if technique in ("BEST", ""):
            best.append((number, key, name, hour + minute.zfill(2), east, north))
        elif technique == "CARQ" and lead == "0":
            starts.append((number, key, name, hour + "00", east, north))
    return _table(best or starts, per_degree=10)


def _lines(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    for number, line in enumerate(path.read_text(encoding_of(path), errors="replace").splitlines(), 1):
        if line.strip(" ,\t\x1a"):
            yield number, line.strip(), [field.strip() for field in line.split(",")] + [""] * _FIELDS


def _table(fixes: list[Fix], per_degree: int) -> pd.DataFrame:
    import pandas as pd

    rows = pd.DataFrame(fixes, columns=["line", "id", "name", "time", "lon", "lat"]).set_index("line")
    for name, sides in ("lon", "EW"), ("lat", "NS"):
        rows[name] = degrees(rows[name], sides).where(rows[name].str.endswith(tuple(sides))) / per_degree
    return rows.assign(time=pd.to_datetime(rows["time"], format="%Y%m%d%H%M", errors="coerce"))
