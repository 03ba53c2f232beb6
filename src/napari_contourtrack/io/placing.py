"""Give a stack the places and dates that its files lack."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from numbers import Real
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.geo.fitting import best_fit
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.io.best_tracks import BestTrack, tracks_at
from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

_LEAST_POINTS = 3  # two fit almost any projection
_MOST_MISS = 0.005  # of the picture's longer side
_STEADY_HAND = 3.0  # pixels


def place(
    stack: Any,
    *,
    points: Sequence[Sequence[float]] | None = None,
    projection: str | None = None,
    times: Any = None,
    step: Any = None,
    centred_on: AnyPath | None = None,
    storm: str | None = None,
    pixel_km: float | None = None,
) -> Stack:
    """The stack with latitudes and longitudes, with dates, or with both. No pixel is read or changed.

    Args:
        stack: A `Stack`, or an array with its frames first.
        points: Three or more known places, far apart, each as (row, column, longitude, latitude).
        projection: That of the picture, as pyproj takes it. Without it, the one that fits best is chosen among a plain
            grid of degrees, Mercator's, the polar stereographic one and a geostationary satellite's view.
        times: A date in UTC for each frame; or the first one, with `step`; or a pattern that reads them from the
            names of the files, such as "IR%y%j%H%M".
        step: From one frame to the next, such as "30min" or "1h".
        centred_on: For frames that follow a storm, with north at the top: the file of its best track.
        storm: Its name or id, if that file has several at the time.
        pixel_km: The side of their pixels, unless the stack has a spacing.

    Raises:
        ContourTrackError: If the points fit no map, or something else in the input is wrong.
    """
    stack = stack if isinstance(stack, Stack) else Stack(stack)
    if len(getattr(stack.data, "shape", ())) not in (3, 4) or stack.geometry.timeline or stack.geometry.order[0]:
        raise ContourTrackError("Only frames of rows and columns can be placed. Give a stack with its frames first.")
    if points is not None and centred_on is not None:
        raise ContourTrackError(
            "Known points place a fixed picture, and a best track a moving one. Give one of the two."
        )
    for name, value, needs, given in (
        ("step", step, "times", times),
        ("projection", projection, "points", points),
        ("storm", storm, "centred_on", centred_on),
        ("pixel_km", pixel_km, "centred_on", centred_on),
    ):
        if value is not None and given is None:
            raise ContourTrackError("As given, ", Option(name), " does nothing. Give ", Option(needs), " too.")
    if times is not None:
        stack = with_times(stack, _dates(stack, times, step))
    if points is not None:
        return _on(stack, _through(points, projection, stack.data.shape[1:3]))
    if centred_on is not None:
        return _on(stack, _following(stack, centred_on, storm, pixel_km))
    return stack


def with_times(stack: Stack, times: np.ndarray) -> Stack:
    geometry = stack.geometry
    kinds, positions = (Kind.TIME, *geometry.kinds[1:]), (times, *geometry.positions[1:])
    return replace(stack, times=times, geometry=replace(geometry, kinds=kinds, positions=positions))


def _on(stack: Stack, geo: GeoGrid) -> Stack:
    """What the file said of lengths gives way to the map."""
    geometry = replace(stack.geometry, geo=geo, affine=None, positions=(stack.geometry.positions[0], None, None))
    return replace(stack, spacing=None, units=None, geometry=replace(geometry, nifti_forms=None))


def _dates(stack: Stack, times: Any, step: Any) -> np.ndarray:
    import pandas as pd

    count = stack.data.shape[0]
    if isinstance(times, str) and "%" in times:
        times = _in_names(stack, times)
    given = np.ravel(times).tolist() if np.asarray(times).dtype.kind != "M" else np.ravel(times)
    try:
        if np.asarray(times).dtype.kind in "biuf":
            raise ValueError
        dates = pd.to_datetime(given, format="ISO8601", utc=True).tz_localize(None)
    except (ValueError, TypeError):
        raise ContourTrackError(f"{some(given, 2)} is no date. Write it like 2017-09-05 06:00.") from None
    if step is not None and len(dates) == 1:
        dates = pd.date_range(dates[0], periods=count, freq=_duration(step))
    if len(dates) != count:
        raise ContourTrackError(
            f"The stack has {count} frames. Give a date for each, or the first and ", Option("step"), "."
        )
    if dates.hasnans or not (dates.is_monotonic_increasing and dates.is_unique):
        raise ContourTrackError("The dates do not rise from each frame to the next. Check them, and the frames' order.")
    return np.asarray(dates).astype("M8[ms]")


def _duration(step: Any) -> Any:
    import pandas as pd

    try:
        if (duration := pd.Timedelta(step)) >= pd.Timedelta("1ms"):  # a bare number would be nanoseconds
            return duration
    except (ValueError, TypeError):
        pass
    raise ContourTrackError("The value of ", Option("step"), f" cannot be {step!r}. Write it like 30min or 1h.")


def _in_names(stack: Stack, pattern: str) -> list[datetime]:
    files = stack.source.files if stack.source else ()
    if len(files) != stack.data.shape[0]:
        raise ContourTrackError("A pattern reads dates from the names of files, one for each frame. Give the dates.")
    dates = []
    for file in files:
        try:
            dates.append(datetime.strptime(file.stem, pattern.removesuffix(file.suffix)))
        except ValueError:
            raise ContourTrackError(
                f"The name {file.stem} does not fit the pattern {pattern}. Write %Y or %y for the year, %m and %d for "
                "month and day or %j for the day of the year, and %H and %M for hour and minute."
            ) from None
    return dates


def _through(points: Any, projection: str | None, shape: tuple[int, int]) -> GeoGrid:
    from pyproj.exceptions import ProjError

    try:
        known = np.array(points, float).reshape(len(points), 4)
    except (ValueError, TypeError):
        known = np.full((1, 4), np.nan)
    if not np.isfinite(known).all() or (np.abs(known[:, 3]) > 90).any():
        raise ContourTrackError(
            "A known point is four numbers: row, column, longitude and latitude. West and south are negative."
        )
    if len(np.unique(known, axis=0)) < _LEAST_POINTS or not np.ptp(known, axis=0).all():
        raise ContourTrackError("Give at least three known points, far apart, and not all in one row or column.")
    try:
        fit = best_fit(known[:, :2], known[:, 2:], projection)
    except ProjError:
        raise ContourTrackError(f"{projection!r} is no projection. Give an EPSG code, a PROJ string or WKT.") from None
    if fit.misses.max() > max(_MOST_MISS * max(shape), _STEADY_HAND) or not fit.scale.all():
        worst = int(fit.misses.argmax())
        raise ContourTrackError(
            f"The points fit no map: point {worst + 1} is {fit.misses[worst]:,.0f} pixels off. "
            "Check each, with west and south negative, or name the picture's ",
            Option("projection"),
            ".",
        )
    return fit.grid(shape)


def _following(stack: Stack, path: AnyPath, storm: str | None, pixel_km: float | None) -> GeoGrid:
    if stack.times is None or stack.times.dtype.kind != "M":
        raise ContourTrackError("A best track is followed by date, and the stack has none. Give ", Option("times"), ".")
    track = _chosen(tracks_at(as_path(path), stack.times), storm, as_path(path).name)
    if len(beyond := np.flatnonzero(np.isnan(track.places[:, 0]))):
        raise ContourTrackError(f"The best track of {track.name} does not reach frame {some(beyond)}. Leave those out.")
    sides = _pixel_sides(stack, pixel_km)
    rows, columns = ((np.arange(n) - (n - 1) / 2) * side for n, side in zip(stack.data.shape[1:3], sides, strict=True))
    return GeoGrid(columns[None, None], -rows[None, :, None], origins=track.places)


def _chosen(tracks: list[BestTrack], storm: str | None, file: str) -> BestTrack:
    named = [each for each in tracks if storm is None or str(storm).lower() in (each.name.lower(), each.id.lower())]
    if len(named) != 1:
        listed = some((each.name if each.name == each.id else f"{each.name} ({each.id})" for each in tracks), 20)
        raise ContourTrackError(f"At that time, {file} has {listed}. Choose one with ", Option("storm"), ".")
    return named[0]


def _pixel_sides(stack: Stack, pixel_km: Any) -> np.ndarray:
    if isinstance(pixel_km, Real) and 0 < float(pixel_km) < math.inf:
        return np.full(2, pixel_km, float)
    placement = placement_of(stack)
    if pixel_km is None and placement.unit in METRES and all(placement.known[1:]):
        return placement.pixel_sides * METRES[placement.unit] / 1000
    raise ContourTrackError("Give the side of a pixel in km as ", Option("pixel_km"), ". Digital Typhoon's is about 5.")
