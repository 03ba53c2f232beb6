"""Agencies' best tracks, laid on the times of a stack. A module per format reads the fixes."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from napari_contourtrack.io.best_tracks import decks, netcdf, tables
from napari_contourtrack.io.reading import reading
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

if TYPE_CHECKING:
    import pandas as pd  # imported where it is used, since every run loads this module

FORMATS = "IBTrACS as CSV or NetCDF, HURDAT2, ATCF, or a CSV with times, lat and lon"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_UNNAMED = ("", "NOT_NAMED", "UNNAMED")


@dataclass(frozen=True, eq=False)
class BestTrack:
    """`places` is the (longitude, latitude) at the time of each frame of a stack; NaN beyond the storm's life."""

    id: str
    name: str
    places: np.ndarray


def is_best_track(path: Path) -> bool:
    with suppress(OSError, ValueError):
        return path.suffix.lower() in (*_TEXT_SUFFIXES, ".nc") and _reader_of(path) is not None
    return False


def read_best_tracks(path: Path, stack: Stack) -> list[BestTrack]:
    """The storms of the file that were alive during the stack."""
    if stack.geo is None or stack.times is None or stack.times.dtype.kind != "M":
        lacking = "latitudes and longitudes" if stack.geo is None else "dates"
        raise ContourTrackError(
            f"A best track is laid on a stack by place and date, and this one has no {lacking}. "
            "Open files that hold both, such as CF NetCDF, or place the stack on the map first."
        )
    return tracks_at(path, stack.times)


def tracks_at(path: Path, dates: np.ndarray) -> list[BestTrack]:
    """The storms of the file that were alive during these dates."""
    with reading(path, "a best track"):
        if (read := _reader_of(path)) is None:
            raise ContourTrackError(f"{path.name} is not a best track. Give {FORMATS}.")
        fixes = read(path)
        sound = (fixes["lat"].abs() <= 90) & (fixes["lon"].abs() <= 720) & fixes["time"].notna()
        if len(fixes) and not sound.iloc[-1]:
            raise ValueError(f"its last fix, on line {fixes.index[-1]}, has no time or position")
    times = fixes.groupby("id", sort=False)["time"]
    alive = (times.transform("min") <= dates.max()) & (times.transform("max") >= dates.min())
    if len(mistyped := fixes.index[alive & ~sound]):
        warnings.warn(
            f"{path.name} has fixes with an unreadable time or position. They are left out. See line {some(mistyped)}.",
            stacklevel=2,
        )
    tracks = [_at(dates, str(key), own, path) for key, own in fixes[alive & sound].groupby("id", sort=False)]
    if not tracks:
        first, last = np.datetime_as_string(np.sort(dates)[[0, -1]], "m")
        raise ContourTrackError(f"{path.name} has no storm between {first} and {last}. Give the file for that season.")
    return tracks


def _reader_of(path: Path) -> Callable[[Path], pd.DataFrame] | None:
    """A reader gives a row per fix, by its line: `id`, `name`, `time`, `lon` and `lat`. What is mistyped is missing."""
    if netcdf.is_netcdf(path):
        return netcdf.read if netcdf.holds_tracks(path) else None
    lines = tables.first_lines(path)
    return decks.reader_of(lines) or (tables.read if tables.header_of(lines) else None)


def _at(dates: np.ndarray, key: str, fixes: pd.DataFrame, path: Path) -> BestTrack:
    fixes = fixes.drop_duplicates(["time", "lon", "lat"]).sort_values("time")
    if len(twice := fixes.index[fixes["time"].duplicated()]):
        raise ContourTrackError(
            f"In {path.name}, line {twice[0]} puts a storm in a second place at one time. "
            "Give each storm its own value in a column track_id."
        )
    known, name = _seconds(fixes["time"].to_numpy()), str(fixes["name"].iloc[-1]).strip()
    degrees = np.unwrap(fixes["lon"].to_numpy(), period=360), fixes["lat"].to_numpy()
    places = np.column_stack([np.interp(_seconds(dates), known, along, np.nan, np.nan) for along in degrees])
    return BestTrack(key, key if name in _UNNAMED else name.title() if name.isupper() else name, places)


def _seconds(dates: np.ndarray) -> np.ndarray:
    return dates.astype("M8[ms]").astype(np.int64) / 1000
