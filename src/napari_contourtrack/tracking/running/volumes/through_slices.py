"""The schedule through the slices of one time, outwards from those on which an object is known."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.domains.sections import Section
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Report
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.loop import Schedule, Visit
from napari_contourtrack.tracking.running.volumes.merging import agrees
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Volume


class ThroughSlices(Schedule):
    """It adds to the volume's proposals.

    Args:
        starts: The outlines to leave from. A tracker stops before the next of these, or before a keyframe.
        weight: That of an object's proposal on a slice.
        within: For each object that may not go everywhere, the slices that it may enter.
        correcting: A tracker also stops where it has no more weight, or agrees with what is there.
    """

    def __init__(
        self,
        volume: Volume,
        starts: Mapping[Section, Outline],
        weight: Callable[[int, int], float],
        within: Mapping[int, Collection[int]] | None = None,
        correcting: bool = False,
    ) -> None:
        super().__init__(volume.context.along_slices, volume.reader, volume.mapper)
        self._volume, self._starts, self._weight = volume, starts, weight
        self._within, self._correcting = within, correcting
        self._shared = cache(lambda index: SharedFrame(volume.frames[index]))
        self._active: list[ActiveSpan] = []

    def moves(self) -> Iterator[list[Visit]]:
        volume = self._volume
        for direction in 1, -1:
            spans = [self._span(start, direction) for start in sorted(self._starts)]
            for index in volume.slices[::direction]:
                starting = [span for span in spans if index in span.frames[:1] and self._weight(span.obj, index)]
                self._active += self.begun(self._begin, starting)
                if self._active:
                    yield [volume.visit(index, self._shared(index), self._active)]

    def take(self, reports: list[list[Report]]) -> None:
        self._active = []
        for active, detection in self._volume.with_walls(reports[0]):
            index, weight = detection.frame, self._weight(detection.obj, detection.frame)
            if self._correcting and (not weight or agrees(self._volume, index, detection)):
                continue
            self._volume.proposals[detection.obj, index].append(Proposal(detection, weight))
            if index + detection.direction in active.span.frames:
                self._active.append(active)

    def _span(self, start: Section, direction: int) -> DirectedSpan:
        (obj, first), volume = start, self._volume
        within = self._within[obj] if self._within else volume.slices
        stop = first + direction
        while stop in within and (obj, stop) not in self._starts and obj not in volume.drawn[stop]:
            stop += direction
        bounded = stop in within
        goal = self._starts.get((obj, stop)) or volume.solid(obj, stop) if bounded else None
        return DirectedSpan(obj, range(first + direction, stop, direction), self._starts[start], bounded, goal)

    def _begin(self, span: DirectedSpan) -> ActiveSpan:
        first, last = self._shared(span.start), self._shared(span.frames.stop if span.goal else span.start)
        return ActiveSpan.begin(span, self.spec, first, last)
