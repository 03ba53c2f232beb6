"""What the Review widget shows of volumes through time."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.gui.state.series import Series, completeness, number, pretty_unit
from napari_contourtrack.measures.series_table import volumes
from napari_contourtrack.measures.volumes import BOUNDS, headline_unit
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import timeline_of


def curves_and_rows(project: Project, table: pd.DataFrame) -> tuple[dict[int, Series], str, pd.DataFrame]:
    """Each object's volume through time, its unit, and the volumes to list."""
    found = volumes(project, table)
    unit = headline_unit(found)
    rows = _volume_rows(project, found, unit)
    return {obj: _curve(project, table, found, obj, unit) for obj in project.objects}, pretty_unit(unit), rows


def _curve(project: Project, table: pd.DataFrame, found: pd.DataFrame, obj: int, unit: str) -> Series:
    own, slices = table[table["object"] == obj], timeline_of(project.stack).slices
    areas, confidences = (np.nan_to_num(own[name].to_numpy()).reshape(-1, slices) for name in ("area", "confidence"))
    sizes = found.loc[found["object"] == obj, [f"volume{bound}_{unit}" for bound in BOUNDS]].to_numpy()
    total, missing = areas.sum(axis=1), own["area"].isna().to_numpy().reshape(-1, slices).any(axis=1)
    confidence = np.where(total > 0, (areas * confidences).sum(axis=1) / np.maximum(total, 1), ~missing)
    keyframes = np.unique([frame // slices for frame, drawn in project.keyframes.items() if obj in drawn])
    sizes = np.where(missing[:, None], np.nan, sizes)
    return Series(confidence, sizes[:, 0], sizes[:, 1], sizes[:, 2], keyframes)


def _volume_rows(project: Project, found: pd.DataFrame, unit: str) -> pd.DataFrame:
    rows = [
        (
            _name(project, row["object"]),
            row["time_index"],
            row[f"volume_{unit}"],
            _range(row, "volume", unit),
            completeness(row),
        )
        for row in found.to_dict("records")
    ]
    return pd.DataFrame(rows, columns=["object", "time", f"volume ({pretty_unit(unit)})", "90% range", "complete"])


def _name(project: Project, obj: int) -> str:
    return project.legend.names.get(obj, str(obj))


def _range(row: Mapping[Any, Any], measure: str, unit: str) -> str:
    return " to ".join(number(row[f"{measure}_{bound}_{unit}"]) for bound in ("low", "high"))
