"""What is left to do in volumes through time. The records alone tell, so any stopped run can go on.

A keyframe whose record is provisional has yet to be spread, and a time that lacks records has yet to be reached.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import timeline_of
from napari_contourtrack.tracking.planning.neighbourhood import Position, apart, reach
from napari_contourtrack.tracking.planning.spans import Span

Key = tuple[int, int]  # frame and object


@dataclass(frozen=True)
class TimeRange:
    """The times of one pass: `steps` times on from `start`. One that comes to meet it starts `gap` away."""

    start: int
    direction: int
    steps: int
    gap: int | None


def cycle_of(project: Project) -> int | None:
    return timeline_of(project.stack).count if project.traits.cycle else None


def outdated(project: Project, added: Iterable[Key], removed: Iterable[Key]) -> list[Span]:
    """Mark the keyframes that have to be spread, and return the frames whose records have to go.

    A new keyframe outdates nothing: it is blended into what is there. What a removed one has touched is not known,
    so the times that are nearest to it go.
    """
    timeline, cycle = timeline_of(project.stack), cycle_of(project)
    if project.traits.storms:
        raise ContourTrackError("A cyclone has no slices. Choose another preset, or track one level through time.")
    if curves := [
        obj for drawn in project.keyframes.values() for obj, each in drawn.items() if each and not each.closed
    ]:
        raise ContourTrackError(f"Object {min(curves)} is an open curve, which has no volume. Close its outline.")
    waiting, spans = set(added), []
    lost_at = defaultdict(set)
    for frame, obj in removed:
        lost_at[obj].add(timeline.place(frame)[0])
    for obj, gone in lost_at.items():
        kept = {time for time, _ in keys_of(project, obj, drawn=True)}
        for time in range(timeline.count):
            nearest = min(apart(time, each, cycle) for each in gone)
            if len(kept) < 2 or nearest <= min(apart(time, each, cycle) for each in kept):
                frames = timeline.frames_at(time)
                keys = {frame for frame in frames if obj in project.keyframes.get(frame, {})}
                waiting |= {(frame, obj) for frame in keys}
                spans += [Span(obj, range(frame, frame + 1)) for frame in frames if frame not in keys]
    mark(project, waiting, provisional=True)
    return spans


def mark(project: Project, keys: Iterable[Key], provisional: bool) -> None:
    for frame, obj in keys:
        records = project.records[frame]
        project.records[frame] = {**records, obj: replace(records[obj], provisional=provisional)}


def keys_of(project: Project, obj: int, drawn: bool = False) -> list[Position]:
    """With `drawn`, without the marks of absence."""
    found = (frame for frame, each in project.keyframes.items() if obj in each and (each[obj] or not drawn))
    return list(map(timeline_of(project.stack).place, found))


def waiting_keys(project: Project) -> list[Key]:
    keys = ((frame, obj) for frame, drawn in project.keyframes.items() for obj in drawn)
    return [(frame, obj) for frame, obj in keys if project.records[frame][obj].provisional]


def left_to_do(project: Project) -> list[Span]:
    """The frames from which, or on which, there is still something to track."""
    timeline, reached = timeline_of(project.stack), reached_times(project)
    spans = [Span(obj, range(frame, frame + 1)) for frame, obj in waiting_keys(project)]
    missing = ((obj, time) for obj, times in reached.items() for time in range(timeline.count) if time not in times)
    return spans + [Span(obj, timeline.frames_at(time)) for obj, time in missing]


def reached_times(project: Project) -> dict[int, set[int]]:
    """For each object, the times at which it has a record on every slice."""
    timeline, counts = timeline_of(project.stack), Counter[Key]()
    for frame in project.records:
        counts.update((frame // timeline.slices, obj) for obj, r in project.records[frame].items() if not r.provisional)
    # A waiting keyframe is skipped by a pass, so it counts once the rest of its volume is there.
    # Where every slice is drawn there is no rest, and no pass could ever fill it.
    begun = {obj for _, obj in counts}
    for (time, obj), drawn in Counter((frame // timeline.slices, obj) for frame, obj in waiting_keys(project)).items():
        if counts[time, obj] or (drawn == timeline.slices and obj in begun):
            counts[time, obj] += drawn
    return {
        obj: {time for time in range(timeline.count) if counts[time, obj] == timeline.slices}
        for obj in project.drawn_objects
    }


def next_keys(project: Project) -> list[Key]:
    """The waiting keyframes of the time that has most outlines.

    An object that is only marked absent at a time waits there until all of its outlines have been spread.
    """
    by_time, slices, waiting = defaultdict(list), timeline_of(project.stack).slices, waiting_keys(project)
    outlined = {(frame // slices, obj) for frame, obj in waiting if project.keyframes[frame][obj]}
    busy = {obj for _, obj in outlined}
    for frame, obj in waiting:
        if (frame // slices, obj) in outlined or obj not in busy:
            by_time[frame // slices].append((frame, obj))
    return max(by_time.values(), key=lambda keys: sum(bool(project.keyframes[f][obj]) for f, obj in keys), default=[])


def gaps(project: Project) -> dict[TimeRange, list[int]]:
    """The ranges that lead into the times that are not yet reached, with the objects that take each."""
    ranges, count, cycle = defaultdict(list), timeline_of(project.stack).count, cycle_of(project)
    for obj, reached in reached_times(project).items():
        for times in _into_gaps(sorted(reached), count, cycle):
            ranges[times].append(obj)
    return dict(ranges)


def both_ways(time: int, count: int, cycle: int | None) -> list[TimeRange]:
    return list(_into_gaps([time], count, cycle))


def _into_gaps(reached: list[int], count: int, cycle: int | None) -> Iterator[TimeRange]:
    if not reached:
        return
    for before, after in pairwise([*reached, reached[0] + count] if cycle else reached):
        if (gap := after - before) > 1:
            yield from (TimeRange(before, 1, reach(gap), gap), TimeRange(after % count, -1, reach(gap), gap))
    if not cycle:
        ends = TimeRange(reached[-1], 1, count - 1 - reached[-1], None), TimeRange(reached[0], -1, reached[0], None)
        yield from (times for times in ends if times.steps)
