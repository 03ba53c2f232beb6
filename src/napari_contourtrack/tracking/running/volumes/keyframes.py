"""Spread the new keyframes of one time through its slices, and begin passes through time from what they changed."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from napari_contourtrack.measures.rings import hole_of
from napari_contourtrack.model.outline import Outline, has_pixels
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.planning.neighbourhood import Neighbourhood
from napari_contourtrack.tracking.planning.times import both_ways
from napari_contourtrack.tracking.running.volumes.merging import close_ends, detection_of, merge, part
from napari_contourtrack.tracking.running.volumes.through_slices import ThroughSlices
from napari_contourtrack.tracking.running.volumes.time_pass import TimePass
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Volume

_MIDDLE = 0.6  # of the largest cross-section: an object that is marked absent on one so large is absent altogether
_OF_A_HOLE = 0.99  # the confidence in an object whose border was drawn as that of the ring around it


def spread(volume: Volume, new: Mapping[int, Neighbourhood], tracked: Collection[int]) -> list[TimePass]:
    """The passes that take the change to other times. `tracked` are the objects that have records there."""
    context, before = volume.context, [dict(records) for records in volume.records]
    keys = [(obj, index) for obj, each in new.items() for _, index in each.new]
    starts = {at: outline for at in keys if (outline := volume.solid(*at))}
    new = {**new}
    for outer, ring in context.rings.items():
        for obj, index in keys:
            if obj == ring.inner and outer not in volume.drawn[index]:
                volume.proposals[obj, index].append(Proposal(None))  # it has the wall laid around it anew
            elif obj == outer and ring.inner in tracked and (hole := _undrawn_hole(volume, outer, index)):
                volume.proposals[ring.inner, index].append(Proposal(detection_of(ring.inner, hole, _OF_A_HOLE)))
                starts[ring.inner, index] = hole
                new.setdefault(ring.inner, new[outer])
    for obj, index in keys:
        if (obj, index) not in starts and obj in tracked:
            for other in _emptied(volume, obj, index):
                volume.proposals[obj, other].append(Proposal(None))

    def weight(obj: int, index: int) -> float:
        return new[obj].weight((volume.time, index)) if obj in tracked else 1.0

    volume.follow(ThroughSlices(volume, starts, weight, correcting=True))
    merge(volume)
    for obj in new.keys() - tracked:
        for index in context.along_time.domain.overreach(volume, obj):
            for each in {obj, volume.outer(obj)}:
                volume.proposals[each, index].append(Proposal(None))
    merge(volume)
    part(volume, starts)
    close_ends(volume, new)

    corrects = {obj: each for obj, each in new.items() if obj in tracked}
    if not corrects:
        return []
    sections = [(obj, index) for obj in corrects for index in volume.slices]
    changed = [
        (obj, k)
        for obj, k in sections
        if (obj, k) in keys or _outline(before[k], obj) != _outline(volume.records[k], obj)
    ]
    emptied = [at for at in changed if not volume.solid(*at)]
    passes = []
    for times in both_ways(volume.time, context.timeline.count, context.cycle):
        gone = emptied if context.cycle else [at for at in sections if _has_left(volume, at[0], times.direction)]
        # Of an object that has ended, the keyframes on this side say nothing.
        keyed = corrects if context.cycle else {obj: _alone(each, (obj, 0) in gone) for obj, each in corrects.items()}
        passes.append(TimePass(times, tuple(corrects), keyed, tuple(gone)).begun(volume, changed))
    return [each for each in passes if not each.finished]


def _outline(records: Mapping[int, Record], obj: int) -> Outline | None:
    return records[obj].outline if obj in records else None


def _alone(neighbourhood: Neighbourhood, alone: bool) -> Neighbourhood:
    return replace(neighbourhood, others=()) if alone else neighbourhood


def _undrawn_hole(volume: Volume, outer: int, index: int) -> Outline | None:
    outline = volume.records[index][outer].outline
    if outline is None or volume.rings[outer].inner in volume.drawn[index]:
        return None
    hole = hole_of(outline)
    return hole if hole and has_pixels(hole, volume.shape) else None


def _emptied(volume: Volume, obj: int, mark: int) -> list[int]:
    """The slices on which a mark of absence leaves no room for the object: those beyond it, seen from the object."""
    areas, drawn = volume.areas(obj), [index for index in volume.slices if volume.drawn[index].get(obj)]
    if not areas.any():
        return [index for index in volume.slices if not drawn]
    beside = areas[max(mark - 1, 0) : mark + 2]
    if not (drawn or volume.context.cycle) and np.sort(beside)[-2:][0] >= _MIDDLE * areas.max():
        return list(volume.slices)
    known: Sequence[float] = drawn or [float(np.average(volume.slices, weights=areas))]
    return [k for k in volume.slices if (k > mark > max(known)) or (k < mark < min(known))]


def _has_left(volume: Volume, obj: int, direction: int) -> bool:
    """Whether it is absent from this whole volume, and not drawn again in that direction."""
    timeline = volume.context.timeline
    times = (timeline.place(frame)[0] for frame, drawn in volume.context.keyframes.items() if drawn.get(obj))
    return not volume.areas(obj).any() and not any((time - volume.time) * direction >= 0 for time in times)
