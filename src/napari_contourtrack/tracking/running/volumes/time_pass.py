"""A pass through time carries a volume's cross-sections on, and completes each volume that it comes to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from napari_contourtrack.model.outline import Outline, has_pixels, zero_level
from napari_contourtrack.model.record import LOST_RECORD
from napari_contourtrack.tracking.domains.sections import Section
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.planning.neighbourhood import Neighbourhood, share
from napari_contourtrack.tracking.planning.times import TimeRange
from napari_contourtrack.tracking.running.active_span import ActiveSpan
from napari_contourtrack.tracking.running.volumes.coupling import radii
from napari_contourtrack.tracking.running.volumes.drift import Template
from napari_contourtrack.tracking.running.volumes.merging import agrees, close_ends, detection_of, merge, part
from napari_contourtrack.tracking.running.volumes.through_slices import ThroughSlices
from napari_contourtrack.tracking.running.volumes.through_time import SectionTrack, ThroughTime
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Volume

# Of an object that may drift, the cross-sections of at least this share of the largest go through time. The rest
# change too much with a part of a slice, so they are found from these at each time.
_CORE = 0.6
_LEFT_CORE = 0.3


@dataclass(frozen=True, eq=False)
class TimePass:
    """
    Attributes:
        corrects: For each object, its new keyframes. Empty if the pass goes into times that have no records.
        gone: The sections that such a keyframe has emptied.
        ends: What the domain has noted at the start.
        templates: Unless the times are a cycle, each object as it was last found.
        centres: The slice of each template's centroid at the start.
    """

    times: TimeRange
    objects: tuple[int, ...]
    corrects: Mapping[int, Neighbourhood] = field(default_factory=dict)
    gone: tuple[Section, ...] = ()
    tracks: tuple[SectionTrack, ...] = ()
    ends: Any = None
    templates: Mapping[int, Template] = field(default_factory=dict)
    centres: Mapping[int, float] = field(default_factory=dict)
    taken: int = 0

    @property
    def finished(self) -> bool:
        return self.taken == self.times.steps or bool(self.corrects and not (self.tracks or self.gone))

    @property
    def reads(self) -> set[int]:
        """The frames from which its next step begins trackers."""
        return {track.frame for track in self.tracks if not isinstance(track.active, ActiveSpan)}

    def next_time(self, count: int) -> int:
        return (self.times.start + (self.taken + 1) * self.times.direction) % count

    def plain(self) -> TimePass:
        """As a store can keep it."""
        tracks = (replace(t, active=t.active.state) if isinstance(t.active, ActiveSpan) else t for t in self.tracks)
        return replace(self, tracks=tuple(tracks))

    def begun(self, volume: Volume, sections: Collection[Section] | None = None) -> TimePass:
        """With tracks from its objects' `sections`, or from all that they have."""
        tracks, templates = list[SectionTrack](), {}
        for obj in self.objects:
            indices = [k for k in volume.slices if volume.solid(obj, k) and (sections is None or (obj, k) in sections)]
            template = Template.of(volume, obj) if indices and not volume.context.cycle else None
            if template:
                templates[obj], areas = template, volume.areas(obj)
                indices = [k for k in indices if areas[k] >= _CORE * areas[indices].max() or obj in volume.drawn[k]]
            tracks += [_track(volume, obj, index, index, 0) for index in indices]
        ends = None if self.corrects else volume.context.along_time.domain.ends(volume, self.objects)
        centres = {obj: template.centre for obj, template in templates.items()}
        return replace(self, tracks=tuple(tracks), ends=ends, templates=templates, centres=centres)

    def advanced(self, volume: Volume) -> TimePass:
        """One time on. It leaves its findings in the volume's records."""
        return replace(self, taken=self.taken + 1)._visited(volume)

    def _visited(self, volume: Volume) -> TimePass:
        context, offsets = volume.context, self._offsets(volume)
        placed = {(track.obj, track.index + offsets.get(track.obj, 0)): track for track in self.tracks}
        placed = {at: track for at, track in placed.items() if at[1] in volume.slices}

        def weight(obj: int, index: int) -> float:
            return self._weight(volume.time, obj, index)

        tracks, starts = [], dict[Section, Outline]()
        for (obj, index), track in placed.items():
            drawn = volume.solid(obj, index) if obj in volume.drawn[index] and not self.corrects else None
            if drawn:
                tracks.append(_track(volume, obj, index, track.index, self.taken))
                starts[obj, index] = drawn
        moving = {at: track for at, track in placed.items() if at not in starts and weight(*at)}
        schedule = ThroughTime(volume, moving, self.times, self.taken)
        volume.follow(schedule)
        found = {at: outline for at, (_, each) in schedule.stepped.items() if (outline := _outline(volume, each))}
        extents = context.along_time.domain.extents(volume, self.ends, found) if self.ends else {}
        for (obj, index), (track, detection) in schedule.stepped.items():
            if self.corrects and (obj in volume.drawn[index] or agrees(volume, index, detection)):
                continue
            tracks.append(track)
            if obj in extents and index not in extents[obj].slices:  # its tracker goes on: the object may come back
                volume.proposals[obj, index].append(Proposal(None, weight(obj, index)))
            elif (obj, index) in found:
                volume.proposals[obj, index].append(Proposal(detection, weight(obj, index)))
                starts[obj, index] = found[obj, index]
            elif context.cycle:
                volume.proposals[obj, index].append(Proposal(detection, weight(obj, index)))
        gone = tuple(at for at in self.gone if self.corrects[at[0]].weight_in_time(volume.time) >= 0.5)
        for at in gone:
            volume.proposals[at].append(Proposal(None))

        if context.cycle:  # every section has a tracker, so only the slices that an object has grown into are left
            old_ends = [(obj, index) for obj, extent in extents.items() for index in extent.grown_past]
            free = {obj: {k for k in extent.slices if (obj, k) not in placed} for obj, extent in extents.items()}
            volume.follow(ThroughSlices(volume, {at: starts[at] for at in old_ends if at in starts}, weight, free))
        else:
            volume.follow(ThroughSlices(volume, starts, weight, correcting=bool(self.corrects)))
        merge(volume)
        part(volume, starts)
        _mark_lost(volume, placed, () if self.corrects else self.objects)
        close_ends(volume, self.objects)
        after = replace(self, tracks=tuple(sorted(tracks, key=lambda track: (track.obj, track.index))), gone=gone)
        return after if context.cycle else after._following(volume, offsets)

    def _weight(self, time: int, obj: int, index: int) -> float:
        """Against a record that is there: that of another keyframe, or of the pass that has come the other way."""
        times, weight = self.times, self.corrects[obj].weight((time, index)) if self.corrects else 1.0
        if times.gap and 2 * self.taken + (times.direction < 0) > times.gap:
            weight *= share(self.taken, times.gap - self.taken)
        return weight

    def _offsets(self, volume: Volume) -> dict[int, int]:
        """By how many slices each object has moved since the start. Its found centroid keeps errors from adding up."""
        objects, offsets = sorted({track.obj for track in self.tracks} & set(self.templates)), {}
        shifts = volume.mapper(lambda obj: self.templates[obj].shift_to(volume), objects)
        for obj, shift in zip(objects, shifts, strict=True):
            indices = [track.index for track in self.tracks if track.obj == obj]
            middle, offset = indices[len(indices) // 2], round(self.templates[obj].centre + shift - self.centres[obj])
            offsets[obj] = min(max(offset, -middle), volume.slices[-1] - middle)
        return {obj: offsets.get(volume.outer(obj), offset) for obj, offset in offsets.items()}

    def _following(self, volume: Volume, offsets: Mapping[int, int]) -> TimePass:
        """With the objects as they look now, and without the tracks that have come to lie at their ends."""
        templates = {**self.templates, **{obj: found for obj in offsets if (found := Template.of(volume, obj))}}
        areas = {obj: volume.areas(obj) for obj in offsets}
        sizes = [areas[track.obj][track.index + offsets[track.obj]] for track in self.tracks]
        largest = defaultdict[int, float](float)
        for track, size in zip(self.tracks, sizes, strict=True):
            largest[track.obj] = max(largest[track.obj], size)
        tracks = (t for t, size in zip(self.tracks, sizes, strict=True) if size >= _LEFT_CORE * largest[t.obj])
        return replace(self, tracks=tuple(tracks), templates=templates)


def _outline(volume: Volume, detection: Detection) -> Outline | None:
    """None unless it holds a pixel, as that of a keyframe has to."""
    outline = zero_level(detection.log_odds) if detection.log_odds else None
    return outline if outline and has_pixels(outline, volume.shape) else None


def _track(volume: Volume, obj: int, index: int, first_index: int, taken: int) -> SectionTrack:
    outline = volume.solid(obj, index)
    assert outline is not None
    log_odds = detection_of(obj, outline, 1).log_odds
    sizes = radii(log_odds) if log_odds else None
    assert sizes is not None
    return SectionTrack(obj, first_index, volume.context.timeline.frame(volume.time, index), taken, outline, sizes)


def _mark_lost(volume: Volume, placed: Collection[Section], checked: Collection[int]) -> None:
    """An object that no tracker has found is not thereby absent. The domain may disbelieve the `checked` ones."""
    undrawn = [obj for obj in checked if not any(obj in drawn for drawn in volume.drawn)]
    disbelieved = {obj for obj in undrawn if volume.context.along_time.domain.is_lost(volume, obj)}
    filled = [(obj, index) for obj in disbelieved for index in volume.slices if volume.solid(obj, index)]
    for obj, index in {*placed, *filled}:
        if obj in disbelieved or (obj not in volume.records[index] and not volume.areas(obj).any()):
            volume.records[index][obj] = LOST_RECORD
