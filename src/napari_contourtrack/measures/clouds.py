"""How cold the cloud within each outline is, and how much of it lies beyond a threshold."""

import math
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.geo.infrared import cold_is_high, scale_of
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.project import Project

_SURROUNDINGS = 1.5  # sides of an outline's box: far enough to hold clear sky


def area_column(table: pd.DataFrame) -> str:
    """The name of a table's area on the ground, or else in pixels."""
    return next((name.replace("_low", "") for name in table if name.startswith("area_low_")), "area")


def cloud_measures(project: Project, pairs: pd.DataFrame, areas: pd.Series, colder_than: float | None) -> pd.DataFrame:
    """For rows of (frame, object) that have an outline. With no threshold, given or usual, the cold area is NaN."""
    measures, sign, unit, shape = {}, 0, project.stack.value_unit, project.shape[1:]
    if project.linked and (cloud := project.linked.cold_cloud):
        sign, colder_than = -1 if cloud.cold_is_high else 1, cloud.colder_than if colder_than is None else colder_than
    for frame, own in pairs.groupby(pairs.columns[0]):
        records = project.records[frame]
        outlines = {row: records[obj].outline for row, _, obj in own.itertuples()}
        places = {row: pixels_of(outline, shape) for row, outline in outlines.items() if outline}
        read = Window.covering(window for window, _ in places.values())
        image = _grey(project, frame, read)
        for row, (window, mask) in places.items():
            values = image[window.within(read)][mask]
            values = values[np.isfinite(values)]
            if not len(values):
                continue
            if not sign:
                sky = _grey(project, frame, window.grown(_SURROUNDINGS * max(window.shape)) & Window.whole(shape))
                sign = -1 if cold_is_high(sky, values, unit) else 1
                if colder_than is None and (scale := scale_of(unit, sky)):
                    colder_than = scale.cold_cloud
            limit = math.nan if colder_than is None else colder_than
            share = math.nan if colder_than is None else np.mean(sign * values < sign * limit)
            measures[row] = sign * (sign * values).min(), values.mean(), limit, share * areas[row]
    names = ["brightness_coldest", "brightness_mean", "colder_than", f"cold_{areas.name}"]
    return pd.DataFrame(list(measures.values()), list(measures), names, float)


def cloud_lifetimes(project: Project, table: pd.DataFrame) -> dict[int, dict[str, Any]]:
    """By object: when and how it began and ended."""
    events = [each for each in (project.linked.events if project.linked else ()) if each.source != each.target]
    split_off, last_event = {(e.target, e.frame) for e in events}, {e.source: e.frame for e in events}
    lifetimes: dict[int, dict[str, Any]] = {obj: {} for obj in project.objects}
    for obj, own in table.dropna(subset="centroid_row").groupby("object"):
        first, last = own["frame"].min(), own["frame"].max()
        if "time" in table:
            lifetimes[obj] = {"first_time": own["time"].min(), "last_time": own["time"].max()}
        how_begun = "split" if (obj, first) in split_off else "birth"
        how_ended = "merge" if last_event.get(obj, 0) > last else "death"
        lifetimes[obj] |= {
            "begins": "start" if first == project.frames.start else how_begun,
            "ends": "end" if last == project.frames[-1] else how_ended,
        }
    return lifetimes


def cloud_extremes(project: Project, table: pd.DataFrame) -> dict[int, dict[str, Any]]:
    """By object: its coldest value and its largest cold area."""
    seen, area = table.dropna(subset="centroid_row"), area_column(table)
    measures = cloud_measures(project, seen[["frame", "object"]], seen[area], None)
    extremes: dict[int, dict[str, Any]] = {obj: {} for obj in project.objects}
    for obj, own in measures.groupby(seen["object"]):
        coldest = own["brightness_coldest"]
        extremes[obj] = {
            "brightness_coldest": coldest.max() if (coldest > own["brightness_mean"]).any() else coldest.min(),
            area.replace("area", "cold_area_max"): own[f"cold_{area}"].max(),
        }
    return extremes


def _grey(project: Project, frame: int, window: Window) -> np.ndarray:
    return np.atleast_3d(np.asarray(project.stack.data[(frame, *window.slices)], float)).mean(axis=2)
