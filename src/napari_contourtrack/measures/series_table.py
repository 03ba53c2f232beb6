"""The tables of volumes through time: each time is measured as a stack of slices is."""

import numpy as np
import pandas as pd

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.measures import cardiac
from napari_contourtrack.measures.heart_parts import parts_of
from napari_contourtrack.measures.movement import Clock
from napari_contourtrack.measures.rings import rings_in
from napari_contourtrack.measures.shape import centroid_columns
from napari_contourtrack.measures.table import table as table_of_stack
from napari_contourtrack.measures.table import volumes as volumes_of_stack
from napari_contourtrack.measures.voxels import Space
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import timeline_of, volume_project, volume_stack
from napari_contourtrack.model.timeline import Timeline


def table(project: Project) -> pd.DataFrame:
    """A row per frame and object. That of a stack with no timeline is as ever."""
    if (timeline := project.stack.geometry.timeline) is None:
        return table_of_stack(project)
    parts = [table_of_stack(volume_project(project, time)).assign(time_index=time) for time in range(timeline.count)]
    rows = pd.concat(parts, ignore_index=True).rename(columns={"frame": "slice"})
    rows = rows.assign(frame=rows["time_index"] * timeline.slices + rows["slice"])
    return _led_by(_with_times(rows, timeline), "time_index", "slice", "object", "time", "time_s")


def volumes(project: Project, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row per time and object. `rows` is the project's table, where that is at hand."""
    if (timeline := project.stack.geometry.timeline) is None:
        return volumes_of_stack(project, rows)
    rows = table(project) if rows is None else rows
    parts = [
        volumes_of_stack(volume_project(project, time), own.assign(frame=own["slice"])).assign(time_index=time)
        for time, (_, own) in enumerate(rows.groupby("time_index"))
    ]
    found = _with_times(pd.concat(parts, ignore_index=True), timeline)
    measures = [name for name in found if name.startswith("volume")]
    found.loc[found["frames_missing"] == timeline.slices, measures] = np.nan  # not yet tracked, which is not empty
    found = _led_by(found, "time_index", "object", "time", "time_s")
    if project.traits.cycle:
        found["complete"] &= found["volume_voxels"] > 0  # a chamber does not vanish during a beat
        found = cardiac.with_phases(found, cardiac_function(project, found))
    return _with_movement(found, rows, Space.of(volume_stack(project.stack, 0, pixels=False)), timeline)


def cardiac_function(project: Project, found: pd.DataFrame | None = None) -> pd.DataFrame:
    """A row per chamber: a wall around one ejects nothing. No rows unless the preset is `cine`."""
    found = volumes(project) if found is None else found
    beats = project.traits.cycle and timeline_of(project.stack).count > 1
    heart, walls = parts_of(project), {ring.inner: outer for outer, ring in rings_in(project).items()}
    walls = {cavity: wall for cavity, wall in walls.items() if wall not in (heart.cavity, heart.right_ventricle)}
    if heart.wall:
        walls[heart.cavity or 0] = heart.wall
    return cardiac.function_of(found if beats else found[:0], heart, walls)


def _with_movement(found: pd.DataFrame, rows: pd.DataFrame, space: Space, timeline: Timeline) -> pd.DataFrame:
    """With each volume's centroid, and its speed since the time before."""
    seen, keys, axes = rows.dropna(subset="centroid_row"), ["time_index", "object"], centroid_columns(space)
    indices = seen[["slice", "centroid_row", "centroid_column"]].to_numpy(float)
    sizes = seen["area"].to_numpy() * space.sizes(np.rint(indices).astype(int))
    moments = pd.DataFrame(space.places(indices) * sizes[:, None], seen.index, axes).assign(size=sizes)
    totals = moments.join(seen[keys]).groupby(keys).sum()
    found = found.join(totals[axes].div(totals["size"], axis=0), on=keys)

    clock = Clock.of(timeline.times, timeline.count, space.unit)
    steps = found[axes].assign(elapsed=clock.times[found["time_index"]]).groupby(found["object"]).diff()
    speed = np.linalg.norm(steps[axes], axis=1) / steps["elapsed"].abs().replace(0, np.nan)
    return found.assign(**{f"speed_{space.unit}_per_{clock.unit}": speed})


def _led_by(rows: pd.DataFrame, *first: str) -> pd.DataFrame:
    return rows[[*(name for name in first if name in rows), *(name for name in rows if name not in first)]]


def _with_times(rows: pd.DataFrame, timeline: Timeline) -> pd.DataFrame:
    if (times := timeline.times) is None:
        return rows
    at, seconds = rows["time_index"].to_numpy(), in_seconds(times)
    if "slice" in rows and (own := timeline.slice_times) is not None:
        chosen = own[rows["slice"].to_numpy(), at]
        elapsed = in_seconds(np.concatenate([times[:1], chosen]))[1:]
    else:
        chosen, elapsed = times[at], seconds[at]
    return rows.assign(**({"time": chosen} if times.dtype.kind == "M" else {}), time_s=elapsed)
