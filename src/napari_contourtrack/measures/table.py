"""The table: a row per frame and object, in pixels and then in physical units."""

import math
from dataclasses import fields

import numpy as np
import pandas as pd

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.measures.centre_table import centre_columns
from napari_contourtrack.measures.lineage import births
from napari_contourtrack.measures.ruler import Ruler, ruler_of, stretch
from napari_contourtrack.measures.volumes import headline, volumes_from
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import PARENT, Measures, Record, Status
from napari_contourtrack.model.stack import Stack

_UNTRACKED = Record(Status.UNTRACKED)
_UNBORN = Record(Status.ABSENT, measures=Measures(1.0, area=0.0, area_low=0.0, area_high=0.0, perimeter=0.0))
_MEASURES = [field.name for field in fields(Measures)]


def table(project: Project) -> pd.DataFrame:
    """docs/formats-out.md lists the columns."""
    stack, objects, ruler = project.stack, project.objects, ruler_of(project.stack)
    rows, physical, extras, born = [], [], [], births(project)
    for frame in range(project.shape[0]):
        records = project.records_on(frame)
        for obj in objects:
            record = records.get(obj, _UNBORN if project.frames.start <= frame < born.get(obj, 0) else _UNTRACKED)
            rows.append((frame, obj, record.status.value, *(getattr(record.measures, name) for name in _MEASURES)))
            extras.append(dict(record.extras.columns))
            if ruler:
                physical.append(_physical(record, frame, ruler))
    in_pixels = pd.DataFrame(rows, columns=["frame", "object", "status", *_MEASURES])
    in_pixels = in_pixels.astype({"frame": np.int64, "object": np.int64} | dict.fromkeys(_MEASURES, float))
    parts = [in_pixels, _times(stack, in_pixels["frame"].to_numpy())]
    places = in_pixels[["centroid_row", "centroid_column"]].to_numpy()
    if ruler:
        unit, centroid = ruler.unit, [f"centroid_{name}" for name in ruler.coordinates]
        names = [f"area_{unit}2", f"area_low_{unit}2", f"area_high_{unit}2", f"perimeter_{unit}", *centroid]
        parts.append(pd.DataFrame(physical, columns=names, dtype=float))
        places = parts[-1][centroid].to_numpy()
    if objects and kinds_of(stack)[0] is not Kind.SPACE:
        parts.append(_speed(places, len(objects), stack, ruler))
    measured = pd.concat([_with_volumes(pd.concat(parts, axis=1), stack), pd.DataFrame(extras)], axis=1)
    measured = pd.concat([measured, centre_columns(measured, stack, ruler)], axis=1)
    if born:
        parents = project.parents
        measured[PARENT] = np.tile([parents.get(obj, 0) for obj in objects], project.shape[0])
    return with_legend(measured, project)


def volumes(project: Project, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """`rows` is the project's table, where that is at hand."""
    return with_legend(volumes_from(table(project) if rows is None else rows, project.stack), project)


def with_legend(rows: pd.DataFrame, project: Project) -> pd.DataFrame:
    legend, objects = project.legend, project.objects
    if legend.names.keys() & objects:
        rows = rows.assign(name=rows["object"].map({obj: legend.names.get(obj, "") for obj in objects}))
    if legend.colours.keys() & objects:
        rows = rows.assign(colour=rows["object"].map({obj: legend.colour(obj) for obj in objects}))
    return rows


def _physical(record: Record, frame: int, ruler: Ruler) -> tuple[float, ...]:
    measures, outline, count = record.measures, record.outline, len(ruler.coordinates)
    if outline is None:
        pixel, length, place = ruler.pixel_area(frame, None), 1.0, [math.nan] * count
    else:
        pixel, length = ruler.pixel_area(frame, outline), stretch(ruler, frame, outline)
        centroid = ruler.centroid(outline, (measures.centroid_row, measures.centroid_column))
        place = ruler.places(frame, centroid[None])[0, :count].tolist()
    areas = (area and area * pixel for area in (measures.area, measures.area_low, measures.area_high))
    return (*areas, measures.perimeter * length, *place)


def _times(stack: Stack, frames: np.ndarray) -> pd.DataFrame:
    if stack.times is None:
        return pd.DataFrame()
    times = stack.times
    dates = {"time": times[frames]} if times.dtype.kind == "M" else {}
    return pd.DataFrame(dates | {"time_s": in_seconds(times)[frames]})


def _speed(places: np.ndarray, objects: int, stack: Stack, ruler: Ruler | None) -> pd.DataFrame:
    """Of the centroid since the frame before, which is `objects` rows up."""
    before, after = places[:-objects], places[objects:]
    moved = ruler.distances(before, after) if ruler else np.linalg.norm(after - before, axis=1)
    unit, per = ruler.unit if ruler else "px", "frame"
    if stack.times is not None:
        per, seconds = ("h", 3600) if unit == "km" else ("s", 1)
        elapsed = np.abs(np.diff(in_seconds(stack.times))).repeat(objects) / seconds
        moved = moved / np.where(elapsed > 0, elapsed, np.nan)
    return pd.DataFrame({f"speed_{unit}_per_{per}": np.concatenate([np.full(objects, np.nan), moved])})


def _with_volumes(rows: pd.DataFrame, stack: Stack) -> pd.DataFrame:
    volumes = volumes_from(rows, stack).set_index("object")
    if volumes.empty or (name := headline(volumes)) is None:
        return rows
    wanted = {
        f"object_{name}": volumes[name],
        "object_volume_complete": volumes["complete"],
        "object_reaches_end": volumes["reaches_end"],
    }
    return rows.assign(**{column: rows["object"].map(values) for column, values in wanted.items()})
