"""The table: a row per frame and object, in pixels and then in physical units."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from operator import attrgetter

import numpy as np
import pandas as pd

from napari_contourtrack.axes.axis import SECONDS, in_seconds
from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.measures.centre_table import centre_columns
from napari_contourtrack.measures.lineage import births
from napari_contourtrack.measures.movement import straight, time_unit
from napari_contourtrack.measures.ruler import Ruler, ruler_of, stretch
from napari_contourtrack.measures.volumes import headline, volumes_from
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import ABSENT_RECORD, PARENT, Measures, Record, Status
from napari_contourtrack.model.stack import Stack

_UNTRACKED = Record(Status.UNTRACKED)
_MEASURES = [field.name for field in fields(Measures)]
_values_of = attrgetter(*_MEASURES)


def table(project: Project) -> pd.DataFrame:
    """docs/formats-out.md lists the columns."""
    stack, objects, ruler = project.stack, project.objects, ruler_of(project.stack)
    born = births(project)
    by_frame = [_records(project, frame, objects, born) for frame in range(project.shape[0])]
    records = [record for own in by_frame for record in own]
    in_pixels = _in_pixels(records, len(by_frame), objects)
    parts = [in_pixels, _times(stack, in_pixels["frame"].to_numpy())]
    places = in_pixels[["centroid_row", "centroid_column"]].to_numpy()
    if ruler:
        unit, centroid = ruler.unit, [f"centroid_{name}" for name in ruler.coordinates]
        names = [f"area_{unit}2", f"area_low_{unit}2", f"area_high_{unit}2", f"perimeter_{unit}", *centroid]
        physical = np.concatenate([_physical(own, frame, ruler) for frame, own in enumerate(by_frame)])
        parts.append(pd.DataFrame(physical, columns=names))
        places = parts[-1][centroid].to_numpy()
    if objects and kinds_of(stack)[0] is not Kind.SPACE:
        parts.append(_speed(places, len(objects), stack, ruler))
    measured = pd.concat([_with_volumes(pd.concat(parts, axis=1), stack), _extras(records)], axis=1)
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


def _records(project: Project, frame: int, objects: Sequence[int], born: Mapping[int, int]) -> list[Record]:
    """One for each object."""
    known, start = project.records_on(frame), project.frames.start
    return [known.get(obj) or (ABSENT_RECORD if start <= frame < born.get(obj, 0) else _UNTRACKED) for obj in objects]


def _in_pixels(records: Sequence[Record], frames: int, objects: Sequence[int]) -> pd.DataFrame:
    keys = {
        "frame": np.arange(frames, dtype=np.int64).repeat(len(objects)),
        "object": np.tile(np.array(objects, np.int64), frames),
        "status": [record.status.value for record in records] or np.array([], object),
    }
    values = np.fromiter((_values_of(record.measures) for record in records), (float, len(_MEASURES)))
    return pd.DataFrame(keys | dict(zip(_MEASURES, values.T, strict=True)))


def _extras(records: Sequence[Record]) -> pd.DataFrame:
    filled = [row for row, record in enumerate(records) if record.extras.columns]
    return pd.DataFrame([dict(records[row].extras.columns) for row in filled], filled).reindex(range(len(records)))


def _physical(records: Sequence[Record], frame: int, ruler: Ruler) -> np.ndarray:
    """For each of a frame's records: the area with its bounds, the perimeter, and the centroid's coordinates."""
    count, sizes = len(ruler.coordinates), [record.measures for record in records]
    found = np.full((len(records), 4 + count), np.nan)
    found[:, :4] = np.reshape([(m.area, m.area_low, m.area_high, m.perimeter) for m in sizes], (-1, 4))
    pixel_areas, centroids = np.full((len(records), 1), ruler.pixel_area(frame, None)), {}
    for row, (record, measures) in enumerate(zip(records, sizes, strict=True)):
        if outline := record.outline:
            pixel_areas[row] = ruler.pixel_area(frame, outline)
            found[row, 3] *= stretch(ruler, frame, outline)
            centroids[row] = ruler.centroid(outline, (measures.centroid_row, measures.centroid_column))
    found[:, :3] *= np.where(found[:, :3] == 0, 1, pixel_areas)  # a pixel beyond the Earth's limb has no area
    if centroids:
        found[list(centroids), 4:] = ruler.places(frame, np.array(list(centroids.values())))[:, :count]
    return found


def _times(stack: Stack, frames: np.ndarray) -> pd.DataFrame:
    if stack.times is None:
        return pd.DataFrame()
    times = stack.times
    dates = {"time": times[frames]} if times.dtype.kind == "M" else {}
    return pd.DataFrame(dates | {"time_s": in_seconds(times)[frames]})


def _speed(places: np.ndarray, objects: int, stack: Stack, ruler: Ruler | None) -> pd.DataFrame:
    """Of the centroid since the frame before, which is `objects` rows up."""
    before, after = places[:-objects], places[objects:]
    moved = ruler.distances(before, after) if ruler else straight(before, after)
    unit, per = ruler.unit if ruler else "px", "frame"
    if stack.times is not None:
        per = time_unit(unit)
        elapsed = np.abs(np.diff(in_seconds(stack.times))).repeat(objects) / SECONDS[per]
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
