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
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project, SideOutlines
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.planning.overruling import with_constraints
from napari_contourtrack.tracking.planning.revision import Work, revise
from napari_contourtrack.tracking.progress import complete
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole.constraints import side_view

Mend = Callable[[Project, Click], Project]

_MOST_CLICKS = 4  # that stand for one stroke
_LEAST_DEPTH = 2.0  # pixels: a thinner change touches up a border, and says nothing of the planes beside it


def with_painted_frame(old: Project, frame: int, obj: int, outline: Outline | None, mend: Mend) -> Project:
    """The outline becomes a keyframe. No span is tracked again: the slices around it are mended as by clicks."""
    shape = old.shape[1:]
    followed = _followed(old, Plane(0, frame), obj, outline.to_mask(shape) if outline else np.zeros(shape, bool), mend)
    project, work = revise(replace(followed, clicks=old.clicks), {frame: {obj: outline}})
    for span in work.spans:
        for each in span.frames:
            project.records[each] = {**project.records[each], span.obj: followed.records[each][span.obj]}
    complete(project, Work(unmeasured=work.unmeasured), None)
    return project


def with_side_stroke(old: Project, plane: Plane, obj: int, pixels: Outline, inside: bool, mend: Mend) -> Project:
    """These pixels of a side view are the object's, or are not. What holds through later runs is a few clicks."""
    wanted = _section(old, plane, obj)
    wanted[pixels.to_mask(wanted.shape)] = inside
    drawn: SideOutlines = {plane: {obj: Outline.from_mask(wanted) if wanted.any() else None}}
    followed = _followed(old, plane, obj, wanted, mend)
    held = with_constraints(replace(followed, records=followed.records.copy()), {}, drawn)
    found, reader = _section(held, plane, obj), Reader(old.stack.data)
    line = plane.line(old.shape[1:])
    unchanged = Field(Grid.over(line), np.zeros(line.shape, np.float32))
    keyframes = dict(held.keyframes)
    for frame in np.flatnonzero((found != wanted).any(axis=1)).tolist():
        if frame in old.frames:
            along = int(np.argmax(found[frame] != wanted[frame]))
            click = Click(obj, *plane.voxel((frame, along)), bool(wanted[frame, along]))
            Writer.of(held, reader, click).blend(frame, unchanged, unchanged.values)  # it obeys the side outline
            if obj in keyframes.get(frame, {}):
                keyframes[frame] = {**keyframes[frame], obj: held.records[frame][obj].outline}
    was_drawn = obj in old.side_outlines.get(plane, {})
    return replace(held, keyframes=keyframes, side_outlines=held.side_outlines if was_drawn else followed.side_outlines)


def _followed(project: Project, plane: Plane, obj: int, wanted: np.ndarray, mend: Mend) -> Project:
    """After clicks on the deepest points of what was painted, until little of that is left."""
    left = wanted != _section(project, plane, obj)
    for _ in range(_MOST_CLICKS):
        depth = _depth(left, plane.axis, project)
        point = divmod(int(depth.argmax()), depth.shape[1])
        if depth[point] < _LEAST_DEPTH:
            break
        with suppress(ContourTrackError):  # such as within another object's keyframe, where the plane alone changes
            project = mend(project, Click(obj, *plane.voxel(point), bool(wanted[point])))
        left &= wanted != _section(project, plane, obj)
        left[point] = False
    return project


def _depth(mask: np.ndarray, axis: int, project: Project) -> np.ndarray:
    """In the pixels of a frame."""
    spacing = project.stack.spacing or (1, 1, 1)
    sampling = (spacing[0] / spacing[1] if axis else 1, 1)
    return np.asarray(ndimage.distance_transform_edt(np.pad(mask, 1), sampling))[1:-1, 1:-1]


def _section(project: Project, plane: Plane, obj: int) -> np.ndarray:
    outline = project.outline_of(obj, plane.at) if plane.axis == 0 else side_view(project, obj, plane)
    return mask_on(outline, Grid.over(Window.whole(plane.shape_in(project.shape))))
