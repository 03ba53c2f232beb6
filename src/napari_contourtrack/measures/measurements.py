"""The table with each outline's shape and brightness."""

import math

import pandas as pd

from napari_contourtrack.measures.intensity import Channels, frame_statistics, values_on
from napari_contourtrack.measures.ruler import Ruler, ruler_of
from napari_contourtrack.measures.series_table import table
from napari_contourtrack.measures.shape import pixel_steps, plane_axes, touches_edge
from napari_contourtrack.model.outline import Outline, pixel_indices
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import volume_stack


def measurements(project: Project, channels: Channels) -> pd.DataFrame:
    """docs/measuring.md lists the columns."""
    rows, timeline = table(project), project.stack.geometry.timeline
    ruler = ruler_of(volume_stack(project.stack, 0, pixels=False) if timeline else project.stack)
    found: dict[tuple[int, int], dict[str, float]] = {}
    for frame in sorted(project.records):
        index = timeline.place(frame)[1] if timeline else frame
        for obj, record in project.records[frame].items():
            if record.outline:
                found[frame, obj] = _axes(record.outline, project.shape[1:], ruler, index)
        for values in values_on(project, frame, channels):
            found[frame, values.obj] |= frame_statistics(values)
    more = pd.DataFrame([found.get(key, {}) for key in zip(rows["frame"], rows["object"], strict=True)], rows.index)
    area, perimeter = (f"area_{ruler.unit}2", f"perimeter_{ruler.unit}") if ruler else ("area", "perimeter")
    more.insert(0, "circularity", (4 * math.pi * rows[area] / rows[perimeter] ** 2).clip(upper=1).where(rows[area] > 0))
    outlines = map(project.outline_of, rows["object"], rows["frame"])
    more.insert(1, "touches_edge", [touches_edge(outline, project.shape[1:]) for outline in outlines])
    legend = [name for name in ("name", "colour") if name in rows]
    return pd.concat([rows.drop(columns=legend), more, rows[legend]], axis=1)


def _axes(outline: Outline, shape: tuple[int, ...], ruler: Ruler | None, frame: int) -> dict[str, float]:
    pixels, unit = pixel_indices(outline, shape), ruler.unit if ruler else "px"
    if not (outline.closed and len(pixels)):
        return {}
    major, minor, angle = plane_axes(pixels, pixel_steps(ruler, frame, pixels.mean(axis=0)))
    return {f"axis_major_{unit}": major, f"axis_minor_{unit}": minor, "orientation_deg": angle}
