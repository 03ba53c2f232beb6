"""What the user's keyframes and statements mean for divisions."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from napari_contourtrack.measures.lineage import births, daughters_of, descendants
from napari_contourtrack.model.division import Division, Entry
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, union_of
from napari_contourtrack.model.project import Keyframes, Project

Stated = Mapping[int, tuple[int, ...]]  # {mother: daughters}


def with_confirmed(project: Project, added: Keyframes, stated: Stated) -> Project:
    """A keyframe of an object that came from a division, or a click on it, confirms that and all that led to it.

    Otherwise tracking her mother again would give her another id, or none. No record changes.
    """
    if not (parents := project.parents):
        return project
    born, daughters = births(project), daughters_of(parents)
    edits = [(frame, obj, outline) for frame, drawn in added.items() for obj, outline in drawn.items()]
    edited = {obj for _, obj, _ in edits}
    mothers = {parents[obj] for obj in edited & parents.keys()} - stated.keys()
    mothers |= {parents[obj] for obj in stated if obj in parents}
    mothers |= {obj for obj, own in stated.items() if sorted(own) == daughters.get(obj) and not edited & {*own}}
    # That a mother is absent after her division is no news, and must not undo it.
    mothers |= {obj for t, obj, outline in edits if not outline and obj in daughters and t >= born[daughters[obj][0]]}
    corrected = {*project.drawn_objects, *(click.obj for click in project.clicks)}
    mothers |= {parents[obj] for obj in corrected & parents.keys()} - stated.keys()
    divisions = dict(project.divisions)
    for mother in sorted(mothers):
        while mother and mother not in divisions:
            own = daughters[mother]
            records = project.records[born[own[0]]]
            divisions[mother] = Division(born[own[0]], tuple(own), {obj: records[obj].outline for obj in own})
            mother = parents.get(mother, 0)
    return replace(project, divisions=divisions)


def with_entries(project: Project, added: Keyframes, stated: Stated) -> Project:
    """An object that was found with no mother is confirmed by its keyframe, a click, or its confirmed division."""
    named = {*project.divisions, *stated, *(obj for drawn in added.values() for obj in drawn)}
    named.update(*stated.values(), (click.obj for click in project.clicks))
    entered = sorted(obj for obj, mother in project.found.items() if not mother and obj in named)
    if not entered:
        return project
    born, entries = births(project), dict(project.entries)
    for obj in entered:
        if outline := project.records[born[obj]][obj].outline:
            entries[obj] = Entry(born[obj], outline)
    return replace(project, entries=entries)


def revised_entries(old: Project, keyframes: Keyframes, removed: Collection[tuple[int, int]]) -> dict[int, Entry]:
    """An entry goes with its object's last keyframe, and where the object is drawn before it."""
    drawn = {obj: frame for frame in sorted(keyframes, reverse=True) for obj, each in keyframes[frame].items() if each}
    gone = {obj for _, obj in removed} - drawn.keys() - old.divisions.keys()
    return {
        obj: each for obj, each in old.entries.items() if obj not in gone and drawn.get(obj, each.frame) >= each.frame
    }


def revised_divisions(old: Project, keyframes: Keyframes, stated: Stated) -> dict[int, Division]:
    """Those of `old` that still hold with these keyframes, and the stated ones."""
    if not (old.divisions or stated):
        return {}
    drawn: dict[int, list[int]] = {}
    for frame in sorted(keyframes):
        for obj in (obj for obj, outline in keyframes[frame].items() if outline):
            drawn.setdefault(obj, []).append(frame)
    for obj, entry in old.entries.items():
        drawn[obj] = sorted([entry.frame, *drawn.get(obj, ())])
    parents, divisions = old.parents, dict(old.divisions)
    for mother, daughters in stated.items():
        divisions[mother] = _stated(mother, daughters, divisions.get(mother), drawn, parents)
        parents |= dict.fromkeys(daughters, mother)
        _refuse_orphans(mother, {obj for obj in parents if parents[obj] == mother} - {*daughters}, parents, drawn)

    kept: dict[int, Division] = {}
    first = {obj: frames[0] for obj, frames in drawn.items()}
    for mother, division in sorted(divisions.items(), key=lambda item: (item[1].frame, item[0])):
        frame, daughters = division.frame, division.daughters
        begun = frame in old.frames and first.get(mother, frame) < frame
        ended = drawn.get(mother, [-1])[-1] < frame
        if mother in stated and not (begun and ended):
            raise ContourTrackError(
                f"Object {mother} cannot divide on frame {frame}, where its daughters are first drawn: "
                + (f"it is drawn on frame {drawn[mother][-1]}. Remove that." if begun else "draw it before that frame.")
            )
        if begun and not ended:
            _refuse_orphans(mother, daughters, parents, drawn)
        if not (begun and ended and all(obj in drawn or obj in division.outlines for obj in daughters)):
            continue
        if early := [obj for obj in daughters if first.get(obj, frame) < frame]:
            raise ContourTrackError(
                f"Object {early[0]} is drawn on frame {first[early[0]]}, and is born of object {mother} on frame "
                f"{frame}. Draw its mother there, or draw both daughters and say that they are hers."
            )
        kept[mother] = division
        first |= dict.fromkeys(daughters, frame)
    return kept


def with_denials(
    project: Project, added: Keyframes, removed: list[tuple[int, int]], stated: Stated
) -> tuple[Keyframes, list[tuple[int, int]], Stated]:
    """Turn each statement that there was no division into keyframes to add and to remove."""
    denied = {mother for mother, daughters in stated.items() if not daughters}
    if not denied:
        return added, removed, stated
    for mother in sorted(denied - descendants(project.parents, denied)):
        frame, outline, gone = undivided(project, mother)
        removed = [*removed, *gone]
        if not any(drawn.get(mother) for t, drawn in added.items() if t >= frame):
            added = {**added, frame: {mother: outline, **added.get(frame, {})}}
    return added, removed, {mother: daughters for mother, daughters in stated.items() if daughters}


def undivided(project: Project, mother: int) -> tuple[int, Outline, list[tuple[int, int]]]:
    """To say "this was no division": the frame and outline of the mother's keyframe, and the keyframes to remove."""
    frame, outlines = successors(project, mother)
    family = descendants(project.parents, [mother])
    removed = [(t, obj) for t, drawn in project.keyframes.items() for obj in drawn if obj in family]
    if len(outlines) == 1:
        (outline,) = outlines.values()
        return frame, outline, removed
    return frame, union_of(outlines.values(), project.shape[1:]), removed


def successors(project: Project, mother: int) -> tuple[int, dict[int, Outline]]:
    """Were this no division: its frame, and the first outlines of the daughters that are really the mother.

    She is both daughters together, or the larger alone if that is nearer her size: the other was something else.
    """
    if not (daughters := daughters_of(project.parents).get(mother)):
        raise ContourTrackError(f"Object {mother} does not divide. Name the mother, as the lineage's `parent` has her.")
    frame = births(project)[daughters[0]]
    records = {obj: project.records[frame][obj] for obj in daughters if obj in project.records[frame]}
    outlines = {obj: record.outline for obj, record in records.items() if record.outline}
    if not outlines:
        raise ContourTrackError(f"Object {mother} has no daughter on frame {frame}. Draw her there instead.")
    areas = {obj: records[obj].measures.area for obj in outlines}
    before, largest = project.records[frame - 1].get(mother), max(areas, key=areas.__getitem__)
    if before and before.outline and before.measures.area < (areas[largest] + sum(areas.values())) / 2:
        return frame, {largest: outlines[largest]}
    return frame, outlines


def _stated(
    mother: int,
    daughters: tuple[int, ...],
    known: Division | None,
    drawn: Mapping[int, list[int]],
    parents: Mapping[int, int],
) -> Division:
    if taken := [obj for obj in daughters if parents.get(obj, mother) != mother]:
        raise ContourTrackError(
            f"Object {taken[0]} is a daughter of object {parents[taken[0]]}. "
            "Say that this was no division, and draw it as a new object."
        )
    missing = [obj for obj in daughters if obj not in drawn]
    if missing and known and {*known.daughters} == {*daughters}:
        return known
    if missing:
        raise ContourTrackError(f"Object {missing[0]} has no keyframe. Draw each daughter on her first frame.")
    return Division(min(drawn[obj][0] for obj in daughters), tuple(sorted(daughters)))


def _refuse_orphans(
    mother: int, daughters: Iterable[int], parents: Mapping[int, int], drawn: Mapping[int, list[int]]
) -> None:
    if orphans := sorted({*daughters, *descendants(parents, daughters)} & drawn.keys()):
        raise ContourTrackError(
            f"This undoes the division of object {mother}, whose descendant {orphans[0]} is drawn on frame "
            f"{drawn[orphans[0]][0]}. Remove that keyframe, or first say that this was no division."
        )
