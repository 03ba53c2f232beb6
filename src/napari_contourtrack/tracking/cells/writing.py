"""Put the linked tracks in the place of what the passes have found."""

from __future__ import annotations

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
from napari_contourtrack.model.outline import mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import DIVISION_CONFIDENCE, PARENT, Measures, Record, Status
from napari_contourtrack.tracking.cells.families import Families, is_open
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.finishing.measures import NOTHING_THERE
from napari_contourtrack.tracking.finishing.records import finish
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.tracks import Track, descent, doubts, ending, link_columns, with_columns
from napari_contourtrack.tracking.planning.spans import Span
from napari_contourtrack.tracking.running.reader import Reader

LOG_ODDS_UNIT = 0.1  # of the bytes in which the finder's log-odds are kept

_AGREED = 0.92  # the IoU with the finder from which a tracker's outline stays as it is
_TRACKER_SHARE = 0.4  # in an outline that both have found
_SLOPE = 2.5  # log-odds per sample of a tracker's outline
_BRIDGED = 0.4  # the confidence of an outline that is only carried across a gap
_LOST_FRAMES = 4  # after which a cell that has vanished within the field counts as dead
_LOST, _ABSENT = Record(Status.LOST, measures=Measures(confidence=0.0)), Record(Status.ABSENT, measures=NOTHING_THERE)


@dataclass(frozen=True, eq=False)
class Sighting:
    """An object on one frame: its region, which may be that of an earlier frame moved `by` samples."""

    region: int
    doubt: float
    columns: Mapping[str, float]
    by: complex | None = None


class Writer:
    """`log_odds` are the finder's for each frame, as bytes on the `grid`."""

    def __init__(
        self, project: Project, film: Film, grid: Grid, log_odds: Mapping[int, np.ndarray], trust: float
    ) -> None:
        self._project, self._film, self._grid, self._log_odds, self._trust = project, film, grid, log_odds, trust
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
        detections = []
        for obj, sighting in sightings.items():
            source = self._film.regions[sighting.region].source
            if source and sighting.by is None and (not source.found or source.agreement > _AGREED):
                records[obj] = _without_descent(source.record)
            else:
                detections.append(self._detection(obj, frame, sighting, reader))
        held = [record.outline for record in records.values() if record.outline]
        records |= finish(detections, held, project.method, project.shape[1:])
        for obj, sighting in sightings.items():
            measures = records[obj].measures
            doubted = replace(
                records[obj], measures=replace(measures, confidence=measures.confidence * (1 - sighting.doubt))
            )
            records[obj] = with_columns(doubted, sighting.columns)
        return {obj: replace(each, provisional=False) if each.provisional else each for obj, each in records.items()}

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
        records = dict.fromkeys(lost, _LOST) | ending(track, frames, track.stop + len(lost))
        for frame in records if lineage else after:
            self._empty[frame][obj] = with_columns(records[frame], lineage) if frame in records else None

    def _begin(self, obj: int, track: Track, mother: int) -> None:
        """A drawn cell's mother is noted on the first frame, which only the span that has found her can change."""
        before = range(self._project.frames.start, track.first)
        if mother or not self._passes_have_nothing(obj, before):
            at_edge = self._film.measures["inset"][track.regions[track.first]] < 2
            for frame in before:
                lost = not (mother or at_edge) and frame >= track.first - _LOST_FRAMES
                self._empty[frame][obj] = _LOST if lost else with_columns(_ABSENT, descent(mother or None))

    def _passes_have_nothing(self, obj: int, frames: range) -> bool:
        """Then they also know best whether it has left, died or been lost."""
        records = (self._project.records[frame].get(obj) for frame in frames)
        return obj not in self._passed_mothers and not any(each and each.outline for each in records)

    def _detection(self, obj: int, frame: int, sighting: Sighting, reader: Reader) -> Detection:
        region, grid, shape = self._film.regions[sighting.region], self._grid, self._project.shape[1:]
        tight, own = region.mask(grid.shape)
        source = region.source if sighting.by is None else None
        window = tight.grown(5) & Window.whole(grid.shape)
        mask, part = np.zeros(window.shape, bool), grid.cropped(window)
        mask[tight.within(window)] = own
        if sighting.by is None:
            firmness = np.clip(np.abs(self._log_odds[frame][window.slices] * np.float32(LOG_ODDS_UNIT)), 0.1, 4)
            confidence = self._trust * float(np.interp(region.worth, (-1, 3), (0.6, 0.95)))
        else:
            firmness, confidence = np.float32(2), _BRIDGED
            part = part.shifted(sighting.by.real * grid.step, sighting.by.imag * grid.step)
        box = part.window & Window.whole(shape)
        pixels = Grid.over(box := Window(0, 0, 1, 1) if box.empty else box)
        values = Field(part, np.where(mask, firmness, -firmness)).on(pixels, -4)
        if source:
            tracked = np.clip(_SLOPE / grid.step * signed_distance(mask_on(source.record.outline, pixels)), -4, 4)
            values += _TRACKER_SHARE * (tracked - values)
            confidence = (self._trust + source.agreement) / 2
        values = np.where(values > -3.5, values, np.float32(-CERTAIN))
        evidence, crop = Evidence(1, 0, mask.sum() * grid.step**2), Field(pixels, reader.read(frame, box))
        return Detection(obj, frame, 1, evidence, confidence, Field(pixels, values), crop=crop)


def _without_descent(record: Record) -> Record:
    columns = {
        name: value for name, value in record.extras.columns.items() if name not in (PARENT, DIVISION_CONFIDENCE)
    }
    return replace(record, extras=replace(record.extras, columns=columns))
