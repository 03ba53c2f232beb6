"""A pass takes all legs that run the same way over the same frames, in step, reading each frame once."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.tracking.finishing.competition import compete
from napari_contourtrack.tracking.finishing.measures import mean_intensity
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Detection, TrackerSpec
from napari_contourtrack.tracking.running.reader import Chunk, ChunkCache, Index, Reader

# Like `map`, perhaps on several threads.
Spread = Callable[..., Iterable[Any]]

_REBUILT = ("leg", "tracker")  # the fields of a follower that are not plain data


@dataclass(frozen=True, eq=False)
class Pass:
    """
    Attributes:
        frames: Those still to visit.
        legs: Those that have not begun, in the order in which they will.
        followers: The legs under way.
        paused: Legs that were under way when an earlier run stopped, each with its `progress_of`.
        chunks: What it has read and will need again. They travel with it from worker to worker.
        pace: Seconds per frame of late; None before its first.
    """

    number: int
    frames: range
    legs: tuple[DirectedSpan, ...]
    followers: tuple[ActiveSpan, ...] = ()
    paused: tuple[tuple[DirectedSpan, Mapping[str, Any]], ...] = ()
    chunks: Mapping[Index, Chunk] = field(default_factory=dict)
    pace: float | None = None

    def reads(self, frames: range) -> set[int]:
        """The frames that visiting the next `frames` takes: these, and the keyframes of the legs that begin."""
        legs = [leg for leg, _ in self.paused] + [leg for leg in self.legs if leg.frames.start in frames]
        return {*frames, *(leg.start for leg in legs), *(leg.frames.stop for leg in legs if leg.bounded)}

    def resumed(self, frames: range, progress: Mapping[int, Mapping[str, Any]]) -> Pass:
        """This pass with only `frames` left, and with the `progress_of` each follower by object."""
        begun = {leg.obj: leg for leg in self.legs if leg.frames.start not in frames}
        paused = tuple((begun[obj], values) for obj, values in progress.items())
        return Pass(self.number, frames, tuple(leg for leg in self.legs if leg.frames.start in frames), paused=paused)


@dataclass(frozen=True, eq=False)
class PassOutput:
    """What `advance` did: the pass's remainder, its detections, and the keyframes' intensities by (frame, object)."""

    rest: Pass
    detections: list[Detection]
    intensities: dict[tuple[int, int], float]


def passes_of(legs: Iterable[DirectedSpan]) -> list[Pass]:
    """Ordered so that the two passes over a span run together."""
    members: list[list[DirectedSpan]] = []
    reach: list[range] = []
    for leg in sorted(legs, key=lambda leg: (leg.frames.step, leg.frames.start * leg.frames.step, leg.obj)):
        step = leg.frames.step
        if reach and reach[-1].step == step and leg.frames.start in reach[-1]:
            members[-1].append(leg)
            reach[-1] = range(reach[-1].start, step * max(step * reach[-1].stop, step * leg.frames.stop), step)
        else:
            members.append([leg])
            reach.append(leg.frames)
    order = sorted(range(len(reach)), key=lambda k: min(reach[k][0], reach[k][-1]))
    return [Pass(number, reach[k], tuple(members[k])) for number, k in enumerate(order)]


def progress_of(follower: ActiveSpan) -> dict[str, Any]:
    """All that `ActiveSpan.begin` does not rebuild."""
    return {each.name: getattr(follower, each.name) for each in fields(follower) if each.name not in _REBUILT}


def advance(
    pass_: Pass, spec: TrackerSpec, held: Mapping[int, list[Outline]], seconds: float, spread: Spread, cache: ChunkCache
) -> PassOutput:
    """Go on for about `seconds`, and at most through the frames of `held`, which lists the outlines to keep out of.

    Where it stops changes no result.
    """
    began, visited = time.perf_counter(), 0
    reader, waiting, step = Reader(cache, pass_.chunks), deque(pass_.legs), pass_.frames.step
    followers = [replace(ActiveSpan.begin(leg, spec, reader), **progress) for leg, progress in pass_.paused]
    followers += pass_.followers
    detections, intensities = [], {}
    for index in pass_.frames[: len(held)]:
        starting = []
        while waiting and waiting[0].frames.start == index:
            starting.append(leg := waiting.popleft())
            intensities[leg.start, leg.obj] = intensity_within(leg.outline, leg.start, reader)
        followers += spread(lambda leg: ActiveSpan.begin(leg, spec, reader), starting)
        reader.forget_behind(index, step)

        reports = _visit(reader.frame(index), followers, held[index], spread)
        detections += [detection for _, detection in reports]
        followers = [follower for follower, _ in reports if follower.leg.frames[-1] != index]
        visited += 1
        if time.perf_counter() - began > seconds:
            break

    left = pass_.frames[visited:]
    if left:
        reader.forget_behind(waiting[0].start if waiting and waiting[0].frames.start == left[0] else left[0], step)
    pace = (time.perf_counter() - began) / visited
    rest = Pass(pass_.number, left, tuple(waiting), tuple(followers), chunks=reader.held, pace=pace)
    return PassOutput(rest, detections, intensities)


def intensity_within(outline: Outline, frame: int, reader: Reader) -> float:
    window, mask = pixels_of(outline, reader.frame(frame).shape)
    return mean_intensity(window, mask, [Field(Grid.over(window), reader.read(frame, window))])


def _visit(
    frame: Frame, followers: list[ActiveSpan], held: list[Outline], spread: Spread
) -> list[tuple[ActiveSpan, Detection]]:
    steps = list(spread(lambda follower: follower.step(frame), followers))
    kept = compete({f.leg.obj: e.log_odds for f, e in steps if e and f.leg.outline.closed}, held)

    def report(step: tuple[ActiveSpan, Any]) -> tuple[ActiveSpan, Detection]:
        follower, estimate = step
        return follower.report(frame, estimate, estimate and kept.get(follower.leg.obj, estimate.log_odds))

    return list(spread(report, steps))
