"""Change which outlines form a track, and who descends from whom. No pixel is read, and no outline changes.

An edit renames records, and says what it means in keyframes and stated divisions, so that every later run obeys it:
a track that goes on has a keyframe on either side of the edit, and one that begins or ends has its first or last
outline as a keyframe, beside a mark of absence.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from napari_contourtrack.measures.lineage import daughters_of, descendants, founder
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.record import (
    ABSENT_RECORD,
    DIVISION_CONFIDENCE,
    LINK_CONFIDENCE,
    PARENT,
    Record,
    Status,
)
from napari_contourtrack.tracking.planning.divisions import Stated, successors, with_confirmed
from napari_contourtrack.tracking.planning.revision import first_new_id, unfinished
from napari_contourtrack.tracking.planning.spans import stated_lives

Value = TypeVar("Value")


def cut(project: Project, obj: int, frame: int, new: int) -> Project:
    """From `frame` on, the object is `new`, with any daughters. Cut on her first frame, a daughter loses her mother."""
    project = _ready(project, [obj])
    seen = frames_with(project, obj)
    if frame > seen[-1]:
        raise ContourTrackError(f"Object {obj} ends on frame {seen[-1]}. Go to the first frame of the part to cut off.")
    if frame > seen[0]:
        return _cut(project, obj, frame, new)
    if obj not in project.parents:
        raise ContourTrackError(
            f"Object {obj} begins on frame {seen[0]}. Go to the first frame of the part to cut off."
        )
    return _without_mother(project, obj)


def swapped(project: Project, first: int, second: int, frame: int) -> Project:
    """From `frame` on, each has the other's outlines and daughters."""
    project = _ready(project, [first, second])
    for obj in (first, second):
        if frame not in frames_with(project, obj):
            raise ContourTrackError(
                f"Object {obj} is not on frame {frame}. Go to the first on which the two are mixed up."
            )
    project = _exchanged(project, first, second, frame)
    return _held_across(_held_across(project, first, frame), second, frame)


def joined(project: Project, earlier: int, later: int, frame: int, new: int) -> Project:
    """From `frame` on, `earlier` has the outlines and daughters of `later`. A gap between them is left to be tracked.

    The links that this replaces are cut: what `earlier` had from there on becomes `new`, or her daughters lose their
    mother, and `later` keeps only what it had before.
    """
    project = _ready(project, [earlier, later])
    own, others = frames_with(project, earlier), frames_with(project, later)
    start = next((each for each in others if each >= frame), None)
    if start is None or own[0] >= start:
        raise ContourTrackError(
            f"Object {later} cannot carry object {earlier} on from frame {frame}. "
            "Choose one cell on an earlier frame, and the other on a later one."
        )
    if start == others[0]:
        project = _without_mother(project, later)
    if own[-1] >= start:
        project = _cut(project, earlier, start, new)
    elif earlier in project.parents.values():
        project = _with_daughters(project, earlier, ())
    project = _held_across(_exchanged(project, earlier, later, start), earlier, start)
    project = _without(project, later) if start == others[0] else _ended(project, later)
    return _cleared(project, earlier, range(max(each for each in own if each < start) + 1, start))


def with_mother(project: Project, daughter: int, mother: int, new: int) -> Project:
    """The mother may have ended some frames before. If she goes on, that part of her is the other daughter, `new`."""
    project = _ready(project, [daughter, mother])
    born, seen = frames_with(project, daughter)[0], frames_with(project, mother)
    if seen[0] >= born:
        raise ContourTrackError(
            f"Object {daughter} is there on frame {born}, so object {mother} cannot be its mother. "
            "First cut its track where it is born."
        )
    if project.parents.get(daughter) == mother:
        return project
    project = _without_mother(project, daughter)
    if seen[-1] >= born:
        return _with_daughters(_cut(project, mother, born, new), mother, (daughter, new))
    return _with_daughters(project, mother, (daughter, *daughters_of(project.parents).get(mother, ())))


def sole_successor(project: Project, mother: int) -> int | None:
    """Of given masks, the daughter that is really the mother if this was no division. Joining the two drops no mask."""
    if not project.linked:
        return None
    daughter, *others = successors(project, mother)[1]
    return None if others else daughter


def with_denials_joined(project: Project, added: Keyframes, stated: Stated) -> tuple[Project, Stated]:
    """With each mother that did not divide joined to her `sole_successor`, and the statements that are left."""
    denied = {mother for mother, daughters in stated.items() if not daughters}
    redrawn, left = {obj for drawn in added.values() for obj in drawn}, dict(stated)
    for mother in sorted(denied - redrawn - descendants(project.parents, denied)):
        if daughter := sole_successor(project, mother):
            project = joined(project, mother, daughter, project.frames.start, first_new_id(project))
            del left[mother]
            if daughter in left:
                left[mother] = left.pop(daughter)
    return project, left


def frames_with(project: Project, obj: int) -> list[int]:
    """Those on which the object has an outline."""
    return [frame for frame in project.frames if project.outline_of(obj, frame)]


def is_unfinished(project: Project) -> bool:
    return bool(unfinished(replace(project, records=project.records.copy())).spans)


def _ready(project: Project, objects: list[int]) -> Project:
    """Refuses what cannot be edited. The objects then keep their ids, whatever is tracked again."""
    if project.stack.geometry.timeline or {*project.objects_drawn_sideways, *project.drafted} & {*objects}:
        raise ContourTrackError("Tracks are edited in stacks of single pictures, and this is a volume.")
    if len(set(objects)) < len(objects):
        raise ContourTrackError(f"That is object {objects[0]} itself. Choose another.")
    for obj in objects:
        if not frames_with(project, obj):
            raise ContourTrackError(f"Object {obj} has no outline on any frame. Choose another.")
    if is_unfinished(project):
        raise ContourTrackError("Some frames are not tracked yet. Finish tracking first.")
    return _confirmed(project, objects)


def _confirmed(project: Project, objects: Collection[int]) -> Project:
    """With the divisions that led to these objects as stated ones, and a keyframe of the first of each family."""
    parents = project.parents
    founders = {founder(parents, obj) for obj in objects}
    entered = founders - (set(project.drawn_objects) - project.entries.keys())
    project = with_confirmed(project, {project.frames.start: dict.fromkeys(objects)}, {})
    project = replace(project, entries={obj: each for obj, each in project.entries.items() if obj not in entered})
    for obj in sorted(entered):
        project = _begun(project, obj)
    return project


def _cut(project: Project, obj: int, frame: int, new: int) -> Project:
    return _begun(_ended(_exchanged(project, obj, new, frame), obj), new)


def _without_mother(project: Project, obj: int) -> Project:
    parents = project.parents
    if obj not in parents:
        return project
    return _with_daughters(project, parents[obj], [each for each in daughters_of(parents)[parents[obj]] if each != obj])


def _with_daughters(project: Project, mother: int, daughters: Collection[int]) -> Project:
    """These in place of those that she has, which then have no mother."""
    former = daughters_of(project.parents).get(mother, [])
    project = _confirmed(project, former)
    born = {obj: seen[0] for obj in {*former, *daughters} if (seen := frames_with(project, obj))}
    divisions = {other: each for other, each in project.divisions.items() if other != mother}
    if kept := sorted(born.keys() & {*daughters}):
        divisions[mother] = Division(min(born[obj] for obj in kept), tuple(kept))
    project = replace(project, divisions=divisions)
    for obj in sorted({*former, *daughters}):
        project = _begun(project, obj) if obj in born else _without(project, obj)
    return _ended(project, mother)


def _exchanged(project: Project, first: int, second: int, frame: int) -> Project:
    """Each has what the other had from `frame` on, and the other's daughters."""
    other = {first: second, second: first}
    project = _on_every_frame(_on_every_frame(project, first), second)

    def new_id(at: int, obj: int) -> int:
        return other.get(obj, obj) if at >= frame else obj

    def renamed(by_object: Mapping[int, Value]) -> dict[int, Value]:
        return {other.get(obj, obj): value for obj, value in by_object.items()}

    daughters = {obj: other[mother] for obj, mother in project.parents.items() if mother in other}
    records = project.records.copy()
    for later in range(frame, project.frames.stop):
        own = renamed(records[later])
        for obj, mother in daughters.items():
            if obj in own and PARENT in own[obj].extras.columns:
                own[obj] = own[obj].with_columns({PARENT: mother})
        records[later] = own
    divisions = {
        mother: replace(each, outlines={obj: o for obj, o in each.outlines.items() if obj not in other})
        if each.frame >= frame
        else each
        for mother, each in renamed(project.divisions).items()
    }
    return replace(
        project,
        records=records,
        keyframes={t: renamed(drawn) if t >= frame else drawn for t, drawn in project.keyframes.items()},
        divisions=divisions,
        clicks=tuple(click._replace(obj=new_id(click.frame, click.obj)) for click in project.clicks),
        linked=project.linked and project.linked.renamed(new_id),
    )


def _held_across(project: Project, obj: int, frame: int) -> Project:
    """With keyframes on `frame`, and on the object's last frame before."""
    before = [each for each in frames_with(project, obj) if each < frame]
    if not before:
        return _begun(project, obj)
    return _with_keyframe(_with_keyframe(project, obj, before[-1]), obj, frame)


def _begun(project: Project, obj: int) -> Project:
    """No run looks for it before its first outline."""
    first = frames_with(project, obj)[0]
    project = _with_keyframe(_on_every_frame(project, obj), obj, first)
    return _absent(project, obj, range(first - 1, stated_lives(project)[obj].start - 1, -1))


def _ended(project: Project, obj: int) -> Project:
    """No run looks for it after its last outline."""
    last = frames_with(project, obj)[-1]
    project = _with_keyframe(_on_every_frame(project, obj), obj, last)
    return _absent(project, obj, range(last + 1, stated_lives(project)[obj].stop))


def _absent(project: Project, obj: int, frames: range) -> Project:
    """The first of the `frames` becomes a mark of absence, which holds for the rest."""
    if not frames:
        return project
    return _with_keyframe(_with_records(project, obj, dict.fromkeys(frames, ABSENT_RECORD)), obj, frames[0])


def _with_keyframe(project: Project, obj: int, frame: int) -> Project:
    """Of its record as it is."""
    record, drawn = project.records[frame][obj], project.keyframes.get(frame, {})
    if obj in drawn:
        return project
    if record.outline:
        extras = record.without_columns(DIVISION_CONFIDENCE, LINK_CONFIDENCE).extras
        measures = record.measures.as_drawn()
        project = _with_records(project, obj, {frame: Record(Status.DRAWN, record.outline, measures, extras=extras)})
    keyframes = {**project.keyframes, frame: {**drawn, obj: record.outline}}
    return replace(project, keyframes=dict(sorted(keyframes.items())))


def _cleared(project: Project, obj: int, frames: range) -> Project:
    """Without the object's records and keyframes there."""
    keyframes = {
        t: {each: outline for each, outline in drawn.items() if each != obj} if t in frames else drawn
        for t, drawn in project.keyframes.items()
    }
    project = _with_records(project, obj, dict.fromkeys(frames))
    return replace(project, keyframes={frame: drawn for frame, drawn in keyframes.items() if drawn})


def _on_every_frame(project: Project, obj: int) -> Project:
    """With a record of its own on each, which names no mother, so that any part of its track can be given away."""
    found = {frame: project.record_of(obj, frame) or ABSENT_RECORD for frame in project.frames}
    own = {frame: replace(each.without_columns(PARENT), absent_since=None) for frame, each in found.items()}
    return _with_records(project, obj, own)


def _without(project: Project, obj: int) -> Project:
    """Of an object that has no outline left."""
    project = _cleared(project, obj, project.frames)
    return replace(project, clicks=tuple(click for click in project.clicks if click.obj != obj))


def _with_records(project: Project, obj: int, changed: Mapping[int, Record | None]) -> Project:
    records = project.records.copy()
    for frame, record in changed.items():
        own = dict(records[frame])
        if record:
            own[obj] = record
        else:
            own.pop(obj, None)
        records[frame] = own
    return replace(project, records=records)
