"""The schedule from one time to the next, with a tracker for each cross-section."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.domains.sections import Section
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.planning.times import TimeRange
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Report, SpanState, Step
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.loop import Schedule, Visit
from napari_contourtrack.tracking.running.volumes.coupling import coupled
from napari_contourtrack.tracking.running.volumes.volume import Volume


@dataclass(frozen=True, eq=False)
class SectionTrack:
    """One cross-section through time.

    Attributes:
        index: Its slice when its pass began.
        frame: That on which it has `outline`; `taken` is how many steps the pass had taken then.
        active: None before its first step, and only the state if it comes from a store.
    """

    obj: int
    index: int
    frame: int
    taken: int
    outline: Outline
    radii: np.ndarray
    active: ActiveSpan | SpanState | None = None


class ThroughTime(Schedule):
    """A single move, the `taken`-th of `times`, brings each of `tracks` onto its section. It fills `stepped`."""

    def __init__(self, volume: Volume, tracks: Mapping[Section, SectionTrack], times: TimeRange, taken: int) -> None:
        super().__init__(volume.context.along_time, volume.reader, volume.mapper)
        self._volume, self._tracks, self._times, self._taken = volume, tracks, times, taken
        self._slices = sorted({index for _, index in tracks})
        self._shared = cache(self._frame)
        self.stepped: dict[Section, tuple[SectionTrack, Detection]] = {}

    def moves(self) -> Iterator[list[Visit]]:
        volume, visits = self._volume, []
        spans = dict(zip(self._tracks, self.begun(self._begin, list(self._tracks.values())), strict=True))
        for index in self._slices:
            frame = self._shared(volume.context.timeline.frame(volume.time, index), self._taken)
            visits.append(volume.visit(index, frame, [active for (_, k), active in spans.items() if k == index]))
        yield visits

    def adjusted(self, steps: list[list[Step]]) -> list[list[Step]]:
        claims: dict[int, dict[int, Field]] = {}
        for index, own in zip(self._slices, steps, strict=True):
            for step in own:
                if step.estimate:
                    claims.setdefault(step.active.span.obj, {})[index] = step.estimate.log_odds
        changed = {obj: coupled(own, {k: self._tracks[obj, k].radii for k in own}) for obj, own in claims.items()}

        def coupled_step(index: int, step: Step) -> Step:
            if not step.estimate or index not in changed[step.active.span.obj]:
                return step
            log_odds = changed[step.active.span.obj][index]
            return replace(step, estimate=replace(step.estimate, log_odds=log_odds, outline=None))

        return [[coupled_step(index, step) for step in own] for index, own in zip(self._slices, steps, strict=True)]

    def take(self, reports: list[list[Report]]) -> None:
        for index, own in zip(self._slices, reports, strict=True):
            for active, detection in self._volume.with_walls(own):
                at = detection.obj, index
                self.stepped[at] = replace(self._tracks[at], active=active), detection

    def _begin(self, track: SectionTrack) -> ActiveSpan:
        if isinstance(track.active, ActiveSpan):
            return track.active
        frames = range(self._number(track.taken + 1), self._number(self._times.steps + 1), self._times.direction)
        span, start = (
            DirectedSpan(track.obj, frames, track.outline, False, None),
            self._shared(track.frame, track.taken),
        )
        begun = ActiveSpan.begin(span, self.spec, start, start)
        return begun.with_state(track.active) if track.active else begun

    def _frame(self, frame: int, taken: int) -> SharedFrame:
        return SharedFrame(replace(self.reader.frame(frame), index=self._number(taken)))

    def _number(self, taken: int) -> int:
        """What a tracker takes for its frame's number: never below 0, and counting on round a cycle."""
        return self._volume.context.timeline.count + self._times.start + taken * self._times.direction
