"""Do a project's work in rounds of dask tasks, and yield frames as they finish.

A round takes each active pass a little further, and turns the detections of the round before into
records. Tasks are pure, so any scheduler can run them, and closing the generator cancels the run.
"""

import warnings
from collections import deque
from collections.abc import Collection, Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import groupby
from operator import itemgetter

import numpy as np

from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.measures import with_intensities
from napari_contourtrack.tracking.finishing.records import finish
from napari_contourtrack.tracking.planning.passes import passes_of
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.planning.spans import DirectedSpan, directions_of
from napari_contourtrack.tracking.running.afterwards import Afterwards
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.running.run_state import RunState, run_state_of
from napari_contourtrack.tracking.running.through_frames import ActivePass, PassOutput, intensity_within
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec
from napari_contourtrack.tracking.running.volumes.run import run_volumes
from napari_contourtrack.tracking.running.workers import Workers, workers_for

Finished = dict[int, dict[int, Record]]


_NOTHING = Afterwards()


def frames_to_do(project: Project, work: Work) -> int:
    """How many frames `run` will yield, previews aside."""
    if project.stack.geometry.timeline:
        return project.shape[0] if work.spans else 0
    awaited = _visits(project, (span.frames for span in _directed(project, work)))
    return int(np.count_nonzero(awaited[~run_state_of(project, work).done]))


def run(
    project: Project, work: Work, preview: bool = False, afterwards: Afterwards = _NOTHING
) -> Generator[int, None, None]:
    """Fill `project.records`, and yield each frame once its records are in place.

    With `preview`, a frame that waits for a second pass is also yielded before that, with provisional records.
    """
    if work.spans or work.unmeasured:
        require_pixels(project)
    if project.stack.geometry.timeline:
        # Setting a record again would tell a store that its run cannot be resumed.
        known = {(t, obj) for t, obj in work.unmeasured if np.isfinite(project.records[t][obj].measures.mean_intensity)}
        _measure(project, work.unmeasured - known, Reader(project.stack.data))
        yield from run_volumes(project, work, preview, afterwards) if work.spans else ()
        return
    spec, spans, state = TrackerSpec.of(project), _directed(project, work), run_state_of(project, work)
    with closing(workers_for(project.stack.data, state.round_seconds)) as workers:
        _add_keyframe_columns(project, spec, work.unmeasured, Reader(workers.cache))
        _measure(project, work.unmeasured - {(span.start, span.obj) for span in spans}, Reader(workers.cache))
        passes = deque(state.begin(passes_of(spans, work.first_new_id)))
        rounds = _Rounds(project, spec, spans, work.first_new_id, passes, state, workers, afterwards.revised)
        ready = rounds.complete(state.frames())
        while passes or ready:
            active = [passes.popleft() for _ in range(min(max(workers.size, 2), len(passes)))]
            # The last outputs live through the next round, so a pass finds the chunk where the one before ended.
            outputs, finished = rounds.play(active, ready), ready
            visited = dict.fromkeys(frame for output in outputs for frame in output.visited if not state.done[frame])
            ready = list(visited) if preview else rounds.complete(visited)
            state.checkpoint([output.rest for output in outputs], ready)
            passes.extendleft(output.rest for output in reversed(outputs) if output.rest.frames)
            yield from finished
        yield from afterwards.run(Reader(workers.cache), workers.here)
        state.end()


class _Rounds:
    def __init__(
        self,
        project: Project,
        spec: TrackerSpec,
        spans: list[DirectedSpan],
        first_new_id: int,
        passes: Iterable[ActivePass],
        state: RunState,
        workers: Workers,
        revised: Collection[int],
    ) -> None:
        self._project, self._spec, self._state, self._workers = project, spec, state, workers
        self._awaited = _visits(project, (each.frames for each in passes))
        self._first_new_id, self._revised = first_new_id, revised
        self._tracked: dict[int, list[range]] = {}
        for span in spans:
            self._tracked.setdefault(span.obj, []).append(span.frames)

    def complete(self, frames: Iterable[int]) -> list[int]:
        """Those of `frames` that every pass has visited."""
        return [frame for frame in frames if not self._awaited[frame]]

    def play(self, active: list[ActivePass], ready: list[int]) -> list[PassOutput]:
        """Advance the `active` passes while the `ready` frames are finished, and take in both."""
        workers, state, project = self._workers, self._state, self._project
        shares = min(max(workers.size - len(active), 0) or workers.size, len(ready))
        held = self._held(ready)
        batches = [{t: (state.detections(t), held[t]) for t in ready[k::shares]} for k in range(shares)]
        results = workers.compute(
            [workers.advancing(each, self._spec, self._held, len(active)) for each in active]
            + [(partial(_finish_all, batch, self._spec.method, project.shape[1:]),) for batch in batches],
            crowd=any(self._spec.is_crowd(each.count) for each in active),
        )
        for finished in results[len(active) :]:
            for frame, records in finished.items():
                complete = bool(self.complete([frame]))
                if complete:
                    state.settle(frame)
                for obj in records.keys() & self._revised if complete else list(records):
                    records[obj] = replace(records[obj], provisional=True)
                project.records[frame] = {**project.records[frame], **records}
        outputs: list[PassOutput] = results[: len(active)]
        for output in outputs:
            _set_intensities(project, output.intensities)
            for failure in output.failures:
                warnings.warn(failure, stacklevel=1)
            state.note(output.detections)
            self._awaited[output.visited] -= 1
        return outputs

    def _held(self, frames: Iterable[int]) -> dict[int, list[Outline]]:
        """The outlines on each frame that this run does not touch."""
        held = {}
        for frame in frames:
            records = self._project.records[frame]
            untouched = (records[obj] for obj in records if not self._tracks(obj, frame))
            held[frame] = [record.outline for record in untouched if record.outline]
        return held

    def _tracks(self, obj: int, frame: int) -> bool:
        return obj >= self._first_new_id or any(frame in frames for frames in self._tracked.get(obj, ()))


def _finish_all(
    frames: Mapping[int, tuple[list[Detection], list[Outline]]], method: str, shape: tuple[int, int]
) -> Finished:
    return {frame: finish(detections, held, method, shape) for frame, (detections, held) in frames.items()}


def _directed(project: Project, work: Work) -> list[DirectedSpan]:
    return [directed for span in work.spans for directed in directions_of(project, span)]


def _visits(project: Project, ranges: Iterable[range]) -> np.ndarray:
    """How many of the ranges hold each frame."""
    counts = np.zeros(project.shape[0], int)
    for frames in ranges:
        counts[min(frames[0], frames[-1]) : max(frames[0], frames[-1]) + 1] += 1
    return counts


def _add_keyframe_columns(
    project: Project, spec: TrackerSpec, pairs: frozenset[tuple[int, int]], reader: Reader
) -> None:
    for frame, own in groupby(sorted(pairs), key=itemgetter(0)):
        reader.forget_behind(frame, 1)
        records, changed = project.records[frame], {}
        for _, obj in own:
            record = records.get(obj)
            if record and record.status is Status.DRAWN and record.outline:
                columns = spec.keyframe_columns(Keyframe(reader.frame(frame), record.outline))
                if columns:
                    changed[obj] = record.with_columns(columns)
        if changed:
            project.records[frame] = {**records, **changed}


def _measure(project: Project, pairs: frozenset[tuple[int, int]], reader: Reader) -> None:
    intensities = {}
    for frame, obj in sorted(pairs):
        reader.forget_behind(frame, 1)
        if (record := project.records[frame].get(obj)) and record.outline:
            intensities[frame, obj] = intensity_within(record.outline, frame, reader)
    _set_intensities(project, intensities)


def _set_intensities(project: Project, intensities: Mapping[tuple[int, int], tuple[float, ...]]) -> None:
    changed: Finished = {}
    for (frame, obj), intensity in intensities.items():
        if frame not in changed:
            changed[frame] = dict(project.records[frame])
        record = changed[frame][obj]
        changed[frame][obj] = replace(
            with_intensities(record, intensity),
            # In volumes through time, a keyframe stays provisional until it has been spread.
            provisional=record.provisional
            and (record.status is not Status.DRAWN or bool(project.stack.geometry.timeline)),
        )
    for frame, records in changed.items():
        project.records[frame] = records
