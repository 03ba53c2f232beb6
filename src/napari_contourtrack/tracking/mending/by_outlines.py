"""Carry what an outline has changed in a draft to the frames around it, as a click on each changed part would."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.record import ABSENT_RECORD, Record, Status
from napari_contourtrack.tracking.finishing.competition import TakenPixels
from napari_contourtrack.tracking.finishing.measures import drawn_measures
from napari_contourtrack.tracking.finishing.records import trimmed
from napari_contourtrack.tracking.mending.clicks import mend_at, without_crossed_outlines
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.planning.spans import Span
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole import constraints

_LEAST_DEPTH = 2.0  # pixels: a thinner change is the unsteadiness of a hand, and stays on its own plane
_MOST_PARTS = 6  # of one outline's change


def carry_outlines(project: Project, spans: Sequence[Span], reader: Reader) -> None:
    """The spans hold the draft. Their keyframes are in place, and their side outlines are not."""
    for span in spans:
        for end in span.ends:
            if span.obj in project.fixed_outlines.get(end, {}):
                _carry_keyframe(project, span, end, reader)
    for obj in sorted(project.objects_drawn_sideways.intersection(span.obj for span in spans)):
        _carry_side_outlines(project, obj, reader)


def _carry_keyframe(project: Project, span: Span, key: int, reader: Reader) -> None:
    """The clicks are made on a copy in which the keyframe's frame still holds the draft."""
    obj, shape = span.obj, project.shape[1:]
    drafted = project.draft.get(key, {}).get(obj)
    clicks = [
        Click(obj, key, row, column, inside)
        for row, column, inside in _deepest_changes(drafted, project.records[key][obj].outline, shape)
    ]
    if not clicks:
        return
    frames = range(min(span.frames.start, key), max(span.frames.stop, key + 1))
    records = RecordsInMemory({frame: project.records[frame] for frame in frames})
    before = Record(Status.TRACKED, drafted, drawn_measures(drafted, shape)) if drafted else None
    records[key] = {**records[key], obj: before or ABSENT_RECORD}
    keyframes = {frame: drawn for frame, drawn in project.keyframes.items() if frame in frames}
    keyframes[key] = {other: outline for other, outline in project.fixed_outlines[key].items() if other != obj}
    copy = replace(project, frames=frames, keyframes=keyframes, divisions={}, records=records)
    for click in clicks:
        if not constraints.is_obeyed(copy, click):
            mend_at(copy, click, reader)
    for frame in span.frames:
        project.records[frame] = records[frame]


def _carry_side_outlines(project: Project, obj: int, reader: Reader) -> None:
    clicks = []
    for place, drawn in project.side_outlines.items():
        if obj in drawn:
            plane = Plane(*place)
            changes = _deepest_changes(
                constraints.side_view(project, obj, plane), drawn[obj], plane.shape_in(project.shape)
            )
            clicks += [Click(obj, *plane.voxel((frame, along)), inside) for frame, along, inside in changes]
    free = [frame for frame in project.frames if obj not in project.fixed_outlines.get(frame, {})]
    for frame in free:
        _take_from_others(project, obj, frame)
    for click in clicks:
        if click.frame in free and not constraints.is_obeyed(project, click):
            mend_at(without_crossed_outlines(project, click), click, reader)
    writer = Writer(project, reader, obj, project.records.copy())
    for frame in free:
        if outlines := [*constraints.drawn_pixels(project, obj, frame), *filter(None, [writer.outline(frame)])]:
            grid = Grid.over(Window.around(np.vstack([ring for each in outlines for ring in each.rings])))
            unchanged = np.zeros(grid.shape, np.float32)
            writer.blend(frame, Field(grid, unchanged), unchanged)


def _take_from_others(project: Project, obj: int, frame: int) -> None:
    if lines := constraints.drawn_pixels(project, obj, frame):
        drawn, records = TakenPixels(project.shape[1:], lines), project.records[frame]
        project.records[frame] = {
            other: each if other == obj or each.status is Status.DRAWN else trimmed(each, drawn, project.shape[1:])
            for other, each in records.items()
        }


def _deepest_changes(
    old: Outline | None, new: Outline | None, shape: tuple[int, int]
) -> Iterator[tuple[int, int, bool]]:
    """(row, column, whether it was added) for the deepest point of each part that differs, the deepest first."""
    windows = [bounds(each) for each in (old, new) if each]
    if not windows or old == new:
        return
    grid = Grid.over(Window.covering(windows).grown(1))
    before, after = (mask_on(each, grid) for each in (old, new))
    found = []
    for inside, changed in (True, after & ~before), (False, before & ~after):
        depth = signed_distance(changed)
        parts = cv2.connectedComponents(changed.view(np.uint8))[1]
        for part in np.unique(parts[depth >= _LEAST_DEPTH - 0.5]):
            at = np.unravel_index(np.where(parts == part, depth, 0).argmax(), grid.shape)
            row, column = np.clip(np.add(at, (grid.top, grid.left)), 0, np.subtract(shape, 1)).astype(int).tolist()
            found.append((depth[at], row, column, inside))
    for _, row, column, inside in sorted(found, reverse=True)[:_MOST_PARTS]:
        yield row, column, inside
