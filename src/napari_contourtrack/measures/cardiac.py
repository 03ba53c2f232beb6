"""A chamber's function, from its volume through one beat."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from napari_contourtrack.measures.volumes import BOUNDS, headline_unit
from napari_contourtrack.model.heart import PHASES, Heart

END_DIASTOLE, END_SYSTOLE = "end-diastole", "end-systole"
# Both volumes grow from the same outlines through the slices, so much of their error is shared and cancels in a ratio.
_CORRELATION = 0.7
_MUSCLE_G_PER_ML = 1.05
VOLUMES = ("end_diastolic_volume", "end_systolic_volume", "stroke_volume")
_UNKNOWN = [math.nan] * 3


def function_of(
    volumes: pd.DataFrame, heart: Heart | None = None, walls: Mapping[int, int] | None = None
) -> pd.DataFrame:
    """A row per object but the `walls`, which are given by their cavities.

    End-diastole is the time of its largest volume, and end-systole that of its smallest. Times at which it is lost on
    some slice are passed over. The right ventricle has the phases of the left, and both have those that `heart` sets.
    """
    heart, walls, unit = heart or Heart(), walls or {}, headline_unit(volumes)
    weighs = unit == "ml"
    columns = [
        "object",
        *PHASES,
        *(f"{measure}{bound}_{unit}" for measure in VOLUMES for bound in BOUNDS),
        *(f"ejection_fraction{bound}_percent" for bound in BOUNDS),
        "complete",
        "reaches_end",
        *(f"wall_mass{bound}_g" for bound in BOUNDS if weighs),
    ]
    sizes, rows = [f"volume{bound}_{unit}" for bound in BOUNDS], []
    by_object = {obj: own.set_index("time_index") for obj, own in volumes.groupby("object")}
    known = {obj: own.loc[(own["frames_missing"] == 0) & (own[sizes[0]] > 0), sizes] for obj, own in by_object.items()}
    for obj in sorted(by_object.keys() - set(walls.values())):
        phases = _phases(known[obj])
        if obj in (heart.cavity, heart.right_ventricle):
            left = _phases(known[heart.cavity]) if heart.cavity in known else (None, None)
            choices = zip((heart.end_diastole, heart.end_systole), left, phases, strict=True)
            phases = tuple(next((time for time in each if time is not None), None) for each in choices)
        full, least = (_at(known[obj], time) for time in phases)
        own, wall = by_object[obj], known.get(walls.get(obj))
        flags = len(known[obj]) == len(own) > 1 and own["complete"].all(), own["reaches_end"].any()
        mass = [_MUSCLE_G_PER_ML * size for size in _at(wall, phases[0]) if weighs]
        rows.append((obj, *phases, *full, *least, *_stroke(full, least), *_ejection(full, least), *flags, *mass))
    found = pd.DataFrame(rows, columns=columns)
    if found[list(PHASES)].isna().any(axis=None):
        found = found.astype(dict.fromkeys(PHASES, float))
    if "name" in volumes:
        found["name"] = found["object"].map(volumes.groupby("object")["name"].first())
    return found


def _phases(sizes: pd.DataFrame) -> tuple[int | None, ...]:
    """Of a single time, nothing tells which phase it is."""
    return (sizes.iloc[:, 0].idxmax(), sizes.iloc[:, 0].idxmin()) if len(sizes) > 1 else (None, None)


def _at(sizes: pd.DataFrame | None, time: int | None) -> list[float]:
    return sizes.loc[time].tolist() if sizes is not None and time in sizes.index else _UNKNOWN


def with_phases(volumes: pd.DataFrame, function: pd.DataFrame) -> pd.DataFrame:
    named: dict[Any, str] = {}
    for column, phase in ("end_diastole", END_DIASTOLE), ("end_systole", END_SYSTOLE):
        named |= dict.fromkeys(zip(function["object"], function[column], strict=True), phase)
    return volumes.assign(
        phase=[named.get(key, "") for key in zip(volumes["object"], volumes["time_index"], strict=True)]
    )


def _stroke(full: list[float], least: list[float]) -> tuple[float, float, float]:
    volume = full[0] - least[0]
    reach = _of_difference((full[2] - full[1]) / 2, (least[2] - least[1]) / 2)
    return volume, max(volume - reach, 0), volume + reach


def _ejection(full: list[float], least: list[float]) -> tuple[float, float, float]:
    kept = least[0] / full[0]
    factor = math.exp(_of_difference(*(math.log(high / low) / 2 for _, low, high in (full, least))))
    return 100 * (1 - kept), max(100 * (1 - kept * factor), 0), 100 * (1 - kept / factor)


def _of_difference(first: float, second: float) -> float:
    """The reach of the interval of a difference, from those of its two terms."""
    return math.sqrt(first**2 + second**2 - 2 * _CORRELATION * first * second)
