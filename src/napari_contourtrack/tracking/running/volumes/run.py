"""Track volumes through time, in rounds of dask tasks. A round takes each pass one time further.

First come the keyframes of one time, through its slices. Passes then fill all other times. Each further time with
keyframes corrects its neighbourhood, and so does a keyframe that is added later: there is one mechanism for both.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from napari_contourtrack.io.saved.scratch import Scratch, Unreadable
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.domains.sections import Section
from napari_contourtrack.tracking.planning import times
from napari_contourtrack.tracking.planning.neighbourhood import Neighbourhood
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running.afterwards import Afterwards
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import ChunkCache, Reader
from napari_contourtrack.tracking.running.volumes.context import Context
from napari_contourtrack.tracking.running.volumes.keyframes import spread
from napari_contourtrack.tracking.running.volumes.merging import close_ends, part
from napari_contourtrack.tracking.running.volumes.time_pass import TimePass
from napari_contourtrack.tracking.running.volumes.volume import Volume
from napari_contourtrack.tracking.running.workers import Workers, workers_for

# A time, what to do with its volume, and the frames of other times that this reads.
Job = tuple[int, Callable[[Volume], Any], set[int]]


@dataclass(frozen=True, eq=False)
class Pending:
    """Passes that run side by side, and the keyframes that are spread once they have finished."""

    passes: tuple[TimePass, ...] = ()
    keys: tuple[times.Key, ...] = ()


def run_volumes(project: Project, work: Work, preview: bool, afterwards: Afterwards) -> Generator[int, None, None]:
    """As `run`. How far a correction goes is not known beforehand, so the frames that it left alone come last."""
    context = Context.of(project)
    timeline, count = context.timeline, project.shape[0]
    scratch, pending = _resumed(project, work)
    # The first time with keyframes leads to every frame once, and so do all further ones together.
    visits = count * min(len({timeline.place(frame)[0] for frame, _ in times.waiting_keys(project)}) or 1, 2)
    untold, touched, done = dict.fromkeys(range(count)), dict[int, None](), 0
    with closing(workers_for(project.stack.data, 0)) as workers:
        for rest, visited in _Rounds(project, context, workers, afterwards).play(pending):
            if scratch:
                with scratch.checkpoint(np.zeros(count, bool)):
                    scratch.keep_pass(0, replace(rest, passes=tuple(each.plain() for each in rest.passes)))
            frames = [frame for time in visited for frame in timeline.frames_at(time)]
            touched |= dict.fromkeys(frame for frame in frames if frame in untold)
            done += len(frames)
            due = list(touched)[: max(min(done * count // visits, count - 1) - (count - len(untold)), 0)]
            for frame in due:
                del touched[frame], untold[frame]
            yield from due or (frames if preview else ())
        for _ in afterwards.run(Reader(workers.cache), workers.here):
            pass
    if scratch:
        scratch.end()
    yield from untold


def _resumed(project: Project, work: Work) -> tuple[Scratch | None, Pending]:
    for frame in list(project.records):  # what a window has only kept on show
        records, drawn = project.records[frame], project.keyframes.get(frame, {})
        if any(record.provisional and obj not in drawn for obj, record in records.items()):
            project.records[frame] = {obj: r for obj, r in records.items() if obj in drawn or not r.provisional}
    if not isinstance(project.records, StoredRecords):
        return None, Pending()
    scratch, pending = Scratch(project.records), None
    if scratch.work() == work:
        with suppress(Unreadable):  # then the trackers start again from the outlines that they have left
            list(scratch.detections())  # it refuses another release's scratch
            pending = scratch.pass_at(0)
    scratch.begin(project, work, np.zeros(project.shape[0], bool), keep=pending is not None)
    return scratch, pending or Pending()


class _Rounds:
    def __init__(self, project: Project, context: Context, workers: Workers, afterwards: Afterwards) -> None:
        self._afterwards = afterwards
        self._project, self._context, self._workers = project, context, workers

    def play(self, pending: Pending) -> Iterator[tuple[Pending, list[int]]]:
        """After each round, what is pending and the times that it has visited."""
        project = self._project
        while True:
            if pending.passes:
                pending, visited = self._advanced(pending)
            elif gaps := times.gaps(project):
                passes = [TimePass(own, tuple(objects)) for own, objects in gaps.items()]
                jobs: list[Job] = [(each.times.start, each.begun, set()) for each in passes]
                pending, visited = Pending(tuple(self._compute(jobs))), []
            elif keys := times.next_keys(project):
                pending, visited = self._spread(keys)
            else:
                break
            if not pending.passes:
                times.mark(project, pending.keys, provisional=False)
                pending = Pending()
            yield pending, visited

    def _advanced(self, pending: Pending) -> tuple[Pending, list[int]]:
        """Of two passes that come to one time, the second waits for what the first finds."""
        going: dict[int, TimePass] = {}
        for each in pending.passes:
            going.setdefault(each.next_time(self._context.timeline.count), each)
        jobs: list[Job] = [(time, each.advanced, each.reads) for time, each in going.items()]
        after = dict(zip(going.values(), self._compute(jobs), strict=True))
        for time, each in going.items():
            if not each.corrects:
                self._reached(time, each.objects)
        passes = (after.get(each, each) for each in pending.passes)
        return replace(pending, passes=tuple(each for each in passes if not each.finished)), list(going)

    def _spread(self, keys: list[times.Key]) -> tuple[Pending, list[int]]:
        project, context = self._project, self._context
        place, waiting, reached = context.timeline.place, set(times.waiting_keys(project)), times.reached_times(project)
        new = {}
        for obj in sorted({obj for _, obj in keys}):
            others = (at for at in times.keys_of(project, obj) if (context.timeline.frame(*at), obj) not in waiting)
            own = tuple(place(frame) for frame, other in keys if other == obj)
            new[obj] = Neighbourhood(own, tuple(others), context.cycle)
        time, tracked = place(keys[0][0])[0], {obj for obj, found in reached.items() if found}
        (passes,) = self._compute([(time, partial(spread, new=new, tracked=tracked), set())])
        self._reached(time, new.keys() - tracked)
        return Pending(tuple(passes), tuple(keys)), [time]

    def _reached(self, time: int, objects: Collection[int]) -> None:
        frames = enumerate(self._context.timeline.frames_at(time))
        before = {(obj, k): r.outline for k, t in frames for obj, r in self._project.records[t].items() if r.outline}
        known = {at: outline for at, outline in before.items() if at[0] in objects}
        if self._afterwards.at_time(time, objects, Reader(self._workers.cache), self._workers.here):
            self._compute([(time, partial(_settle, objects=objects, known=known), set())])

    def _compute(self, jobs: Sequence[Job]) -> list[Any]:
        records, timeline, tasks = self._project.records, self._context.timeline, []
        for time, job, also in jobs:
            frames = timeline.frames_at(time)
            task = partial(_on_volume, self._context, time, [dict(records[frame]) for frame in frames], job)
            tasks.append(self._workers.reading(task, {*frames, *also}, len(jobs)))
        results = self._workers.compute(tasks)
        for _, changes, failures in results:
            for failure in failures:
                warnings.warn(failure, stacklevel=1)
            for frame, changed in changes.items():
                records[frame] = {**records[frame], **changed}
        return [result for result, _, _ in results]


def _settle(volume: Volume, objects: Collection[int], known: Mapping[Section, Outline]) -> None:
    """After the objects have been revised, each by itself. `known` is what they were before."""
    part(volume, known)
    close_ends(volume, objects)


def _on_volume(
    context: Context,
    time: int,
    records: Sequence[Mapping[int, Record]],
    job: Callable[[Volume], Any],
    mapper: Mapper,
    chunks: ChunkCache,
) -> tuple[Any, dict[int, dict[int, Record]], list[str]]:
    """What the job returns, the records that it has changed by frame, and what to say of trackers that failed."""
    volume = Volume(context, time, records, Reader(chunks), mapper)
    result = job(volume)
    changes = {
        frame: {obj: record for obj, record in after.items() if record is not before.get(obj)}
        for frame, before, after in zip(context.timeline.frames_at(time), records, volume.records, strict=True)
    }
    return result, {frame: changed for frame, changed in changes.items() if changed}, volume.failures
