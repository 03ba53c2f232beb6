"""The numbers that the Review widget plots and quotes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.measures.volumes import headline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import LOST_BELOW, Measures, Record, Status

_UNTRACKED = Record(Status.UNTRACKED, measures=Measures())
_plotted = attrgetter("confidence", "area", "area_low", "area_high")


@dataclass(frozen=True, eq=False)
class Series:
    """One object's values per frame, NaN where unknown, and its keyframes. `other` is plotted in place of its area."""

    confidence: np.ndarray
    area: np.ndarray
    low: np.ndarray
    high: np.ndarray
    keyframes: np.ndarray
    other: np.ndarray | None = None

    @property
    def shown(self) -> np.ndarray:
        return self.area if self.other is None else self.other

    @property
    def lost(self) -> np.ndarray:
        return np.flatnonzero((self.confidence < LOST_BELOW) & (self.area != 0))


def series_of(project: Project, table: pd.DataFrame | None, objects: Sequence[int]) -> tuple[dict[int, Series], str]:
    """These objects' series, and the unit of their areas. Without the table, which takes longer, they are in pixels."""
    unit = next(
        (name.removeprefix("area_low_") for name in (() if table is None else table) if name.startswith("area_low_")),
        "",
    )
    if table is not None and unit:
        columns = ["confidence", *(f"{name}_{unit}" for name in ("area", "area_low", "area_high"))]
        rows, owners = table[columns].to_numpy(), table["object"].to_numpy()
        values = {obj: rows[owners == obj] for obj in objects}
    else:
        frames = [project.records[frame] for frame in range(project.shape[0])]
        values = {obj: np.array([_plotted(own.get(obj, _UNTRACKED).measures) for own in frames]) for obj in objects}
    found = {}
    for obj in objects:
        keyframes = np.array([frame for frame, drawn in project.keyframes.items() if obj in drawn], int)
        confidence, area, low, high = values[obj].T
        found[obj] = Series(confidence, area, low, high, keyframes)
    return found, pretty_unit(unit) or "pixels"


def volume_rows(volumes: pd.DataFrame, document: Document, losses: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """A row per object, in the unit that people want. `losses` are the frames and objects that the user is told of."""
    doubts = {obj: f"no: check {document.place(frame)}" for frame, obj in reversed(losses)}
    name = headline(volumes) or "volume_voxels"
    unit = name.removeprefix("volume_")
    bounds = zip(volumes[f"volume_low_{unit}"], volumes[f"volume_high_{unit}"], strict=True)
    return pd.DataFrame(
        {
            "object": [document.legend.names.get(obj, str(obj)) for obj in volumes["object"]],
            pretty_unit(unit): volumes[name],
            "90% range": [f"{number(low)} to {number(high)}" for low, high in bounds],
            "complete": [
                f"no: lacks {row['frames_missing']}"
                if row["frames_missing"]
                else doubts.get(row["object"], completeness(row))
                for row in volumes.to_dict("records")
            ],
        }
    )


def completeness(row: Mapping[Any, Any]) -> str:
    """Of a row of the volumes."""
    return "no: may go on" if row["reaches_end"] else "yes" if row["complete"] else "no: lost"


def date_labels(times: np.ndarray | None) -> list[str]:
    """One for each frame, if they have dates. Seconds are shown only where minutes do not tell frames apart."""
    if times is None or times.dtype.kind != "M":
        return []
    unit = "m" if len(np.unique(times.astype("M8[m]"))) == len(times) else "s"
    return [text.replace("T", " ") for text in np.datetime_as_string(times.astype(f"M8[{unit}]")).tolist()]


def pretty_unit(unit: str) -> str:
    """As in µm² for um2."""
    return re.sub("^um", "µm", unit).replace("2", "²").replace("3", "³")


def number(value: float) -> str:
    return "" if np.isnan(value) else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
