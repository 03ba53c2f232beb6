"""Through the slices of one time, outwards from those on which an object is known."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.active_span import ActiveSpan
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.volumes.competing import reports
from napari_contourtrack.tracking.running.volumes.merging import agrees
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Section, Volume


@dataclass(frozen=True, eq=False)
class Sweep:
    """
    Attributes:
        starts: The outlines to leave from. A sweep ends before the next of these, or before a keyframe.
        say: For each object that has records already, its proposal's say on a slice.
        within: For each object that may not go everywhere, the slices that it may enter.
        yields: An object stops where it has no more say, or agrees with what is there.
    """

    starts: Mapping[Section, Outline]
    say: Callable[[int, int], float] = lambda obj, index: 1.0
    within: Mapping[int, Collection[int]] | None = None
    yields: bool = False


def sweep(volume: Volume, how: Sweep) -> None:
    """Add to the volume's proposals."""
    shared = cache(lambda index: SharedFrame(volume.frame(index)))

    def begin(span: DirectedSpan) -> ActiveSpan:
        return ActiveSpan.begin(span, volume.context.along_slices, shared(span.start), shared(span.frames.stop))

    for direction in 1, -1:
        spans = [span for section in sorted(how.starts) if (span := _span(volume, how, section, direction)).frames]
        active: list[ActiveSpan] = []
        for index in volume.slices[::direction]:
            starting = [span for span in spans if span.frames.start == index and how.say(span.obj, index)]
            active += volume.mapper(begin, starting)
            steps = list(volume.mapper(partial(ActiveSpan.step, shared=shared(index)), active))
            active = []
            for each, detection in reports(volume, index, steps) if steps else ():
                obj, say = detection.obj, how.say(detection.obj, index)
                if how.yields and (not say or agrees(volume, index, detection)):
                    continue
                volume.proposals[obj, index].append(Proposal(replace(detection, direction=direction), say))
                active += [each] * (index + direction in each.span.frames)


def _span(volume: Volume, how: Sweep, start: Section, direction: int) -> DirectedSpan:
    obj, first = start
    within = how.within[obj] if how.within else volume.slices
    stop = first + direction
    while stop in within and (obj, stop) not in how.starts and obj not in volume.drawn(stop):
        stop += direction
    bounded = stop in within
    goal = how.starts.get((obj, stop)) or volume.solid(obj, stop) if bounded else None
    return DirectedSpan(obj, range(first + direction, stop, direction), how.starts[start], bounded, goal)
