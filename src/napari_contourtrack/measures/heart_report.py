"""One list of what a cardiac lab reports: both ventricles, the wall, and the values per body surface."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from napari_contourtrack.measures.cardiac import VOLUMES
from napari_contourtrack.measures.heart_parts import parts_of
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.measures.series_table import cardiac_function, volumes
from napari_contourtrack.measures.volumes import BOUNDS, headline_unit
from napari_contourtrack.measures.wall import LEVELS, Wall
from napari_contourtrack.model.heart import PHASES, Heart
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import volume_project

COLUMNS = ["part", "measure", "value", "unit", "low", "high", "complete"]
Row = tuple[str, float, str, float, float]  # from the measure to the high end of its interval


def heart_report(project: Project, found: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row per measure; none unless the preset is `cine`. `found` are the volumes, where those are at hand."""
    found = volumes(project) if found is None else found
    function, heart = cardiac_function(project, found).set_index("object"), parts_of(project)
    unit, rows = headline_unit(found), list[tuple[Any, ...]]()
    parts = {heart.cavity: "left ventricle", heart.right_ventricle: "right ventricle"}
    for obj, part in (parts | {obj: f"object {obj}" for obj in function.index if obj not in parts}).items():
        if obj in function.index:
            own = function.loc[obj]
            rows += [(part, *row, own["complete"]) for row in _with_indices(list(_chamber(own, unit)), heart)]
    if heart.wall and heart.cavity in function.index:
        own = function.loc[heart.cavity]
        whole = bool(own["complete"] and found.loc[found["object"] == heart.wall, "complete"].all())
        mass = [_measure("mass", own, "wall_mass", "g")] if "wall_mass_g" in own else []
        measures = _with_indices(mass, heart)
        if own[list(PHASES)].notna().all():
            measures += _wall(project, heart, *(int(own[phase]) for phase in PHASES))
        rows += [("wall", *row, whole) for row in measures]
    return pd.DataFrame(rows, columns=COLUMNS).astype({"value": float, "complete": bool})


def _chamber(own: pd.Series, unit: str) -> Iterator[Row]:
    yield _measure("ejection fraction", own, "ejection_fraction", "percent")
    for name in VOLUMES:
        yield _measure(name.replace("end_", "end-").replace("_", " "), own, name, unit)
    for phase in PHASES:
        yield _plain(phase.replace("_", "-"), math.nan if pd.isna(own[phase]) else own[phase], "time")


def _wall(project: Project, heart: Heart, *phases: int) -> Iterator[Row]:
    relaxed, tense = (Wall.of(volume_project(project, time), heart) for time in phases)
    if relaxed is None or tense is None:
        return
    ruler = ruler_of(volume_project(project, 0).stack)
    unit = ruler.unit if ruler else "px"
    for level in LEVELS:
        around, across, thicker = relaxed.ratios(tense, level)
        yield _plain(f"circumferential shortening, {level}", 100 * (1 - around), "percent")
        yield _plain(f"radial shortening, {level}", 100 * (1 - across), "percent")
        yield _plain(f"thickening, {level}", 100 * (thicker - 1), "percent")
    for phase, wall in ("end-diastolic", relaxed), ("end-systolic", tense):
        for place, thickness in ({level: wall.thickness(level) for level in LEVELS} | wall.segments()).items():
            yield _plain(f"{phase} thickness, {place}", thickness, unit)


def _with_indices(rows: list[Row], heart: Heart) -> list[Row]:
    body = heart.body_surface_m2
    if body is None:
        return rows
    return rows + [
        (f"{name} index", value / body, f"{unit}/m2", low / body, high / body)
        for name, value, unit, low, high in rows
        if unit in ("ml", "g")
    ]


def _measure(title: str, own: pd.Series, name: str, unit: str) -> Row:
    value, low, high = (own[f"{name}{bound}_{unit}"] for bound in BOUNDS)
    return title, value, unit, low, high


def _plain(title: str, value: float, unit: str) -> Row:
    return title, value, unit, math.nan, math.nan
