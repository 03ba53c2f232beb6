"""The schedule of a pass: all its objects go through the frames together."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.measures import mean_intensities
from napari_contourtrack.tracking.planning.passes import Pass
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Report, SpanState, Step
from napari_contourtrack.tracking.running.daughters import with_daughters, with_division
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.loop import Schedule, Visit, follow
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Chunk, ChunkCache, Index, Reader
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec

_SURELY_DEAD = 0.99  # the confidence in a cell's absence from which one record stands for all later frames


@dataclass(frozen=True, eq=False)
class PassState:
    """Where a pass stands, as plain data for a store."""

    frames: range
    new_ids: range
    spans: tuple[tuple[DirectedSpan, SpanState], ...]


@dataclass(frozen=True, eq=False)
class ActivePass:
    """
    Attributes:
        left: The frames still to visit, the spans that have not begun, and the ids that are not taken.
        active: The spans under way.
        paused: Spans that were under way when an earlier run stopped.
        chunks: What it has read and will need again. They travel with it from worker to worker.
        pace: Seconds per frame of late; None before its first.
    """

    left: Pass
    active: tuple[ActiveSpan, ...] = ()
    paused: tuple[tuple[DirectedSpan, SpanState], ...] = ()
    chunks: Mapping[Index, Chunk] = field(default_factory=dict)
    pace: float | None = None

    @classmethod
    def resumed(cls, planned: Pass, state: PassState) -> ActivePass:
        waiting = tuple(span for span in planned.spans if span.frames.start in state.frames)
        return cls(Pass(planned.number, state.frames, waiting, state.new_ids), paused=state.spans)

    @property
    def frames(self) -> range:
        return self.left.frames

    @property
    def count(self) -> int:
        """Of the objects that it steps onto its next frame."""
        starting = sum(span.frames.start == self.frames[0] for span in self.left.spans)
        return len(self.active) + len(self.paused) + starting

    @property
    def state(self) -> PassState:
        return PassState(self.frames, self.left.new_ids, tuple((each.span, each.state) for each in self.active))

    def reads(self, frames: range) -> set[int]:
        """The frames that visiting the next `frames` takes: these, and the keyframes of the spans that begin."""
        spans = [span for span, _ in self.paused] + [span for span in self.left.spans if span.frames.start in frames]
        return {*frames, *(span.start for span in spans), *(span.frames.stop for span in spans if span.bounded)}


@dataclass(frozen=True, eq=False)
class PassOutput:
    """What `advance` did. `intensities` are the keyframes' means, by (frame, object). `failures` are messages."""

    rest: ActivePass
    visited: range
    detections: list[Detection]
    intensities: dict[tuple[int, int], tuple[float, ...]]
    failures: list[str]


def advance(
    running: ActivePass,
    spec: TrackerSpec,
    held: Mapping[int, list[Outline]],
    seconds: float,
    mapper: Mapper,
    chunks: ChunkCache,
) -> PassOutput:
    """Go on for about `seconds`, and at most through the frames of `held`, which lists the outlines to keep out of.

    Where it stops changes no result.
    """
    began, reader = time.perf_counter(), Reader(chunks, running.chunks)
    schedule = _ThroughFrames(running, spec, held, began + seconds, reader, mapper)
    failures = follow(schedule)
    left, visited = schedule.left, running.frames[: len(running.frames) - len(schedule.left.frames)]
    if left.frames:
        next_begins = left.spans and left.spans[0].frames.start == left.frames[0]
        reader.forget_behind(left.spans[0].start if next_begins else left.frames[0], left.frames.step)
    pace = (time.perf_counter() - began) / len(visited)
    rest = ActivePass(left, tuple(schedule.active), chunks=reader.held, pace=pace)
    return PassOutput(rest, visited, schedule.detections, schedule.intensities, failures)


class _ThroughFrames(Schedule):
    def __init__(
        self,
        running: ActivePass,
        spec: TrackerSpec,
        held: Mapping[int, list[Outline]],
        deadline: float,
        reader: Reader,
        mapper: Mapper,
    ) -> None:
        super().__init__(spec, reader, mapper)
        self._held, self._deadline = held, deadline
        self._shared = cache(lambda index: SharedFrame(reader.frame(index)))
        self.left = running.left
        self.active = [self._begin(span).with_state(state) for span, state in running.paused] + list(running.active)
        self.detections: list[Detection] = []
        self.intensities: dict[tuple[int, int], tuple[float, ...]] = {}

    def moves(self) -> Iterator[list[Visit]]:
        for index in self.left.frames[: len(self._held)]:
            starting = [span for span in self.left.spans if span.frames.start == index]
            for span in starting:
                self.intensities[span.start, span.obj] = intensity_within(span.outline, span.start, self.reader)
            self.active += self.begun(self._begin, starting)
            self.reader.forget_behind(index, self.left.frames.step)
            yield [Visit(self._shared(index), frame_name(index, None), self.active, self._held[index])]
            self.left = replace(self.left, frames=self.left.frames[1:], spans=self.left.spans[len(starting) :])
            self._shared.cache_clear()
            if time.perf_counter() > self._deadline:
                break

    def adjusted(self, steps: list[list[Step]]) -> list[list[Step]]:
        own, new_ids = with_daughters(steps[0], self._held[self.left.frames[0]], self.left.new_ids, self._begin)
        self.left = replace(self.left, new_ids=new_ids)
        return [own]

    def take(self, reports: list[list[Report]]) -> None:
        self.active = []
        for active, found in reports[0]:
            span, detection = active.span, with_division(found, active.span)
            self.detections.append(detection)
            if detection.frame + span.frames.step not in span.frames:
                continue
            if self._is_ended_cell(active, detection):
                self.detections.append(replace(detection, frame=span.frames[-1], absent_since=detection.frame + 1))
            else:
                self.active.append(active)

    def _is_ended_cell(self, active: ActiveSpan, detection: Detection) -> bool:
        dead = traits_of(self.spec.preset).cells and active.state.ended and detection.confidence >= _SURELY_DEAD
        return active.span.may_divide and detection.log_odds is None and (active.span.divided or dead)

    def _begin(self, span: DirectedSpan) -> ActiveSpan:
        return ActiveSpan.begin(span, self.spec, self._shared(span.start), self._shared(span.frames.stop))


def intensity_within(outline: Outline, frame: int, reader: Reader) -> tuple[float, ...]:
    window, mask = pixels_of(outline, reader.frame(frame).shape)
    return mean_intensities(window, mask, [Field(Grid.over(window), reader.read(frame, window))])
