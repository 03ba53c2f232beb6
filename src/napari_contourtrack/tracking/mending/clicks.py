"""Add clicks to a project, and make its records obey them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.contrast import ContrastLimits
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.saved.scratch import Scratch
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.measures.lineage import lives
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.coerce import as_contrast_limits
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import holds
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.tracking.drafts.judging import judge_again
from napari_contourtrack.tracking.mending.in_time import mend_in_time
from napari_contourtrack.tracking.mending.in_volume import mend_in_volume
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole import constraints
from napari_contourtrack.tracking.whole.pixels import Pixels


def mended(old: Project, clicks: Sequence[Click], contrast_limits: Any = None) -> Project:
    """A new project that holds these clicks too. Keyframes and side outlines that they lie on are mended."""
    require_pixels(old)
    channels = math.prod(old.stack.data.shape[3:])
    limits = None if contrast_limits is None else as_contrast_limits(contrast_limits, channels)
    project, reader = replace(old, records=old.records.copy()), Reader(old.stack.data)
    for click in clicks:
        _check(project, click)
        project = replace(project, clicks=(*(each for each in project.clicks if not _overrules(click, each)), click))
        if not constraints.is_obeyed(project, click):
            mend_at(without_crossed_outlines(project, click), click, reader, limits)
            project = _with_mended_outlines(project, click)
    judge_again(project, old, clicks, reader)
    if isinstance(project.records, StoredRecords):
        scratch = Scratch(project.records)
        scratch.begin(project, Work(), np.zeros(project.shape[0], bool), keep=False)
        scratch.end()
    return project


def obey_clicks(project: Project, reader: Reader) -> None:
    """After tracking: mend again, in their order, where the new outlines disobey the clicks."""
    alive = lives(project) if project.clicks else {}
    for click in project.clicks:
        free = click.obj not in project.fixed_outlines.get(click.frame, {}) and click.frame in alive.get(click.obj, ())
        if free and project.record_of(click.obj, click.frame) and not constraints.is_obeyed(project, click):
            mend_at(project, click, reader)


def mend_at(project: Project, click: Click, reader: Reader, limits: ContrastLimits | None = None) -> None:
    """Change the records around one click, as far as the object's keyframes on either side."""
    timeline = project.stack.geometry.timeline
    # An object has no life here if the click has set its only outline aside.
    frames = project.volume_around(click.frame) if timeline else lives(project).get(click.obj, project.frames)
    keys = [frame for frame, drawn in project.fixed_outlines.items() if click.obj in drawn and frame in frames]
    first = max((frame for frame in keys if frame < click.frame), default=frames[0])
    last = min((frame for frame in keys if frame > click.frame), default=frames[-1])
    mend = mend_in_volume if timeline or project.traits.slices else mend_in_time
    mend(Writer.of(project, reader, click), click, range(first, last + 1), Pixels(reader, limits))


def without_crossed_outlines(project: Project, click: Click) -> Project:
    """Without the object's side outlines that the click lies on, so that it can change their planes."""
    crossed = _crossed(project, click)
    free = {
        place: {obj: outline for obj, outline in drawn.items() if obj != click.obj or place not in crossed}
        for place, drawn in project.side_outlines.items()
    }
    return replace(project, side_outlines=free)


def _overrules(new: Click, old: Click) -> bool:
    return new.voxel == old.voxel and (new.obj == old.obj or (new.inside and old.inside))


def _crossed(project: Project, click: Click) -> list[Plane]:
    return [plane for plane in click.side_planes if click.obj in project.side_outlines.get(plane, {})]


def _check(project: Project, click: Click) -> None:
    obj, where = click.obj, frame_name(click.frame, project.stack.geometry.timeline)
    outlines = (drawn.get(obj) for drawn in project.keyframes.values())
    if any(outline and not outline.closed for outline in outlines):
        raise ContourTrackError(f"Object {obj} is an open curve, which has no inside. Draw it again, and retrack.")
    life = project.frames if project.stack.geometry.timeline else lives(project)[obj]
    if click.frame not in life:
        raise ContourTrackError(
            f"Object {obj} lives from frame {life[0]} to {life[-1]}, between divisions, and not on {where}. "
            "Click its mother or its daughter."
        )
    record = project.record_of(obj, click.frame)
    if record is None or record.provisional:
        raise ContourTrackError(f"Object {obj} has not been tracked on {where} yet. Finish the run with retrack({{}}).")
    owners = [other for other, drawn in project.fixed_outlines.get(click.frame, {}).items() if drawn and drawn.closed]
    owners = [other for other in owners if holds(project.records[click.frame][other].outline, click.row, click.column)]
    for plane in click.side_planes:
        drawn = project.side_outlines.get(plane, {})
        owners += [other for other, outline in drawn.items() if holds(outline, *plane.point(click.voxel))]
    if click.inside and owners and obj not in owners:
        raise ContourTrackError(
            f"The click ({click.row}, {click.column}) on {where} lies within an outline that was drawn for object "
            f"{owners[0]}. Click there as outside of that object first."
        )


def _with_mended_outlines(project: Project, click: Click) -> Project:
    obj, frame = click.obj, click.frame
    if obj in project.fixed_outlines.get(frame, {}):
        drawn = {**project.keyframes.get(frame, {}), obj: project.records[frame][obj].outline}
        project = replace(project, keyframes=dict(sorted({**project.keyframes, frame: drawn}.items())))
    sides = dict(project.side_outlines)
    for place in _crossed(project, click):
        sides[place] = {**sides[place], obj: constraints.side_view(project, obj, place)}
    is_drawn = any(drawn.get(obj) for drawn in (*project.fixed_outlines.values(), *sides.values()))
    if not (is_drawn or obj in project.drafted or obj in project.parents or obj in project.found):
        raise ContourTrackError(
            f"The click would leave nothing of the only outline of object {obj}. Draw it again, and retrack."
        )
    return replace(project, side_outlines=sides)
