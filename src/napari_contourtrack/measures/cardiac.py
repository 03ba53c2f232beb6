"""A chamber's function, from its volume through one beat."""

import math
from typing import Any

import pandas as pd

from napari_contourtrack.measures.volumes import headline

END_DIASTOLE, END_SYSTOLE = "end-diastole", "end-systole"
# Both volumes grow from the same outlines through the slices, so much of their error is shared and cancels in a ratio.
_CORRELATION = 0.7
_MEASURES = ("end_diastolic_volume", "end_systolic_volume", "stroke_volume")
_BOUNDS = ("", "_low", "_high")


def function_of(volumes: pd.DataFrame) -> pd.DataFrame:
    """A row per object. End-diastole is the time of its largest volume, and end-systole that of its smallest.

    Times at which the object is lost on some slice are passed over, and then the row is not `complete`.
    Nor is it if a slice is doubtful.
    """
    unit = (headline(volumes) or "volume_voxels").removeprefix("volume_")
    columns = [
        "object",
        "end_diastole",
        "end_systole",
        *(f"{measure}{bound}_{unit}" for measure in _MEASURES for bound in _BOUNDS),
        *(f"ejection_fraction{bound}_percent" for bound in _BOUNDS),
        "complete",
        "reaches_end",
    ]
    sizes, rows = [f"volume{bound}_{unit}" for bound in _BOUNDS], []
    for obj, own in volumes.groupby("object"):
        whole = own[(own["frames_missing"] == 0) & (own[sizes[0]] > 0)].set_index("time_index")[sizes]
        if len(whole) > 1:
            phases = whole[sizes[0]].idxmax(), whole[sizes[0]].idxmin()
            full, least = (whole.loc[phase].tolist() for phase in phases)
            flags = len(whole) == len(own) and not own["frames_doubtful"].any(), own["reaches_end"].any()
            rows.append((obj, *phases, *full, *least, *_stroke(full, least), *_ejection(full, least), *flags))
    found = pd.DataFrame(rows, columns=columns)
    if "name" in volumes:
        found["name"] = found["object"].map(volumes.groupby("object")["name"].first())
    return found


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
