"""Track volumes through time, in rounds of dask tasks. A round takes each front one time further.

First come the keyframes of one time, through its slices. Fronts then fill all other times. Each further time with
keyframes corrects its neighbourhood, and so does a keyframe that is added later: there is one mechanism for both.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from napari_contourtrack.io.saved.scratch import Scratch, Unreadable
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.planning import times
from napari_contourtrack.tracking.planning.neighbourhood import Neighbourhood
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.running.active_pass import Mapper
from napari_contourtrack.tracking.running.reader import ChunkCache, Reader
from napari_contourtrack.tracking.running.volumes.context import Context
from napari_contourtrack.tracking.running.volumes.front import Front, advance, set_out
from napari_contourtrack.tracking.running.volumes.keyframes import spread
from napari_contourtrack.tracking.running.volumes.volume import Volume
from napari_contourtrack.tracking.running.workers import Workers, workers_for

# A time, what to do with its volume, and the frames of other times that this reads.
Job = tuple[int, Callable[[Volume], Any], set[int]]


@dataclass(frozen=True, eq=False)
class Stage:
    """Fronts that run side by side, and the keyframes that are spread once they have finished."""

    fronts: tuple[Front, ...] = ()
    keys: tuple[times.Key, ...] = ()


def run_volumes(project: Project, work: Work, preview: bool) -> Generator[int, None, None]:
    """As `run`. How far a correction goes is not known beforehand, so the frames that it left alone come last."""
    timeline, count = (context := Context.of(project)).timeline, project.shape[0]
    scratch, stage = _resumed(project, work)
    # The first time with keyframes leads to every frame once, and so do all further ones together.
    visits = count * min(len({timeline.place(frame)[0] for frame, _ in times.waiting_keys(project)}) or 1, 2)
    untold, touched, done = dict.fromkeys(range(count)), dict[int, None](), 0
    with closing(workers_for(project.stack.data, 0)) as workers:
        for rest, visited in _Rounds(project, context, workers).play(stage):
            if scratch:
                with scratch.checkpoint(np.zeros(count, bool)):
                    scratch.keep_pass(0, replace(rest, fronts=tuple(front.plain() for front in rest.fronts)))
            frames = [frame for time in visited for frame in timeline.frames_at(time)]
            touched |= dict.fromkeys(frame for frame in frames if frame in untold)
            done += len(frames)
            due = list(touched)[: max(min(done * count // visits, count - 1) - (count - len(untold)), 0)]
            for frame in due:
                del touched[frame], untold[frame]
            yield from due or (frames if preview else ())
    if scratch:
        scratch.end()
    yield from untold


def _resumed(project: Project, work: Work) -> tuple[Scratch | None, Stage]:
    for frame in list(project.records):  # what a window has only kept on show
        records, drawn = project.records[frame], project.keyframes.get(frame, {})
        if any(record.provisional and obj not in drawn for obj, record in records.items()):
            project.records[frame] = {obj: r for obj, r in records.items() if obj in drawn or not r.provisional}
    if not isinstance(project.records, StoredRecords):
        return None, Stage()
    scratch, stage = Scratch(project.records), None
    if scratch.work() == work:
        with suppress(Unreadable):  # then the trackers start again from the outlines that they have left
            list(scratch.detections())  # it refuses another release's scratch
            stage = scratch.pass_at(0)
    scratch.begin(project, work, np.zeros(project.shape[0], bool), keep=stage is not None)
    return scratch, stage or Stage()


class _Rounds:
    def __init__(self, project: Project, context: Context, workers: Workers) -> None:
        self._project, self._context, self._workers = project, context, workers

    def play(self, stage: Stage) -> Iterator[tuple[Stage, list[int]]]:
        """After each round, what is left of its stage and the times that it has visited."""
        project = self._project
        while True:
            if stage.fronts:
                stage, visited = self._advanced(stage)
            elif courses := times.gaps(project):
                fronts = [Front(course, tuple(objects), ()) for course, objects in courses.items()]
                jobs: list[Job] = [(each.course.start, partial(set_out, front=each), set()) for each in fronts]
                stage, visited = Stage(tuple(self._compute(jobs))), []
            elif keys := times.next_keys(project):
                stage, visited = self._spread(keys)
            else:
                break
            if not stage.fronts:
                times.mark(project, stage.keys, provisional=False)
                stage = Stage()
            yield stage, visited

    def _advanced(self, stage: Stage) -> tuple[Stage, list[int]]:
        """Of two fronts that come to one time, the second waits for what the first finds."""
        going: dict[int, Front] = {}
        for front in stage.fronts:
            going.setdefault(front.next_time(self._context.timeline.count), front)
        jobs: list[Job] = [(time, partial(advance, front=front), _unbegun(front)) for time, front in going.items()]
        after = dict(zip(going.values(), self._compute(jobs), strict=True))
        fronts = (after.get(front, front) for front in stage.fronts)
        return replace(stage, fronts=tuple(front for front in fronts if not front.finished)), list(going)

    def _spread(self, keys: list[times.Key]) -> tuple[Stage, list[int]]:
        project, context = self._project, self._context
        place, waiting, reached = context.timeline.place, set(times.waiting_keys(project)), times.reached_times(project)
        new = {}
        for obj in sorted({obj for _, obj in keys}):
            others = (at for at in times.keys_of(project, obj) if (context.timeline.frame(*at), obj) not in waiting)
            own = tuple(place(frame) for frame, other in keys if other == obj)
            new[obj] = Neighbourhood(own, tuple(others), context.cycle)
        time, tracked = place(keys[0][0])[0], {obj for obj, found in reached.items() if found}
        (fronts,) = self._compute([(time, partial(spread, new=new, tracked=tracked), set())])
        return Stage(tuple(fronts), tuple(keys)), [time]

    def _compute(self, jobs: Sequence[Job]) -> list[Any]:
        records, timeline, tasks = self._project.records, self._context.timeline, []
        for time, job, also in jobs:
            frames = timeline.frames_at(time)
            task = partial(_on_volume, self._context, time, [dict(records[frame]) for frame in frames], job)
            tasks.append(self._workers.reading(task, {*frames, *also}, len(jobs)))
        results = self._workers.compute(tasks)
        for _, changes in results:
            for frame, changed in changes.items():
                records[frame] = {**records[frame], **changed}
        return [result for result, _ in results]


def _unbegun(front: Front) -> set[int]:
    return {track.frame for track in front.tracks if not hasattr(track.active, "span")}


def _on_volume(
    context: Context,
    time: int,
    records: Sequence[Mapping[int, Record]],
    job: Callable[[Volume], Any],
    mapper: Mapper,
    chunks: ChunkCache,
) -> tuple[Any, dict[int, dict[int, Record]]]:
    """What the job returns, and the records that it has changed by frame."""
    volume = Volume(context, time, records, Reader(chunks), mapper)
    result = job(volume)
    changes = {
        frame: {obj: record for obj, record in after.items() if record is not before.get(obj)}
        for frame, before, after in zip(context.timeline.frames_at(time), records, volume.records, strict=True)
    }
    return result, {frame: changed for frame, changed in changes.items() if changed}
