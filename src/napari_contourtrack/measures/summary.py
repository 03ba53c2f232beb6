"""A row per object: of a solid its shape, of anything through time its movement, and of all their brightness."""

import math
from typing import Any

import pandas as pd

from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.measures import series_table
from napari_contourtrack.measures.clouds import cloud_extremes, cloud_lifetimes
from napari_contourtrack.measures.intensity import Channels, Tally, column, values_on
from napari_contourtrack.measures.lineage import lives
from napari_contourtrack.measures.movement import Clock, growth, straight, travel
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.measures.shape import centroid_columns, solid_measures, touches_edge
from napari_contourtrack.measures.table import table, with_legend
from napari_contourtrack.measures.volumes import headline, is_solid, volumes_from
from napari_contourtrack.measures.voxels import Space, Voxels, regions_of
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import LOST_BELOW, Status
from napari_contourtrack.model.series import timeline_of, volume_stack

Rows = dict[int, dict[str, Any]]  # by object


def summary(project: Project, channels: Channels) -> pd.DataFrame:
    """docs/measuring.md lists the columns. Frames that may be either slices or times get the columns of both."""
    if project.stack.geometry.timeline:
        parts = [_of_series(project)]
    else:
        rows, solid = table(project), is_solid(project)
        is_space = project.traits.slices or kinds_of(project.stack)[0] is Kind.SPACE
        parts = [_through_time(project, rows)] if not (solid and is_space) else []
        parts += [_of_solids(project, rows)] if solid else []
        if project.traits.weather:
            parts.append(cloud_lifetimes(project, rows))
            parts += [cloud_extremes(project, rows)] if channels else []
    parts.append(_brightness(project, channels))
    merged = [{"object": obj} | {k: v for part in parts for k, v in part[obj].items()} for obj in project.objects]
    return with_legend(pd.DataFrame(merged), project)


def _of_solids(project: Project, rows: pd.DataFrame) -> Rows:
    volumes, space = volumes_from(rows, project.stack).set_index("object"), Space.of(project.stack)
    found: Rows = {}
    for obj, outlines in regions_of(project).items():
        voxels = Voxels.of(outlines, project.shape[1:])
        sizes = {name: volumes.loc[obj, name] for name in volumes if name.startswith("volume_")}
        shape = solid_measures(voxels, space) if voxels else {}
        found[obj] = sizes | {"complete": bool(volumes.loc[obj, "complete"])} | shape
    return found


def _through_time(project: Project, rows: pd.DataFrame) -> Rows:
    ruler, parents = ruler_of(project.stack), project.parents
    unit, distances = (ruler.unit, ruler.distances) if ruler else ("px", straight)
    centroid = [f"centroid_{name}" for name in (ruler.coordinates if ruler else ("row", "column"))]
    clock, life, mothers = Clock.of(project.stack.times, project.shape[0], unit), lives(project), {*parents.values()}
    found: Rows = {}
    for obj, own in rows.groupby("object"):
        seen = own[own["centroid_row"].notna()]
        doubtful = (own["status"] == Status.TRACKED.value) & (own["confidence"] < LOST_BELOW)
        row = found[obj] = {"complete": not (own["area"].isna() | doubtful).any()}
        if len(seen):
            frames, areas = seen["frame"].to_numpy(), seen[f"area_{unit}2" if ruler else "area"].to_numpy()
            row |= {"first_frame": frames[0], "last_frame": frames[-1]}
            row |= growth(clock, frames, areas, "area", f"{unit}2")
            row |= travel(clock, frames, seen[centroid].to_numpy(), distances, unit)
        outlines = (project.outline_of(obj, frame) for frame in seen["frame"])
        row["touches_edge"] = any(touches_edge(outline, project.shape[1:]) for outline in outlines)
        if parents:
            whole = obj in parents and obj in mothers
            cycle = abs(clock.times[life[obj].stop] - clock.times[life[obj].start]) if whole else math.nan
            row |= {"parent": parents.get(obj, 0), clock.column("birth_to_division"): cycle}
    return found


def _of_series(project: Project) -> Rows:
    timeline, volumes = timeline_of(project.stack), series_table.volumes(project)
    space, size = Space.of(volume_stack(project.stack, 0, pixels=False)), headline(volumes) or "volume_voxels"
    clock = Clock.of(timeline.times, timeline.count, space.unit)
    found: Rows = {}
    for obj, own in volumes.groupby("object"):
        row = found[obj] = {"complete": bool(own["complete"].all())}
        seen = own.dropna(subset=centroid_columns(space))
        if len(seen):
            times, places = seen["time_index"].to_numpy(), seen[centroid_columns(space)].to_numpy()
            row |= {"first_time": times[0], "last_time": times[-1]}
            row |= growth(clock, times, own[size].to_numpy()[times], "volume", size.removeprefix("volume_"))
            row |= travel(clock, times, places, straight, space.unit)
    return found


def _brightness(project: Project, channels: Channels) -> Rows:
    tallies = {(obj, name): Tally() for obj in project.objects for name in channels}
    for frame in sorted(project.records):
        for values in values_on(project, frame, channels):
            tallies[values.obj, values.channel].add(values.inside)
    found: Rows = {obj: {} for obj in project.objects}
    for (obj, name), tally in tallies.items():
        found[obj] |= {column(measure, name): value for measure, value in tally.statistics().items()}
    return found
