"""A front carries the cross-sections of a volume on through time, with a tracker for each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from napari_contourtrack.model.outline import Outline, pixels_of, zero_level
from napari_contourtrack.model.record import Measures, Record, Status
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.neighbourhood import Neighbourhood, share
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.planning.times import Course
from napari_contourtrack.tracking.running.active_span import ActiveSpan, SpanState, Step
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.volumes.competing import reports
from napari_contourtrack.tracking.running.volumes.coupling import coupled, radii
from napari_contourtrack.tracking.running.volumes.drift import Template
from napari_contourtrack.tracking.running.volumes.ends import End
from napari_contourtrack.tracking.running.volumes.merging import agrees, close_ends, detection_of, merge
from napari_contourtrack.tracking.running.volumes.sweep import Sweep, sweep
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Section, Volume

# Of an object that may drift, the cross-sections of at least this share of the largest go through time. The rest
# change too much with a part of a slice, so they are found from these at each time.
_CORE = 0.6
_LEFT_CORE = 0.3


@dataclass(frozen=True, eq=False)
class Track:
    """One cross-section through time.

    Attributes:
        index: Its slice when the front set out.
        frame: That on which it has `outline`; `taken` is how many steps the front had taken then.
        active: None before its first step, and only the state if it comes from a store.
    """

    obj: int
    index: int
    frame: int
    taken: int
    outline: Outline
    radii: np.ndarray
    active: ActiveSpan | SpanState | None = None


@dataclass(frozen=True, eq=False)
class Front:
    """
    Attributes:
        corrects: For each object, its new keyframes. Empty if the front goes into times that have no records.
        gone: The sections that such a keyframe has emptied.
        ends: In a cycle, each object's ends at the start.
        templates: Otherwise each object as it was last found, and `centres` the slice of its centroid at the start.
    """

    course: Course
    objects: tuple[int, ...]
    tracks: tuple[Track, ...]
    corrects: Mapping[int, Neighbourhood] = field(default_factory=dict)
    gone: tuple[Section, ...] = ()
    ends: Mapping[int, tuple[End, ...]] = field(default_factory=dict)
    templates: Mapping[int, Template] = field(default_factory=dict)
    centres: Mapping[int, float] = field(default_factory=dict)
    taken: int = 0

    @property
    def finished(self) -> bool:
        return self.taken == self.course.steps or bool(self.corrects and not (self.tracks or self.gone))

    def next_time(self, count: int) -> int:
        return (self.course.start + (self.taken + 1) * self.course.direction) % count

    def plain(self) -> Front:
        """As a store can keep it."""
        tracks = (replace(t, active=t.active.state) if isinstance(t.active, ActiveSpan) else t for t in self.tracks)
        return replace(self, tracks=tuple(tracks))


def set_out(volume: Volume, front: Front, sections: Collection[Section] | None = None) -> Front:
    """`front` with tracks from its objects' `sections`, or from all that they have."""
    tracks, ends, templates = list[Track](), {}, {}
    for obj in front.objects:
        areas = volume.areas(obj)
        indices = [k for k in volume.slices if volume.solid(obj, k) and (sections is None or (obj, k) in sections)]
        if not volume.context.cycle and indices and (template := Template.of(volume, obj)):
            templates[obj] = template
            indices = [k for k in indices if areas[k] >= _CORE * areas[indices].max() or obj in volume.drawn(k)]
        elif not front.corrects:
            ends[obj] = tuple(end for side in (-1, 1) if (end := End.of(volume, obj, side)))
        tracks += [_track(volume, obj, index, index, 0) for index in indices]
    centres = {obj: template.centre for obj, template in templates.items()}
    return replace(front, tracks=tuple(tracks), ends=ends, templates=templates, centres=centres)


def advance(volume: Volume, front: Front) -> Front:
    """One time on. It leaves its findings in the volume's records."""
    front, cycle = replace(front, taken=front.taken + 1), volume.context.cycle
    offsets = _offsets(volume, front)
    placed = {(t.obj, index): t for t in front.tracks if (index := t.index + offsets.get(t.obj, 0)) in volume.slices}

    def say(obj: int, index: int) -> float:
        return _say(front, volume.time, obj, index)

    tracks, starts = [], dict[Section, Outline]()
    for (obj, index), track in placed.items():
        if obj in volume.drawn(index) and not front.corrects and (drawn := volume.solid(obj, index)):
            tracks.append(_track(volume, obj, index, track.index, front.taken))
            starts[obj, index] = drawn
    moving = {at: track for at, track in placed.items() if at not in starts and say(*at)}
    stepped = _stepped(volume, front, moving)
    found = {at: outline for at, (_, each) in stepped.items() if (outline := _outline(volume, each))}
    within = _within(volume, front, found)
    for (obj, index), (track, detection) in stepped.items():
        if front.corrects and (obj in volume.drawn(index) or agrees(volume, index, detection)):
            continue
        tracks.append(track)
        if index not in within[obj]:  # its tracker goes on, since the object may come back
            volume.proposals[obj, index].append(Proposal(None, say(obj, index)))
        elif outline := found.get((obj, index)):
            volume.proposals[obj, index].append(Proposal(detection, say(obj, index)))
            starts[obj, index] = outline
        elif cycle:
            volume.proposals[obj, index].append(Proposal(detection, say(obj, index)))
    gone = tuple(at for at in front.gone if front.corrects[at[0]].say_in_time(volume.time) >= 0.5)
    for at in gone:
        volume.proposals[at].append(Proposal(None))

    if not cycle:
        sweep(volume, Sweep(starts, say, yields=bool(front.corrects)))
    elif entering := _entering(front, starts, within):
        free = {obj: {k for k in within[obj] if (obj, k) not in placed} for obj, _ in entering}
        sweep(volume, Sweep(entering, say, free))
    merge(volume)
    _mark_lost(volume, placed)
    close_ends(volume, front.objects)
    front = replace(front, tracks=tuple(sorted(tracks, key=lambda track: (track.obj, track.index))), gone=gone)
    return front if cycle else _following(volume, front, offsets)


def _outline(volume: Volume, detection: Detection) -> Outline | None:
    """None unless it holds a pixel, as that of a keyframe has to."""
    outline = zero_level(detection.log_odds) if detection.log_odds else None
    return outline if outline and pixels_of(outline, volume.context.shape)[1].any() else None


def _track(volume: Volume, obj: int, index: int, first_index: int, taken: int) -> Track:
    outline = volume.solid(obj, index)
    assert outline is not None
    log_odds = detection_of(obj, outline, 1).log_odds
    sizes = radii(log_odds) if log_odds else None
    assert sizes is not None
    return Track(obj, first_index, volume.context.timeline.frame(volume.time, index), taken, outline, sizes)


def _say(front: Front, time: int, obj: int, index: int) -> float:
    """Against a record that is there: that of another keyframe, or of the front that has come the other way."""
    course, say = front.course, front.corrects[obj].say((time, index)) if front.corrects else 1.0
    if course.gap and 2 * front.taken + (course.direction < 0) > course.gap:
        say *= share(front.taken, course.gap - front.taken)
    return say


def _offsets(volume: Volume, front: Front) -> dict[int, int]:
    """By how many slices each object has moved since the start. Its found centroid keeps errors from adding up."""
    objects, offsets = sorted({track.obj for track in front.tracks} & set(front.templates)), {}
    shifts = volume.mapper(lambda obj: front.templates[obj].shift_to(volume), objects)
    for obj, shift in zip(objects, shifts, strict=True):
        indices = [track.index for track in front.tracks if track.obj == obj]
        middle, offset = indices[len(indices) // 2], round(front.templates[obj].centre + shift - front.centres[obj])
        offsets[obj] = min(max(offset, -middle), volume.slices[-1] - middle)
    return {obj: offsets.get(volume.context.outer(obj), offset) for obj, offset in offsets.items()}


def _within(volume: Volume, front: Front, found: Mapping[Section, Outline]) -> dict[int, range]:
    """The slices that may hold each object."""
    limits = {obj: {-1: 0, 1: volume.slices[-1]} for obj in front.objects}
    for obj in sorted(front.ends, key=volume.context.rings.__contains__):
        own = {index: outline for (other, index), outline in found.items() if other == obj}
        limits[obj] |= {end.side: end.now(volume, own) for end in front.ends[obj]}
        ring = volume.context.rings.get(obj)
        for end in front.ends.get(ring.inner, ()) if ring else ():
            if ring and not end.tip:  # a wall ends with its cavity, except where it closes over a tip
                limits[obj][end.side] = limits[ring.inner][end.side]
    return {obj: range(each[-1], each[1] + 1) for obj, each in limits.items()}


def _entering(front: Front, starts: Mapping[Section, Outline], within: Mapping[int, range]) -> dict[Section, Outline]:
    """The last sections of the objects that have moved into further slices."""
    return {
        (obj, end.last): starts[obj, end.last]
        for obj, ends in front.ends.items()
        for end in ends
        if end.last + end.side in within[obj] and (obj, end.last) in starts
    }


def _stepped(volume: Volume, front: Front, tracks: Mapping[Section, Track]) -> dict[Section, tuple[Track, Detection]]:
    context, course = volume.context, front.course

    def position(taken: int) -> int:
        return context.timeline.count + course.start + taken * course.direction  # never below 0, round a cycle too

    @cache
    def first(frame: int, taken: int) -> SharedFrame:
        return SharedFrame(replace(volume.reader.frame(frame), index=position(taken)))

    # Tracks share a frame only if they also come from one slice.
    now = {(k, t.index): SharedFrame(volume.frame(k, position(front.taken))) for (_, k), t in tracks.items()}

    def step(at: Section) -> Step:
        track, active = tracks[at], tracks[at].active
        if not isinstance(active, ActiveSpan):
            frames = range(position(track.taken + 1), position(course.steps + 1), course.direction)
            span, start = DirectedSpan(track.obj, frames, track.outline, False, None), first(track.frame, track.taken)
            begun = ActiveSpan.begin(span, context.along_time, start, start)
            active = begun.with_state(active) if active else begun
        return active.step(now[at[1], track.index])

    steps = dict(zip(tracks, volume.mapper(step, list(tracks)), strict=True))
    by_slice = defaultdict(list)
    for obj in front.objects:
        own = {k: each for (other, k), each in steps.items() if other == obj}
        claims = {k: each.estimate.log_odds for k, each in own.items() if each.estimate}
        changed = coupled(claims, {k: tracks[obj, k].radii for k in claims})
        for k, each in own.items():
            estimate = each.estimate
            if estimate and k in changed:
                each = replace(each, estimate=replace(estimate, log_odds=changed[k], outline=None))
            by_slice[k].append(each)
    told = volume.mapper(lambda k: reports(volume, k, by_slice[k]), list(by_slice))
    return {
        (detection.obj, k): (replace(tracks[detection.obj, k], active=active), detection)
        for k, pairs in zip(by_slice, told, strict=True)
        for active, detection in pairs
    }


def _mark_lost(volume: Volume, placed: Collection[Section]) -> None:
    """An object that no tracker has found is not thereby absent."""
    for obj, index in placed:
        if obj not in volume.records[index] and not volume.areas(obj).any():
            volume.records[index][obj] = Record(Status.LOST, measures=Measures(confidence=0.0))


def _following(volume: Volume, front: Front, offsets: Mapping[int, int]) -> Front:
    """With the objects as they look now, and without the tracks that have come to lie at their ends."""
    templates = {**front.templates, **{obj: found for obj in offsets if (found := Template.of(volume, obj))}}
    areas = {obj: volume.areas(obj) for obj in offsets}
    sizes = [areas[track.obj][track.index + offsets[track.obj]] for track in front.tracks]
    largest = defaultdict[int, float](float)
    for track, size in zip(front.tracks, sizes, strict=True):
        largest[track.obj] = max(largest[track.obj], size)
    tracks = (t for t, size in zip(front.tracks, sizes, strict=True) if size >= _LEFT_CORE * largest[t.obj])
    return replace(front, tracks=tuple(tracks), templates=templates)
