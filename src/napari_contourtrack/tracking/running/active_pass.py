"""A pass under way: it steps all its objects together, frame by frame."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.turns import CROWD, in_turn
from napari_contourtrack.methods import find_method
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.measures import mean_intensities
from napari_contourtrack.tracking.planning.passes import Pass
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, SpanState, Step, TrackerSpec
from napari_contourtrack.tracking.running.daughters import with_daughters, with_division
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.reader import Chunk, ChunkCache, Index, Reader

# Like `map`, perhaps on several threads.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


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
    def state(self) -> PassState:
        return PassState(self.frames, self.left.new_ids, tuple((each.span, each.state) for each in self.active))

    def reads(self, frames: range) -> set[int]:
        """The frames that visiting the next `frames` takes: these, and the keyframes of the spans that begin."""
        spans = [span for span, _ in self.paused] + [span for span in self.left.spans if span.frames.start in frames]
        return {*frames, *(span.start for span in spans), *(span.frames.stop for span in spans if span.bounded)}


@dataclass(frozen=True, eq=False)
class PassOutput:
    """What `advance` did. `intensities` are the keyframes' means, by (frame, object)."""

    rest: ActivePass
    visited: range
    detections: list[Detection]
    intensities: dict[tuple[int, int], tuple[float, ...]]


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
    began, count, reader = time.perf_counter(), 0, Reader(chunks, running.chunks)
    waiting, new_ids, direction = running.left.spans, running.left.new_ids, running.frames.step
    shared = cache(lambda index: SharedFrame(reader.frame(index)))
    takes_turns = find_method(spec.method).takes_turns(spec.settings)

    def begin(span: DirectedSpan) -> ActiveSpan:
        return ActiveSpan.begin(span, spec, shared(span.start), shared(span.frames.stop))

    active = [begin(span).with_state(state) for span, state in running.paused] + list(running.active)
    detections: list[Detection] = []
    intensities: dict[tuple[int, int], tuple[float, ...]] = {}
    for index in running.frames[: len(held)]:
        starting = [span for span in waiting if span.frames.start == index]
        waiting = waiting[len(starting) :]
        intensities |= {(span.start, span.obj): intensity_within(span.outline, span.start, reader) for span in starting}
        crowded = takes_turns and len(active) + len(starting) >= CROWD
        # Only steps have long calls, so in a crowd further threads would add nothing to the rest.
        stepper, others = (_in_turns(mapper), _in_turns(map)) if crowded else (mapper, mapper)
        active += others(begin, starting)
        reader.forget_behind(index, direction)

        steps = list(stepper(partial(ActiveSpan.step, shared=shared(index)), active))
        steps, new_ids = with_daughters(steps, held[index], new_ids, begin)
        reports = _reports(steps, held[index], others)
        detections += [detection for _, detection in reports]
        active = [each for each, _ in reports if index != running.frames[-1] and index + direction in each.span.frames]
        shared.cache_clear()
        count += 1
        if time.perf_counter() - began > seconds:
            break

    if left := running.frames[count:]:
        reader.forget_behind(waiting[0].start if waiting and waiting[0].frames.start == left[0] else left[0], direction)
    pace = (time.perf_counter() - began) / count
    rest = ActivePass(Pass(running.left.number, left, waiting, new_ids), tuple(active), chunks=reader.held, pace=pace)
    return PassOutput(rest, running.frames[:count], detections, intensities)


def intensity_within(outline: Outline, frame: int, reader: Reader) -> tuple[float, ...]:
    window, mask = pixels_of(outline, reader.frame(frame).shape)
    return mean_intensities(window, mask, [Field(Grid.over(window), reader.read(frame, window))])


def _in_turns(mapper: Mapper) -> Mapper:
    def taking_turns(function: Callable[[Any], Any], item: Any) -> Any:
        with in_turn():
            return function(item)

    return lambda function, items: mapper(partial(taking_turns, function), items)


def _reports(steps: list[Step], held: list[Outline], mapper: Mapper) -> list[tuple[ActiveSpan, Detection]]:
    if not steps:
        return []
    claims = {s.active.span.obj: s.estimate.log_odds for s in steps if s.estimate and s.active.span.outline.closed}
    kept = compete(claims, held, steps[0].frame.shape)

    def report(step: Step) -> tuple[ActiveSpan, Detection]:
        obj, estimate = step.active.span.obj, step.estimate
        own = estimate.log_odds if estimate else None
        active, detection = step.active.report(step.frame, estimate, kept(obj) if obj in claims else own)
        return active, with_division(detection, active.span)

    return list(mapper(report, steps))
