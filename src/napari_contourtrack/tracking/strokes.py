"""What was painted on one plane of a volume: the plane takes it pixel for pixel, and its neighbours follow."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.planning.overruling import with_said
from napari_contourtrack.tracking.planning.revision import Work, revise
from napari_contourtrack.tracking.progress import complete
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole.said import side_view

Mend = Callable[[Project, Click], Project]

_MOST_CLICKS = 4  # that stand for one stroke
_LEAST_DEPTH = 2.0  # pixels: a thinner change touches up a border, and says nothing of the planes beside it


def with_painted_frame(old: Project, frame: int, obj: int, outline: Outline | None, mend: Mend) -> Project:
    """The outline becomes a keyframe. No span is tracked again: the slices around it are mended as by clicks."""
    shape = old.shape[1:]
    followed = _followed(old, 0, frame, obj, outline.to_mask(shape) if outline else np.zeros(shape, bool), mend)
    project, work = revise(replace(followed, clicks=old.clicks), {frame: {obj: outline}})
    for span in work.spans:
        for each in span.frames:
            project.records[each] = {**project.records[each], span.obj: followed.records[each][span.obj]}
    complete(project, Work(unmeasured=work.unmeasured), None)
    return project


def with_side_stroke(
    old: Project, axis: int, index: int, obj: int, pixels: Outline, inside: bool, mend: Mend
) -> Project:
    """These pixels of a side view are the object's, or are not. What holds through later runs is a few clicks."""
    wanted = _section(old, axis, index, obj)
    wanted[pixels.to_mask(wanted.shape)] = inside
    drawn = {(axis, index): {obj: Outline.from_mask(wanted) if wanted.any() else None}}
    followed = _followed(old, axis, index, obj, wanted, mend)
    held = with_said(replace(followed, records=followed.records.copy()), {}, drawn)
    found, reader = _section(held, axis, index, obj), Reader(old.stack.data)
    line = Window(index, 0, index + 1, old.shape[2]) if axis == 1 else Window(0, index, old.shape[1], index + 1)
    unchanged = Field(Grid.over(line), np.zeros(line.shape, np.float32))
    keyframes = dict(held.keyframes)
    for frame in np.flatnonzero((found != wanted).any(axis=1)).tolist():
        if frame in old.frames:
            along = int(np.argmax(found[frame] != wanted[frame]))
            click = _click(obj, axis, index, (frame, along), bool(wanted[frame, along]))
            Writer.of(held, reader, click).blend(frame, unchanged, unchanged.values)  # it obeys the side outline
            if obj in keyframes.get(frame, {}):
                keyframes[frame] = {**keyframes[frame], obj: held.records[frame][obj].outline}
    was_drawn = obj in old.side_outlines.get((axis, index), {})
    return replace(held, keyframes=keyframes, side_outlines=held.side_outlines if was_drawn else followed.side_outlines)


def _followed(project: Project, axis: int, index: int, obj: int, wanted: np.ndarray, mend: Mend) -> Project:
    """After clicks on the deepest points of what was painted, until little of that is left."""
    left = wanted != _section(project, axis, index, obj)
    for _ in range(_MOST_CLICKS):
        depth = _depth(left, axis, project)
        point = np.unravel_index(depth.argmax(), depth.shape)
        if depth[point] < _LEAST_DEPTH:
            break
        with suppress(ContourTrackError):  # such as within another object's keyframe, where the plane alone changes
            project = mend(project, _click(obj, axis, index, (int(point[0]), int(point[1])), bool(wanted[point])))
        left &= wanted != _section(project, axis, index, obj)
        left[point] = False
    return project


def _depth(mask: np.ndarray, axis: int, project: Project) -> np.ndarray:
    """In the pixels of a frame."""
    spacing = project.stack.spacing or (1, 1, 1)
    sampling = (spacing[0] / spacing[1] if axis else 1, 1)
    return np.asarray(ndimage.distance_transform_edt(np.pad(mask, 1), sampling))[1:-1, 1:-1]


def _section(project: Project, axis: int, index: int, obj: int) -> np.ndarray:
    outline = project.outline_of(obj, index) if axis == 0 else side_view(project, obj, axis, index)
    grid = Grid.over(Window.whole(tuple(np.delete(project.shape, axis).tolist())))
    return mask_on(outline, grid)


def _click(obj: int, axis: int, index: int, point: tuple[int, int], inside: bool) -> Click:
    frame, row, column = np.insert(point, axis, index).tolist()
    return Click(obj, frame, row, column, inside)
