"""A continuation is a project on the new frames alone, which starts from the last outlines. It is then joined on."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping
from dataclasses import replace
from typing import Any

import dask.array as da

from napari_contourtrack.model import render
from napari_contourtrack.model.linked import Linked
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.record import LOST_RECORD, NOTHING_THERE, PARENT, Record, Status
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.tracking.finishing.calibration import area_interval
from napari_contourtrack.tracking.linking.masks import NoMasks, link_steps
from napari_contourtrack.tracking.planning.revision import Work, first_new_id, revise
from napari_contourtrack.tracking.stages import run

_LONGEST_LOST = 8  # frames: an object that was lost more lately is tracked again from its last outline


def tracked_continuation(project: Project, new: range) -> Generator[int, None, Project]:
    keyframes: dict[int, dict[int, Outline | None]] = {}
    for obj in project.records[new.start - 1]:
        if start := _last_outline(project, obj):
            keyframes.setdefault(start[0], {})[obj] = start[1]
    continuation = _blank(project, range(min(keyframes, default=new.start), new.stop))
    if not keyframes:
        return continuation
    continuation, work = revise(continuation, keyframes)
    first = continuation.frames.start
    continuation.records[first] = {
        obj: replace(record, extras=replace(record.extras, resumption=project.records[first][obj].extras.resumption))
        for obj, record in continuation.records[first].items()
        if obj in project.records[first]
    }
    onwards = tuple(span for span in work.spans if span.frames.stop == new.stop)
    yield from run(continuation, Work(onwards, work.unmeasured, first_new_id(project)))
    return continuation


def linked_continuation(project: Project, masks: Any, new: range) -> Generator[int, None, Project]:
    """The labels of the last frame stand in for its masks, and so hand on their ids."""
    last = new.start - 1
    masks = da.concatenate([render.labels(project)[: new.start], _with_ids(masks)[new.start :]])
    continuation = _blank(project, range(last, new.stop))
    try:
        continuation = yield from link_steps(continuation, masks, first_new_id(project))
    except NoMasks:
        return continuation
    return continuation if last in continuation.keyframes else _renumbered(continuation, first_new_id(project))


def joined(project: Project, continuation: Project, new: range) -> Project:
    """It fills `project.records`."""
    records, last = project.records, dict(project.records[new.start - 1])
    followed, found = set(continuation.drawn_objects), project.found
    confidences = {obj: _confidence(project, obj) for obj in followed}
    for frame in new:
        own = {}
        for obj, record in continuation.records[frame].items():
            if record.absent_since is not None:
                record = replace(record, absent_since=max(record.absent_since, new.start))
            record = _no_surer_than(record, confidences.get(obj, 1.0))
            own[obj] = record.with_columns({PARENT: found[obj]}) if obj in followed and obj in found else record
        for obj in last.keys() - followed:
            if carried := _carried(last[obj], found.get(obj), frame, new):
                own[obj] = carried
        records[frame] = own
    # The records that stood for ended objects have moved on to the new last frame.
    records[new.start - 1] = {
        obj: replace(record, absent_since=None, extras=replace(record.extras, resumption=()))
        for obj, record in last.items()
        if record.absent_since in (None, new.start - 1) or obj in project.keyframes.get(new.start - 1, {})
    }
    return replace(
        project,
        frames=range(project.frames.start, new.stop),
        linked=_with_links(project.linked, continuation.linked, new),
        draft={**project.draft, **_drafted(project, new)},
    )


def _blank(project: Project, frames: range) -> Project:
    given: dict[str, Any] = {name: {} for name in ("keyframes", "divisions", "side_outlines", "draft", "entries")}
    return replace(project, frames=frames, records=RecordsInMemory(), clicks=(), linked=None, **given)


def _last_seen(project: Project, obj: int) -> tuple[int, Record] | None:
    """The object's last record with an outline, unless it has ended since or has long been lost."""
    for frame in project.frames[::-1][: _LONGEST_LOST + 1]:
        record = project.records[frame].get(obj)
        if record is None or record.status is Status.ABSENT:
            break
        if record.outline:
            return frame, record
    return None


def _last_outline(project: Project, obj: int) -> tuple[int, Outline] | None:
    if not (seen := _last_seen(project, obj)) or not (outline := seen[1].outline):
        return None
    centre = Centre.among(seen[1].extras.columns)
    if drawn := project.keyframes.get(seen[0], {}).get(obj):
        return seen[0], drawn
    return seen[0], outline.with_centre(centre.point) if centre else outline


def _confidence(project: Project, obj: int) -> float:
    """Of the outline that a tracker went on from. Given masks do not depend on it."""
    seen = None if project.linked else _last_seen(project, obj)
    return seen[1].measures.confidence if seen and math.isfinite(seen[1].measures.confidence) else 1.0


def _no_surer_than(record: Record, confidence: float) -> Record:
    if not (record.outline and record.measures.confidence > confidence):
        return record
    low, high = area_interval(record.measures.area, confidence)
    return replace(record, measures=replace(record.measures, confidence=confidence, area_low=low, area_high=high))


def _carried(last: Record, parent: int | None, frame: int, new: range) -> Record | None:
    """On a new frame, the record of an object that is not followed there: it stays lost, or absent."""
    if last.status is Status.LOST:
        record = LOST_RECORD
    elif frame == new[-1]:
        since = new.start if last.absent_since is None else last.absent_since
        measures = last.measures if last.status is Status.ABSENT else NOTHING_THERE
        record = Record(Status.ABSENT, measures=measures, absent_since=since)
    else:
        return None
    return record if parent is None else record.with_columns({PARENT: parent})


def _drafted(project: Project, new: range) -> Mapping[int, Mapping[int, Outline | None]]:
    """What was tracked of a draft's objects is part of the draft from now on."""
    outlines = {
        frame: {
            obj: each.outline for obj, each in project.records[frame].items() if obj in project.drafted and each.outline
        }
        for frame in (new if project.drafted else ())
    }
    return {frame: own for frame, own in outlines.items() if own}


def _with_links(old: Linked | None, continuation: Linked | None, new: range) -> Linked | None:
    if old is None or continuation is None:
        return old
    repairs = tuple(each for each in continuation.repairs if each.frame in new)
    return replace(old, events=old.events + continuation.events, repairs=old.repairs + repairs)


def _with_ids(masks: Any) -> da.Array:
    from scipy import ndimage

    masks = da.asarray(masks, name=False)
    if masks.dtype != bool:
        return masks
    return masks.rechunk((1, -1, -1)).map_blocks(
        lambda mask: ndimage.label(mask, [[[1] * 3] * 3] * 3)[0], dtype="int32"
    )


def _renumbered(continuation: Project, first_id: int) -> Project:
    """Where the last frame was empty, the first new masks are new objects too, and no keyframes."""
    ids = {obj: new for new, obj in enumerate(continuation.objects, first_id)}
    records, mothers = RecordsInMemory(), continuation.parents
    for frame in range(min(continuation.keyframes), continuation.frames.stop):
        own = {}
        for obj, record in continuation.records[frame].items():
            record = replace(record, status=Status.TRACKED) if record.status is Status.DRAWN else record
            own[ids[obj]] = record.with_columns({PARENT: ids[mothers[obj]] if obj in mothers else 0})
        records[frame] = own
    linked = continuation.linked and continuation.linked.renamed(lambda _, obj: ids[obj])
    return replace(continuation, keyframes={}, records=records, linked=linked)
