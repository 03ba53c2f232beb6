"""Volumes through time on the command line."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from napari_contourtrack.cli import messages
from napari_contourtrack.cli.messages import number, shown_unit, with_range
from napari_contourtrack.cli.options import Options
from napari_contourtrack.io.outlines.series import outlines_by_time
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.opening import absolute, open_volume
from napari_contourtrack.io.stacks.series import open_series, series_axes
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.measures.volumes import headline_unit
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.heart import PARTS
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.series import as_frames
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.series_result import SeriesResult


def open_for(path: Path, options: Options) -> Stack:
    """As volumes through time if the options ask for that. The preset cine does, of a file that has both axes."""
    given = options.for_open_stack()
    asked = options.volumes or options.time is not None
    if not asked and traits_of(options.preset).cycle:
        volume = open_volume(absolute(path), Request(given["variable"], given["series"]))
        asked = series_axes(volume, given["fix"] or {}) is not None
    if not asked:
        return open_stack(path, **given)
    if options.axis or options.frames:
        raise ContourTrackError("Volumes are tracked whole, through slices and time. Leave --axis and --frames out.")
    return as_frames(open_series(path, **given))


def keyframes_in(files: Sequence[Path], stack: Stack, options: Options) -> dict[int, Outlines]:
    found: dict[int, Outlines] = {}
    for file in files:
        outlines = outlines_by_time(file, stack, options.time, options.frame)
        if twice := found.keys() & outlines.keys():
            raise ContourTrackError(f"{file.name} and another file both hold outlines for time {min(twice)}. Keep one.")
        found |= outlines
    return found


def summary(result: Result) -> Iterator[str]:
    """A line for each chamber of a heart, and for each other object."""
    if not isinstance(result, SeriesResult):
        yield from messages.volumes(result)
        if result._project.traits.cycle:
            yield from messages.beats(result)
        return
    volumes, function = result.volumes, result.cardiac_function
    unit = headline_unit(volumes)
    shown = shown_unit(unit)
    parts = {obj: f" ({part.replace('_', ' ')})" for part, obj in result.heart.items() if part in PARTS}
    for row in function.to_dict("records"):
        if math.isnan(row["ejection_fraction_percent"]):
            yield f"Object {row['object']} has no ejection fraction, since it was not followed through the beat."
            continue
        full, least, stroke = (
            with_range(row, f"{name}_volume", unit, f" {shown}") for name in ("end_diastolic", "end_systolic", "stroke")
        )
        part = parts.get(row["object"], "") if len(function) > 1 else ""
        yield (
            f"Object {row['object']}{part}: "
            f"ejection fraction {with_range(row, 'ejection_fraction', 'percent', '%')}; "
            f"end-diastolic volume {full} at time {row['end_diastole']:.0f}; "
            f"end-systolic volume {least} at time {row['end_systole']:.0f}; stroke volume {stroke}.{_caveat(row)}"
        )
        if math.isfinite(row.get("wall_mass_g", math.nan)):
            yield f"The wall around object {row['object']} weighs {with_range(row, 'wall_mass', 'g', ' g')}."
    for obj, own in volumes[~volumes["object"].isin(function["object"])].groupby("object"):
        sizes = own[f"volume_{unit}"]
        yield f"Object {obj}: {number(sizes.min())} to {number(sizes.max())} {shown} over {len(own)} times."


def _caveat(row: Mapping[Any, Any]) -> str:
    if row["reaches_end"]:
        return messages.REACHES_END
    return "" if row["complete"] else " It is lost or doubtful on some slices."
