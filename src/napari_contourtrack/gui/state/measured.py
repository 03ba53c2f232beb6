"""What the Summary and Heart tabs list, and the columns that can be plotted."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.gui.state.series import Series, number, pretty_unit
from napari_contourtrack.model.legend import Legend

_MOST_SIDE_BY_SIDE = 4  # rows that are turned into columns, since the dock is narrow and tall
_NOT_PLOTTED = {"frame", "object", "slice", "time_index", "time_s", "parent"}
_SHORT = {"left ventricle": "LV", "right ventricle": "RV", "end-diastolic": "ED", "end-systolic": "ES"}


@dataclass(frozen=True, eq=False)
class Measured:
    """The tables that read pixels. They hold while the document's `version` is this one."""

    version: Any
    summary: pd.DataFrame
    measurements: pd.DataFrame


def listed(rows: pd.DataFrame, legend: Legend) -> pd.DataFrame:
    """With objects by their names. A few rows are turned on their side."""
    titles = [legend.title(obj) for obj in rows["object"]]
    rows = rows.drop(columns=["object", "name", "colour"], errors="ignore")
    rows = rows.assign(**{name: rows[name].map({True: "yes", False: "no"}) for name in rows.select_dtypes(bool)})
    if len(rows) > _MOST_SIDE_BY_SIDE:
        return pd.concat([pd.DataFrame({"object": titles}, rows.index), rows], axis=1)
    cells = [[name.replace("_", " "), *rows[name].tolist()] for name in rows]
    return pd.DataFrame(cells, columns=["measure", *titles], dtype=object)


def listed_report(report: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in report.to_dict("records"):
        title = f"{row['part']} {row['measure']}"
        for words, letters in _SHORT.items():
            title = title.replace(words, letters)
        unit = {"percent": "%", "time": ""}.get(row["unit"], pretty_unit(row["unit"]))
        value = "unknown" if math.isnan(row["value"]) else f"{number(row['value'])} {unit}".strip()
        interval = "" if math.isnan(row["low"]) else f"{number(row['low'])} to {number(row['high'])}"
        rows.append(
            (
                title.removeprefix("wall ") if "," in title else title,
                value,
                interval,
                "yes" if row["complete"] else "no",
            )
        )
    return pd.DataFrame(rows, columns=["measure", "value", "90% range", "complete"])


def plottable(table: pd.DataFrame) -> list[str]:
    return [name for name in table.select_dtypes("number") if name not in _NOT_PLOTTED]


def with_column(series: dict[int, Series], table: pd.DataFrame, column: str) -> dict[int, Series]:
    """Each object's series with this column in place of its size. `table` has a row for each of their steps."""
    values = {obj: own.to_numpy(float) for obj, own in table.groupby("object")[column]}
    return {
        obj: replace(each, low=np.full_like(each.low, np.nan), high=np.full_like(each.high, np.nan), other=values[obj])
        for obj, each in series.items()
    }
