"""Add clicks to a project, and make its records obey them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.saved.scratch import Scratch
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.measures.lineage import lives
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, holds, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.tracking.mending.in_time import mend_in_time
from napari_contourtrack.tracking.mending.in_volume import mend_in_volume
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole import said
from napari_contourtrack.tracking.whole.scope import uses_weights
from napari_contourtrack.tracking.whole.span_volume import volume_around


def mended(old: Project, clicks: Sequence[Click]) -> Project:
    """A new project that holds these clicks too. Keyframes and side outlines that they lie on are mended."""
    require_pixels(old)
    project, reader = replace(old, records=old.records.copy()), Reader(old.stack.data)
    for click in clicks:
        _check(project, click)
        project = replace(project, clicks=(*(each for each in project.clicks if not _overrules(click, each)), click))
        if not said.is_obeyed(project, click):
            crossed = [place for place in ((1, click.row), (2, click.column)) if _is_drawn(project, place, click.obj)]
            free = {
                place: {obj: outline for obj, outline in drawn.items() if obj != click.obj or place not in crossed}
                for place, drawn in project.side_outlines.items()
            }
            _mend(replace(project, side_outlines=free), click, reader)
            project = _with_mended_outlines(project, click, crossed)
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
        if free and project.record_of(click.obj, click.frame) and not said.is_obeyed(project, click):
            _mend(project, click, reader)


def _mend(project: Project, click: Click, reader: Reader) -> None:
    timeline = project.stack.geometry.timeline
    frames = volume_around(project, click.frame) if timeline else lives(project)[click.obj]
    keys = [frame for frame, drawn in project.fixed_outlines.items() if click.obj in drawn and frame in frames]
    first = max((frame for frame in keys if frame < click.frame), default=frames[0])
    last = min((frame for frame in keys if frame > click.frame), default=frames[-1])
    mend = mend_in_volume if timeline or project.traits.slices else mend_in_time
    mend(Writer.of(project, reader, click), range(first, last + 1), uses_weights(project))


def _overrules(new: Click, old: Click) -> bool:
    same_pixel = (new.frame, new.row, new.column) == (old.frame, old.row, old.column)
    return same_pixel and (new.obj == old.obj or (new.inside and old.inside))


def _is_drawn(project: Project, place: tuple[int, int], obj: int) -> bool:
    return obj in project.side_outlines.get(place, {})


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
    for (axis, at), drawn in project.side_outlines.items():
        across, along = (click.row, click.column) if axis == 1 else (click.column, click.row)
        owners += [other for other, outline in drawn.items() if across == at and holds(outline, click.frame, along)]
    if click.inside and owners and obj not in owners:
        raise ContourTrackError(
            f"The click ({click.row}, {click.column}) on {where} lies within an outline that was drawn for object "
            f"{owners[0]}. Click there as outside of that object first."
        )


def _with_mended_outlines(project: Project, click: Click, crossed: list[tuple[int, int]]) -> Project:
    obj, frame = click.obj, click.frame
    if obj in project.fixed_outlines.get(frame, {}):
        drawn = {**project.keyframes.get(frame, {}), obj: project.records[frame][obj].outline}
        project = replace(project, keyframes=dict(sorted({**project.keyframes, frame: drawn}.items())))
    sides = dict(project.side_outlines)
    for place in crossed:
        sides[place] = {**sides[place], obj: _side_view(project, obj, *place)}
    is_drawn = any(drawn.get(obj) for drawn in (*project.fixed_outlines.values(), *sides.values()))
    if not (is_drawn or obj in project.parents):
        raise ContourTrackError(
            f"The click would leave nothing of the only outline of object {obj}. Draw it again, and retrack."
        )
    return replace(project, side_outlines=sides)


def _side_view(project: Project, obj: int, axis: int, index: int) -> Outline | None:
    count, rows, columns = project.shape
    line = Grid(index, 0, 1, (1, columns)) if axis == 1 else Grid(0, index, 1, (rows, 1))
    mask = np.zeros((count, max(line.shape)), bool)
    for frame in project.frames:
        record = project.records[frame].get(obj)
        if record and record.outline:
            mask[frame] = mask_on(record.outline, line).ravel()
    return Outline.from_mask(mask) if mask.any() else None
