"""Change a project's keyframes, and find the work that follows."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import cast

from napari_contourtrack.imaging.neighbours import Neighbours
from napari_contourtrack.io.saved.scratch import Scratch
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.measures.lineage import founder
from napari_contourtrack.methods import METHODS, find_method
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.project import Keyframes, Project, SideOutlines
from napari_contourtrack.model.record import ABSENT_RECORD, Record, Status
from napari_contourtrack.tracking.domains.hearts.nesting import nested
from napari_contourtrack.tracking.finishing.competition import TakenPixels, uncovered
from napari_contourtrack.tracking.finishing.measures import drawn_measures
from napari_contourtrack.tracking.finishing.records import trimmed
from napari_contourtrack.tracking.planning import times
from napari_contourtrack.tracking.planning.divisions import (
    Stated,
    revised_divisions,
    revised_entries,
    with_confirmed,
    with_entries,
)
from napari_contourtrack.tracking.planning.drafts import draft_so_far, fill_with_draft
from napari_contourtrack.tracking.planning.linked import beside_masks, keep_removed
from napari_contourtrack.tracking.planning.overruling import with_constraints, without_constraints
from napari_contourtrack.tracking.planning.spans import Span, directions_of, spans_of, stated_lives


@dataclass(frozen=True)
class Work:
    """Spans to track, and (frame, object) records that have an outline but await their mean intensity.

    Objects that come from divisions get ids from `first_new_id` on.
    """

    spans: tuple[Span, ...] = ()
    unmeasured: frozenset[tuple[int, int]] = frozenset()
    first_new_id: int = 0

    def __or__(self, other: Work) -> Work:
        spans = tuple(dict.fromkeys(self.spans + other.spans))
        return Work(spans, self.unmeasured | other.unmeasured, max(self.first_new_id, other.first_new_id))


def revise(
    old: Project,
    added: Keyframes,
    removed: Iterable[tuple[int, int]] = (),
    stated: Stated | None = None,
    side_outlines: SideOutlines | None = None,
) -> tuple[Project, Work]:
    """A new project with these keyframes and divisions, and without the records that they outdate. No pixel is read."""
    removed, stated = set(removed), stated or {}
    old = with_entries(with_confirmed(old, added, stated), added, stated)
    keyframes = _merged(old.keyframes, added, removed)
    entries = revised_entries(old, keyframes, removed)
    divisions = revised_divisions(replace(old, entries=entries), keyframes, stated)
    redrawn = {obj for drawn in (*added.values(), *(side_outlines or {}).values()) for obj in drawn}
    draft = draft_so_far(old, redrawn - {obj for _, obj in removed})
    project = replace(old, keyframes=keyframes, divisions=divisions, draft=draft, records=old.records.copy())
    project = with_constraints(replace(project, entries=entries), added, side_outlines or {})
    _check(project)
    changed = removed | _pairs(added) | (_pairs(old.fixed_outlines) - _pairs(project.fixed_outlines))
    changed |= {(d.frame, obj) for d in divisions.values() for obj in d.outlines if obj not in old.records[d.frame]}
    changed |= {(entry.frame, obj) for obj, entry in entries.items() if obj not in old.records[entry.frame]}

    unmeasured = set()
    for frame in {frame for frame, _ in changed}:
        before = {obj: record for obj, record in old.records[frame].items() if (frame, obj) not in changed}
        after = project.records[frame] = _with_keyframes(project, frame, before)
        unmeasured |= {(frame, obj) for obj, new in after.items() if new.outline and new is not before.get(obj)}

    if project.stack.geometry.timeline:
        _clear(project, times.outdated(project, _pairs(added), removed), absent=set())
        return project, Work(tuple(times.left_to_do(project)), frozenset(unmeasured))

    edits, old_spans, all_spans = sorted((obj, frame) for frame, obj in changed), {*spans_of(old)}, spans_of(project)
    sideways = {
        obj for place, drawn in (side_outlines or {}).items() for obj in drawn or old.side_outlines.get(place, {})
    }
    spans = [
        span
        for span in all_spans
        if span not in old_spans
        or span.obj in sideways
        or (span.obj in project.drafted and span.obj not in old.records[span.frames.start])
        or bisect_left(edits, (span.obj, span.ends[0])) < bisect_right(edits, (span.obj, span.ends[1]))
    ]
    if project.linked:
        spans = beside_masks(old, spans, added)
        keep_removed(old, project, removed)
    lives, old_lives, frames = stated_lives(project), stated_lives(old), project.frames
    moved = {obj: life for obj, life in lives.items() if life != frames and (life != old_lives.get(obj))}
    moved |= {obj: lives[obj] for _, obj in changed if obj in divisions}
    unborn = [Span(obj, range(frames.start, life.start)) for obj, life in moved.items()]
    divided = [Span(obj, range(life.stop, frames.stop)) for obj, life in moved.items()]
    dropped = [Span(obj, frames) for obj in old_lives.keys() - lives.keys()]
    dropped += _descendants(project, old.found, {*all_spans} - {*spans})
    # With no outline at either end, all that is known is that the object is absent.
    outlined = project.objects_drawn_sideways | project.drafted
    absent = {span for span in spans if not (span.obj in outlined or directions_of(project, span))}
    _clear(project, spans + dropped + unborn + divided, absent)
    fill_with_draft(project, spans)
    _mark_divided(project, divided)
    if project.clicks:  # the id of a daughter that is dropped may go to another cell
        project = without_constraints(project, {span.obj for span in dropped} - set(project.objects))
    return project, Work(tuple(spans), frozenset(unmeasured), first_new_id(project))


def mistaken_ids(old: Project, added: Keyframes, stated: Stated) -> Iterator[tuple[int, int, int]]:
    """(frame, new object, old object) where an outline under a new id looks like a mend of an old one."""
    shape, known, daughters = old.shape[1:], set(old.objects), {obj for own in stated.values() for obj in own}
    fresh = [
        (t, obj, outline)
        for t, drawn in added.items()
        for obj, outline in drawn.items()
        if outline and obj not in known and obj not in daughters
    ]
    places = {}
    for frame in {frame for frame, _, _ in fresh}:
        records = dict(old.records[frame])
        places[frame] = records, Neighbours(shape, {obj: bounds(r.outline) for obj, r in records.items() if r.outline})
    for frame, new, outline in fresh:
        records, neighbours = places[frame]
        for obj in neighbours.meeting(bounds(outline)):
            record = records[obj]
            left = record.outline and uncovered(record.outline, [outline], shape)
            if (drawn_measures(left, shape).area if left else 0) < record.measures.area / 2:
                yield frame, new, obj


def unfinished(project: Project) -> Work:
    """What a cancelled or killed run has left undone."""
    # Taking up the very same work keeps the objects that have finished from holding pixels against the rest.
    if isinstance(project.records, StoredRecords) and (work := Scratch(project.records).work()):
        return cast(Work, work)
    if project.stack.geometry.timeline:
        return Work(tuple(times.left_to_do(project)), frozenset(times.waiting_keys(project)))
    done = {(frame, obj) for frame in project.records for obj, r in project.records[frame].items() if not r.provisional}
    spans = [span for span in spans_of(project) if not _is_done(project, span, done)]
    _clear(project, _descendants(project, project.found, {*spans_of(project)} - {*spans}), absent=set())
    fill_with_draft(project, spans)
    unmeasured = frozenset(_pairs(project.fixed_outlines) - done)
    return Work(tuple(spans), unmeasured, first_new_id(project))


def _is_done(project: Project, span: Span, done: set[tuple[int, int]]) -> bool:
    frames, last = span.frames, project.records[span.frames[-1]].get(span.obj)
    if last and last.absent_since is not None and not last.provisional:
        frames = range(frames.start, last.absent_since)
    return all((frame, span.obj) in done for frame in frames)


def _descendants(project: Project, parents: Mapping[int, int], valid: set[Span]) -> list[Span]:
    """All frames of the objects that came from found divisions, unless the span on which they were found is valid.

    `parents` has 0 for an object that has entered. Its family stays.
    """
    drawn = set(project.drawn_objects)
    found = {obj: mother for obj, mother in parents.items() if obj not in drawn}
    mothers = {span.obj for span in valid if span.frames.stop == project.frames.stop} | {0}
    return [Span(obj, project.frames) for obj in found if founder(found, obj) not in mothers]


def first_new_id(project: Project) -> int:
    """An id that has a name or a colour is taken, though its object may be gone or not drawn yet."""
    return max((*project.objects, *project.legend.names, *project.legend.colours), default=0) + 1


def _pairs(keyframes: Keyframes) -> set[tuple[int, int]]:
    return {(frame, obj) for frame, drawn in keyframes.items() for obj in drawn}


def _merged(old: Keyframes, added: Keyframes, removed: set[tuple[int, int]]) -> Keyframes:
    for frame, obj in removed:
        if obj not in old.get(frame, {}):
            raise ContourTrackError(f"Object {obj} has no keyframe on frame {frame}. Only keyframes can be removed.")
    merged = {}
    for frame in sorted({*old, *added}):
        new = added.get(frame, {})
        kept = {
            obj: shape for obj, shape in old.get(frame, {}).items() if obj not in new and (frame, obj) not in removed
        }
        if kept or new:
            merged[frame] = {**kept, **new}
    return merged


def _check(project: Project) -> None:
    planes = (*project.keyframes.values(), *project.side_outlines.values(), *project.draft.values())
    outlines = [(obj, outline) for drawn in planes for obj, outline in drawn.items() if outline]
    if not outlines:
        raise ContourTrackError("There is no outline to track. Draw the object on at least one frame.")
    curves = {obj for obj, outline in outlines if not outline.closed}
    if mixed := curves & {obj for obj, outline in outlines if outline.closed}:
        raise ContourTrackError(f"Object {min(mixed)} is both an open curve and a region. Draw it as one or the other.")
    if curves and not find_method(project.method).open_curves:
        able = ", ".join(name for name in METHODS if find_method(name).open_curves)
        raise ContourTrackError(
            f"Object {min(curves)} is an open curve, and {project.method!r} tracks regions. "
            f"Close the outline, or choose one of: {able}."
        )


def _with_keyframes(project: Project, frame: int, before: Mapping[int, Record]) -> dict[int, Record]:
    """The frame's records once its keyframes lie on top. Those that do not change are the same objects."""
    drawn, shape = project.fixed_outlines.get(frame, {}), project.shape[1:]
    if project.traits.cycle:
        drawn = nested(drawn, project.heart, shape)
    after: dict[int, Record] = {}
    above = TakenPixels(shape)
    for obj, outline in reversed(list(drawn.items())):
        visible = outline and above.left_of(outline)
        if obj in before and before[obj].outline == visible:
            after[obj] = before[obj]
        elif visible is None:
            after[obj] = ABSENT_RECORD
        else:
            after[obj] = Record(Status.DRAWN, visible, drawn_measures(visible, shape), provisional=True)
        if outline:
            above.add(outline)
    for obj, record in before.items():
        if obj not in drawn:
            after[obj] = trimmed(record, above, shape)
    return after


def _mark_divided(project: Project, spans: list[Span]) -> None:
    """A mother keeps a record where she divides, where she is marked absent, and on the last frame."""
    changes = defaultdict[int, dict[int, Record]](dict)
    for span in (span for span in spans if span.frames):
        marked = [frame for frame, drawn in project.keyframes.items() if span.obj in drawn and frame in span.frames]
        for frame in span.frames.start, *marked:
            changes[frame][span.obj] = ABSENT_RECORD
        changes[span.frames[-1]][span.obj] = replace(ABSENT_RECORD, absent_since=span.frames.start)
    for frame, changed in changes.items():
        project.records[frame] = {**project.records[frame], **changed}


def _clear(project: Project, spans: list[Span], absent: set[Span]) -> None:
    """Drop the spans' records, and mark the `absent` ones so. Each frame is set once, however many objects change."""
    known = set(project.records)
    changes: dict[int, dict[int, Record | None]] = defaultdict(dict)
    for span in spans:
        fill = ABSENT_RECORD if span in absent else None
        for frame in span.frames if fill else known.intersection(span.frames):
            changes[frame][span.obj] = fill
    for frame, changed in changes.items():
        records = project.records[frame]
        after = {obj: records[obj] for obj in records if obj not in changed}
        project.records[frame] = after | {obj: record for obj, record in changed.items() if record}
