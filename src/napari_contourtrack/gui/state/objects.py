"""Changes to whole objects. They apply to the result as it is, so nothing has to be tracked again."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.gui.state.document import Document, Key, Keyframes, by_frame, has_more_than_keyframes
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.measures.lineage import descendants
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, outline_of_pixels, union_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import ABSENT_RECORD, NOTHING_THERE, Record, Status
from napari_contourtrack.tracking.finishing.measures import drawn_measures, trimmed_measures
from napari_contourtrack.tracking.planning.overruling import without_constraints
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.progress import complete

FrameShape = tuple[int, int]


def without(document: Document, objects: Collection[int]) -> Document:
    """Their descendants go with them."""
    training, objects = document.options.training, {*objects, *descendants(document.parents, objects)}
    document = document.with_keyframes({}, [key for key in document.keyframes if key[1] in objects])
    own = {obj: shapes for obj, shapes in training.own.items() if obj not in objects}
    project = document.project
    if project is not None:
        keyframes = {key: outline for key, outline in document.tracked_keyframes.items() if key[1] not in objects}
        records = project.records.copy()
        for frame in project.records:
            records[frame] = {obj: record for obj, record in records[frame].items() if obj not in objects}
        divisions = {mother: left for mother, each in project.divisions.items() if (left := each.without(objects))}
        entries = {obj: entry for obj, entry in project.entries.items() if obj not in objects}
        project = replace(project, keyframes=by_frame(keyframes), records=records, divisions=divisions, entries=entries)
        project = without_constraints(project, objects)
        project = project if any(keyframes.values()) or has_more_than_keyframes(project) else None
    legend = document.legend.changed(dict.fromkeys(objects), dict.fromkeys(objects))
    return _with_training(replace(document, project=project, legend=legend), own)


def merged(document: Document, objects: Sequence[int], shape: FrameShape) -> Document:
    """The first of `objects` takes the pixels of the others. Where any has a keyframe, it has one."""
    into = objects[0]
    if {*objects} & {*document.parents, *document.parents.values()}:
        raise ContourTrackError("A cell with a mother or daughters cannot be merged. Press No division, under Lineage.")
    if any(new and not new.closed for (_, obj), new in document.keyframes.items() if obj in objects):
        raise ContourTrackError("An open curve is an object by itself. Choose only regions to merge.")
    if (project := document.project) is not None:
        tracked = {t for t, obj in document.tracked_keyframes if obj in objects}
        wanted = {obj for obj in objects if obj in project.objects}
        records = {}
        for frame in project.records:
            if parts := [record for obj, record in project.records_on(frame).items() if obj in objects]:
                records[frame, into] = _joined(parts, frame in tracked, len(parts) < len(wanted), shape)
        project = _with_records(project, records, {(t, into): records[t, into].outline for t in tracked})
        # What was said of a part does not hold for the whole, except that a point inside it is inside.
        clicks = tuple(each._replace(obj=into) for each in project.clicks if each.obj in objects and each.inside)
        is_draft = not (project.drafted | project.objects_drawn_sideways).isdisjoint(objects)
        project = without_constraints(project, objects)
        project = replace(project, clicks=project.clicks + clicks)
        if is_draft:  # no run could make these outlines again from the keyframes alone
            kept = {t: {**project.draft.get(t, {}), into: r.outline} for (t, _), r in records.items() if r.outline}
            project = replace(project, draft={**project.draft, **kept})
    done = replace(document, project=project).tracked_keyframes
    edited = {t for t, obj in document.waiting if obj in objects}
    keyframes = {
        (t, into): _union([o for obj, o in document.outlines(t).items() if obj in objects], shape)
        if t in edited
        else done[t, into]
        for t in {t for t, obj in document.keyframes if obj in objects}
    }
    own = dict(document.options.training.own)
    if examples := tuple(example for obj in objects for example in own.get(obj, ())):
        own[into] = examples
    document = _with_training(replace(document.with_keyframes(keyframes), project=project), own)
    return without(document, objects[1:])


def reshaped(document: Document, outlines: Keyframes, shape: FrameShape) -> Document:
    """With these outlines in place of those shown. A tracked frame stays one, with its confidence."""
    project, keyframes = document.project, {key: new for key, new in outlines.items() if key in document.keyframes}
    if project is not None:
        tracked = {key: new for key, new in outlines.items() if key not in document.waiting}
        records = {(t, obj): _redrawn(project.records[t][obj], new, shape) for (t, obj), new in tracked.items()}
        project = _with_records(project, records, {key: new for key, new in tracked.items() if key in keyframes})
    return replace(document.with_keyframes(keyframes), project=project)


def outline_around(window: Window, mask: np.ndarray) -> Outline | None:
    """Of a mask that covers `window`."""
    return outline_of_pixels(window, mask) if mask.any() else None


def _with_training(document: Document, own: Mapping[int, tuple[Outline, ...]]) -> Document:
    """The result's own follow, or the next run would take the change for a reason to track everything again."""
    project, options = document.project, document.options
    training = replace(options.training, own=own)
    if project is not None and project.training == options.training:
        project = replace(project, training=training)
    return replace(document, project=project, options=replace(options, training=training))


def _with_records(project: Project, changed: Mapping[Key, Record], keyframes: Keyframes) -> Project:
    records, drawn = project.records.copy(), {frame: dict(outlines) for frame, outlines in project.keyframes.items()}
    for (frame, obj), record in changed.items():
        records[frame] = {**records[frame], obj: record}
    for (frame, obj), outline in keyframes.items():
        drawn[frame][obj] = outline
    project = replace(project, keyframes=drawn, records=records)
    if not isinstance(project.stack.data, MissingPixels):
        unmeasured = frozenset(key for key, record in changed.items() if record.outline and not record.provisional)
        complete(project, Work(unmeasured=unmeasured), None)
    return project


def _redrawn(record: Record, outline: Outline | None, shape: FrameShape) -> Record:
    if outline is None:
        return Record(Status.ABSENT, measures=NOTHING_THERE, extras=record.extras.of_descent())
    return replace(record, outline=outline, measures=trimmed_measures(record.measures, outline, shape))


def _joined(parts: list[Record], is_keyframe: bool, lacking: bool, shape: FrameShape) -> Record:
    """`lacking` says that one of the objects has not been tracked on this frame yet."""
    shown = [part for part in parts if part.outline]
    outline = _union([part.outline for part in shown if part.outline], shape)
    provisional = any(part.provisional for part in parts) or (lacking and not is_keyframe)
    if outline is None:
        lost = [part for part in parts if part.status is Status.LOST and not is_keyframe]
        return replace(lost[0] if lost else ABSENT_RECORD, provisional=provisional)
    measures = drawn_measures(outline, shape)
    if is_keyframe:
        return Record(Status.DRAWN, outline, measures, provisional=provisional)
    each = [part.measures for part in shown]
    lost_one = any(part.status is Status.LOST for part in parts)
    measures = replace(
        measures,
        confidence=0.0 if lost_one else float(np.average([m.confidence for m in each], weights=[m.area for m in each])),
        area_low=sum(m.area_low for m in each),
        area_high=sum(m.area_high for m in each),
    )
    doubt = _largest([part.uncertainty for part in parts if part.uncertainty])
    return Record(Status.TRACKED, outline, measures, doubt, provisional=provisional)


def _union(outlines: list[Outline], shape: FrameShape) -> Outline | None:
    if len(outlines) < 2:
        return outlines[0] if outlines else None
    return union_of(outlines, shape)


def _largest(fields: list[Field]) -> Field | None:
    if len(fields) < 2:
        return fields[0] if fields else None
    grid = Grid.over(Window.covering(field.grid.window for field in fields), max(field.grid.step for field in fields))
    return Field(grid, np.max([field.on(grid, 0) for field in fields], axis=0))
