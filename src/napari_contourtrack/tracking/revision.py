"""Change a project's keyframes, and find the work that follows."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from napari_contourtrack.methods import METHODS, find_method
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.record import Measures, Record, Status
from napari_contourtrack.tracking.competition import uncovered
from napari_contourtrack.tracking.measures import NOTHING_THERE, drawn_measures, trimmed_measures
from napari_contourtrack.tracking.spans import Span, legs_of, spans_of


@dataclass(frozen=True)
class Work:
    """Spans to track, and (frame, object) records that have an outline but await their mean intensity."""

    spans: tuple[Span, ...] = ()
    unmeasured: frozenset[tuple[int, int]] = frozenset()

    def __or__(self, other: Work) -> Work:
        return Work(tuple(dict.fromkeys(self.spans + other.spans)), self.unmeasured | other.unmeasured)


def revise(old: Project, added: Keyframes, removed: Iterable[tuple[int, int]] = ()) -> tuple[Project, Work]:
    """A new project with these keyframes, and without the records that they outdate. No pixel is read."""
    removed = set(removed)
    changed = removed | {(frame, obj) for frame, drawn in added.items() for obj in drawn}
    project = replace(old, keyframes=_merged(old.keyframes, added, removed), records=old.records.copy())
    _check(project)

    unmeasured = set()
    for frame in {frame for frame, _ in changed}:
        before = {obj: record for obj, record in old.records[frame].items() if (frame, obj) not in changed}
        after = project.records[frame] = _with_keyframes(project, frame, before)
        unmeasured |= {(frame, obj) for obj, new in after.items() if new.outline and new is not before.get(obj)}

    spans = [
        span
        for span in spans_of(project)
        if any(obj == span.obj and span.ends[0] <= frame <= span.ends[1] for frame, obj in changed)
    ]
    for span in spans:
        # With no outline at either end, all that is known is that the object is absent.
        fill = {} if legs_of(project, span) else {span.obj: Record(Status.ABSENT, measures=NOTHING_THERE)}
        _replace(project, span.obj, span.frames, fill)
    for obj in {obj for _, obj in removed} - set(project.objects):
        _replace(project, obj, project.frames, {})
    return project, Work(tuple(spans), frozenset(unmeasured))


def unfinished(project: Project) -> Work:
    """What a cancelled or killed run has left undone."""
    done = {(frame, obj) for frame in project.records for obj, r in project.records[frame].items() if not r.provisional}
    return Work(
        tuple(span for span in spans_of(project) if any((frame, span.obj) not in done for frame in span.frames)),
        frozenset((frame, obj) for frame, drawn in project.keyframes.items() for obj in drawn) - done,
    )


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
    outlines = [(obj, outline) for drawn in project.keyframes.values() for obj, outline in drawn.items() if outline]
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
    drawn, shape = project.keyframes.get(frame, {}), project.shape[1:]
    after: dict[int, Record] = {}
    above: list[Outline] = []
    for obj, outline in reversed(list(drawn.items())):
        visible = outline and uncovered(outline, above, shape)
        if obj in before and before[obj].outline == visible:
            after[obj] = before[obj]
        elif visible is None:
            after[obj] = Record(Status.ABSENT, measures=NOTHING_THERE)
        else:
            after[obj] = Record(Status.DRAWN, visible, drawn_measures(visible, shape), provisional=True)
        above += [outline] if outline else []
    for obj, record in before.items():
        if obj not in drawn:
            after[obj] = _trimmed(record, above, shape)
    return after


def _trimmed(record: Record, above: list[Outline], shape: tuple[int, int]) -> Record:
    visible = record.outline and uncovered(record.outline, above, shape)
    if visible is record.outline:
        return record
    if visible is None:
        return Record(Status.LOST, measures=Measures(confidence=0.0))
    return replace(record, outline=visible, measures=trimmed_measures(record.measures, visible, shape))


def _replace(project: Project, obj: int, frames: range, fill: Mapping[int, Record]) -> None:
    for frame in frames:
        records = project.records[frame]
        if fill or obj in records:
            project.records[frame] = {**{k: record for k, record in records.items() if k != obj}, **fill}
