"""Put the linked tracks in the place of what the passes have found."""

from __future__ import annotations

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.measures.lineage import founder
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.outline import Outline, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import (
    ABSENT_RECORD,
    DIVISION_CONFIDENCE,
    LOST_RECORD,
    PARENT,
    Record,
)
from napari_contourtrack.tracking.cells.candidates import SAME, Source
from napari_contourtrack.tracking.cells.families import Families, is_open
from napari_contourtrack.tracking.cells.finder import FIRMEST, Finder, claim_of, firmness_of
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.finishing.records import finish
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.tracks import Track, descent, doubts, ending, link_columns
from napari_contourtrack.tracking.planning.spans import Span
from napari_contourtrack.tracking.running.reader import Reader

_AGREED = 0.92  # the IoU with the finder from which a tracker's outline stays as it is
_TRACKER_SHARE = 0.3  # in an outline that both have found
_SLOPE = 2.5  # log-odds per sample of a tracker's outline
_WORTHS, _CONFIDENCES = (-1, 3), (0.6, 0.95)  # of an outline that only the finder has, against the trust in that
_BRIDGED, _BRIDGED_FIRMNESS = 0.4, np.uint8(20)  # of one that is only carried across a gap
_LOST_FRAMES = 4  # after which a cell that has vanished within the field counts as dead


@dataclass(frozen=True, eq=False)
class Sighting:
    """An object on one frame: its region, which may be that of an earlier frame moved `by` samples."""

    region: int
    doubt: float
    columns: Mapping[str, float]
    by: complex | None = None


def packed(log_odds: np.ndarray) -> bytes:
    """How firm the finder's answers are. Those of all frames are kept until the links are chosen."""
    return zlib.compress(firmness_of(log_odds).tobytes(), 1)


class Writer:
    """`firmness` is `packed` for each frame, on the `grid`."""

    def __init__(self, project: Project, film: Film, grid: Grid, firmness: Mapping[int, bytes], finder: Finder) -> None:
        self._project, self._film, self._grid, self._firmness, self._finder = project, film, grid, firmness, finder
        self._sightings = defaultdict[int, dict[int, Sighting]](dict)
        self._empty = defaultdict[int, dict[int, Record | None]](dict)
        self._dropped: set[int] = set()
        self._passed_mothers = set(project.parents.values())

    def plan(self, families: Families, spans: Sequence[Span], first_new_id: int) -> None:
        """What the passes found in the families that are not followed stays, with its ids."""
        project = self._project
        passed = {obj: mother for obj, mother in project.found.items() if obj >= first_new_id}
        left = {span.obj for span in spans if span not in families.followed and is_open(project, span, 1)}
        kept = {obj for obj in passed if founder(passed, obj) in left}
        self._dropped = {
            obj for frame in project.frames for obj in project.records[frame] if obj >= first_new_id
        } - kept
        ids = dict(zip(families.found, count(max(kept, default=first_new_id - 1) + 1), strict=False))
        owners = ids | {track: span.obj for span, track in families.followed.items() if is_open(project, span, 1)}

        def parent(track: Track) -> int:
            return owners[track.mother] if track.mother in families.mothers and track.mother else 0

        for track, obj in ids.items():
            self._live(obj, track, range(track.first, project.frames.stop), 1, descent(parent(track)))
            self._end(obj, track, track in families.mothers, descent(parent(track)))
        for span, track in families.followed.items():
            drawn_before = bool(project.fixed_outlines.get(span.ends[0], {}).get(span.obj))
            self._live(span.obj, track, span.frames, 1 if drawn_before else -1, {})
            if is_open(project, span, 1):
                self._end(span.obj, track, track in families.mothers, {})
            if is_open(project, span, -1):
                self._begin(span.obj, track, parent(track))

    def frames(self, linked: range) -> list[int]:
        """Those whose records change. An object that was found also has one on the last frame."""
        return sorted({*linked, *self._empty})

    def records(self, frame: int, reader: Reader) -> dict[int, Record]:
        project, sightings, empty = self._project, self._sightings[frame], self._empty[frame]
        old = {obj: each for obj, each in project.records[frame].items() if obj not in self._dropped}
        records = {obj: each for obj, each in (old | empty).items() if each and obj not in sightings}
        detections, firmness = [], self._unpacked(frame) if sightings else np.zeros(0)
        for obj, sighting in sightings.items():
            source = self._film.regions[sighting.region].source
            if source and sighting.by is None and self._stays(source):
                records[obj] = source.record.without_columns(PARENT, DIVISION_CONFIDENCE)
            else:
                detections.append(self._detection(obj, frame, sighting, firmness, reader))
        held = [record.outline for record in records.values() if record.outline]
        records |= finish(detections, held, project.method, project.shape[1:])
        for obj, sighting in sightings.items():
            measures = records[obj].measures
            doubted = replace(
                records[obj], measures=replace(measures, confidence=measures.confidence * (1 - sighting.doubt))
            )
            records[obj] = doubted.with_columns(sighting.columns)
        return {obj: replace(each, provisional=False) if each.provisional else each for obj, each in records.items()}

    def _unpacked(self, frame: int) -> np.ndarray:
        return np.frombuffer(zlib.decompress(self._firmness[frame]), np.uint8).reshape(self._grid.shape)

    def _stays(self, source: Source) -> bool:
        """Whether the tracker's outline is taken as it is. One that has learnt from the user's stacks knows best."""
        return not source.found or source.agreement > (SAME if self._project.training.model else _AGREED)

    def _live(self, obj: int, track: Track, frames: range, way: int, lineage: Mapping[str, float]) -> None:
        """Doubt about a link lingers on the side that is further from the keyframe."""
        links = {t: each for t, each in track.confidences.items() if t in frames or t == frames.stop}
        doubt = doubts(links if way > 0 else {t - 1: links[t] for t in reversed(links) if t > track.first})
        centres, seen = self._film.measures["centre"], list(track.regions)
        for before, after in zip(seen, [*seen[1:], track.stop], strict=True):
            k = track.regions[before]
            step = (centres[track.regions.get(after, k)] - centres[k]) / (after - before)
            for frame in range(max(before, frames.start), min(after, frames.stop)):
                by = None if frame == before else step * (frame - before) + self._drift(frame) - self._drift(before)
                self._sightings[frame][obj] = Sighting(
                    k, doubt.get(frame, 0), {**lineage, **link_columns(track, frame)}, by
                )

    def _drift(self, frame: int) -> complex:
        return self._film.drifts[frame - self._film.frames[0].frame]

    def _end(self, obj: int, track: Track, divides: bool, lineage: Mapping[str, float]) -> None:
        frames = self._project.frames
        after = range(track.stop, frames.stop)
        if not (divides or lineage) and self._passes_have_nothing(obj, after):
            return
        lost = range(0) if divides or track.explained else after[:_LOST_FRAMES]
        records = dict.fromkeys(lost, LOST_RECORD) | ending(track, frames, track.stop + len(lost))
        for frame in records if lineage else after:
            self._empty[frame][obj] = records[frame].with_columns(lineage) if frame in records else None

    def _begin(self, obj: int, track: Track, mother: int) -> None:
        """A drawn cell's mother is noted on the first frame, which only the span that has found her can change."""
        before = range(self._project.frames.start, track.first)
        if mother or not self._passes_have_nothing(obj, before):
            at_edge = self._film.measures["inset"][track.regions[track.first]] < 2
            for frame in before:
                lost = not (mother or at_edge) and frame >= track.first - _LOST_FRAMES
                self._empty[frame][obj] = LOST_RECORD if lost else ABSENT_RECORD.with_columns(descent(mother or None))

    def _passes_have_nothing(self, obj: int, frames: range) -> bool:
        """Then they also know best whether it has left, died or been lost."""
        records = (self._project.records[frame].get(obj) for frame in frames)
        return obj not in self._passed_mothers and not any(each and each.outline for each in records)

    def _detection(self, obj: int, frame: int, sighting: Sighting, firm: np.ndarray, reader: Reader) -> Detection:
        region, grid, shape = self._film.regions[sighting.region], self._grid, self._project.shape[1:]
        source, trust = region.source, self._finder.trust_for(obj)
        if sighting.by is not None:
            claim = claim_of(region, grid, np.broadcast_to(_BRIDGED_FIRMNESS, grid.shape), shape, sighting.by)
            confidence = _BRIDGED
        elif source and source.agreement > SAME:
            claim = _blended(claim_of(region, grid, firm, shape), source.record.outline, grid.step)
            confidence = (trust + source.agreement) / 2
        else:
            claim = claim_of(region, grid, firm, shape)
            confidence = trust * float(np.interp(region.worth, _WORTHS, _CONFIDENCES))
        box = claim.grid.window & Window.whole(shape)
        crop = Field(Grid.over(box), reader.read(frame, box))
        evidence = Evidence(1, 0, len(region.pixels) * grid.step**2)
        return Detection(obj, frame, 1, evidence, confidence, claim, crop=crop)


def _blended(claim: Field, tracked: Outline, step: float) -> Field:
    own = np.maximum(claim.values, -FIRMEST)
    other = np.clip(_SLOPE / step * signed_distance(mask_on(tracked, claim.grid)), -FIRMEST, FIRMEST)
    values = own + _TRACKER_SHARE * (other - own)
    return Field(claim.grid, np.where(values > 0.5 - FIRMEST, values, np.float32(-CERTAIN)))
