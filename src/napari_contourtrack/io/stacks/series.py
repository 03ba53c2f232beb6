"""From a path to volumes through time."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.arrange import arrange, fixed_axes, instances_along
from napari_contourtrack.io.stacks.lazy import lazy
from napari_contourtrack.io.stacks.opening import absolute, open_volume, with_source
from napari_contourtrack.io.stacks.volume import Request, Volume
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.series import Series
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.model.wording import by, some


def open_series(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    series: str | int | None = None,
    fix: Mapping[str, int] | None = None,
    files: Sequence[str] | None = None,
) -> Series:
    """Open volumes through time, lazily, as (time, slice, row, column) with their spacing, times and geometry.

    The arguments are those of `open_stack`. `fix` is for any axis beside these four, such as that of the channels.

    Raises:
        ContourTrackError: The file is damaged or has no two such axes, or an option is needed to choose.
    """
    if not isinstance(fix, Mapping | None):
        raise ContourTrackError(f'`fix` gives an index by axis name, not {fix!r}. Write it like {{"c": 0}}.')
    location, request = absolute(path), Request(variable, series)
    return series_of(open_volume(location, request, files), request, fix or {}, files, location)


def open_uncalibrated_series(path: Path, options: Mapping[str, Any]) -> Series:
    """As `open_uncalibrated` for a stack."""
    request, files = Request(options.get("variable"), options.get("series"), uncalibrated=True), options.get("files")
    return series_of(open_volume(absolute(path), request, files), request, options.get("fix", {}), files, path)


def holds_series(path: Path) -> bool:
    """Whether it has both slices and times."""
    return series_axes(open_volume(absolute(path), Request(None, None)), {}) is not None


def series_axes(volume: Volume, fix: Mapping[str, int]) -> tuple[int, int] | None:
    """Those of time and of the slices, if it has both. Unnamed axes count as time first."""
    fixed = fixed_axes(volume, fix)
    runs = [axis for axis in volume.runs if axis not in fixed]
    if len(runs) < 2:
        return None
    axes = volume.axes
    along = max(runs, key=lambda k: (axes[k].kind is Kind.SPACE, axes[k].kind is not Kind.TIME, not axes[k].holds, k))
    return max((k for k in runs if k != along), key=lambda k: (axes[k].kind is Kind.TIME, not axes[k].holds, k)), along


def _warn_of_guesses(name: str, time: Axis, slices: Axis) -> None:
    roles = (time, Kind.TIME, "the times"), (slices, Kind.SPACE, "the slices of a volume")
    guesses = [
        f"its {axis.holds or f'axis {axis.name}'} for {role}"
        for axis, kind, role in roles
        if axis.holds or axis.kind is not kind
    ]
    if guesses:
        warnings.warn(
            Message(
                f"{name} does not say that it holds slices through time. Opening it took {' and '.join(guesses)}. ",
                "If that is wrong, open it as a stack, and choose one index with ",
                Option("fix"),
                ".",
            ),
            stacklevel=4,
        )


def series_of(
    volume: Volume, request: Request, fix: Mapping[str, int], files: Sequence[str] | None, location: os.PathLike[str]
) -> Series:
    name = absolute(location).name
    if (axes := series_axes(volume, fix)) is None:
        raise ContourTrackError(
            f"{name} has shape {by(volume.shape)}, so it does not hold several slices at several times. "
            "Open it as a stack."
        )
    time = volume.axes[axes[0]]
    _warn_of_guesses(name, time, volume.axes[axes[1]])
    fixed = fixed_axes(volume, fix)
    if assumed := {volume.axes[axis].name: 0 for axis in volume.runs if axis not in (*axes, *fixed)}:
        opened = some(f"{axis} = 0" for axis in assumed)
        message = Message(f"{name} has further axes. It was opened at {opened}; choose with ", Option("fix"), ".")
        warnings.warn(message, stacklevel=3)
    fix = {axis: int(index) for axis, index in fix.items()} | assumed
    first = with_source(arrange(volume, {**fix, time.name: 0})[0], absolute(location), request, fix, files)
    rest = [*volume.plane, *([volume.channels] if first.data.ndim == 4 else [])]
    # The first axis is the one that is read in blocks: in the order of a packed file, or else as slices are stored.
    in_order = volume.sequential and axes[0] < axes[1]
    data = lazy(volume, [*axes, *rest], fixed) if in_order else lazy(volume, [*axes[::-1], *rest], fixed).swapaxes(0, 1)

    times, own = time.positions if time.kind is Kind.TIME else None, volume.slice_times
    slice_times = np.array(own) if times is not None and own and all(each is not None for each in own) else None
    timeline = Timeline(data.shape[0], data.shape[1], times, slice_times, time.name)
    source = first.source and replace(first.source, instances=instances_along(volume, axes, fixed))
    return Series(data, first.spacing, first.units, times, replace(first.geometry, timeline=timeline), source)
