"""From what the trackers propose at one time, and the records that are there already, to new records."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.measures.rings import Ring, thickness_around
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.record import NOTHING_THERE, Record, Status
from napari_contourtrack.tracking.domains.sections import Section
from napari_contourtrack.tracking.finishing.detection import SLOPE, Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.finishing.fusion import fuse
from napari_contourtrack.tracking.finishing.records import finish
from napari_contourtrack.tracking.running.volumes.volume import Proposal, Volume

_AGREEING = 0.06  # one minus the IoU: two trackings of one border differ by this much
_UNRELATED = 0.7  # likewise: outlines that differ by more are not of one thing, and their blend would be of none
_MARGIN = 4  # pixels around an outline that has become log-odds
_THINNEST, _THINNEST_PIXELS = 0.4, 1.5  # a wall, against its drawn thickness; and so that it stays closed
_THICKEST = 1.2  # against its thickest as drawn, thickened as its area demands: a heart that shortens gains some
_MOST_AREA = 1.3  # against its drawn area, for the same reason
_PARTED = 0.7  # the confidence in a cross-section that has been parted from a neighbour
_GOES_ON = 0.3  # the chance that an object reaches into the slice beyond the last on which it was found


def merge(volume: Volume) -> None:
    """Turn the volume's proposals into its records."""
    indices = sorted({index for _, index in volume.proposals})
    for index, records in zip(indices, volume.mapper(lambda index: _merged(volume, index), indices), strict=True):
        volume.records[index] |= records
    volume.proposals.clear()


def part(volume: Volume, known: Mapping[Section, Outline]) -> None:
    """Let the domain share out anew what the objects have taken from each other."""
    for (obj, index), outline in volume.context.along_time.domain.parted(volume, known).items():
        volume.proposals[obj, index].append(Proposal(detection_of(obj, outline, _PARTED) if outline else None))
    merge(volume)


def close_ends(volume: Volume, objects: Iterable[int]) -> None:
    """An object is absent wherever nothing has been said of it."""
    for obj in objects:
        areas = np.pad([r.measures.area if (r := each.get(obj)) and r.outline else 0 for each in volume.records], 1)
        for index in volume.slices:
            record = volume.records[index].get(obj)
            if obj not in volume.drawn[index] and (record is None or record.status is Status.ABSENT):
                beside = float(max(areas[index], areas[index + 2]))
                measures = replace(NOTHING_THERE, confidence=1 - _GOES_ON * bool(beside), area_high=_GOES_ON * beside)
                if record is None or record.measures != measures:
                    volume.records[index][obj] = Record(Status.ABSENT, measures=measures)


def agrees(volume: Volume, index: int, detection: Detection) -> bool:
    """Whether the slice's record has much the same outline."""
    old = volume.solid(detection.obj, index)
    if old is None or detection.log_odds is None:
        return False
    grid = Grid.over(bounds(old) | detection.log_odds.grid.window)
    return misfit(mask_on(old, grid), detection.log_odds.on(grid, -CERTAIN) > 0) < _AGREEING


def detection_of(obj: int, outline: Outline, confidence: float) -> Detection:
    grid = Grid.over(bounds(outline).grown(_MARGIN))
    mask = mask_on(outline, grid)
    log_odds = Field(grid, np.clip(SLOPE * signed_distance(mask), -CERTAIN, CERTAIN))
    return Detection(obj, 0, 1, Evidence(1, 0, float(mask.sum())), confidence, log_odds)


def _merged(volume: Volume, index: int) -> dict[int, Record]:
    context, old, drawn = volume.context, volume.records[index], volume.drawn[index]
    new = {}
    for (obj, at), proposals in volume.proposals.items():
        if at == index and obj not in drawn and (chosen := _chosen(volume, index, obj, proposals)):
            new[obj] = chosen
    for outer, ring in context.rings.items():
        touched = any((obj, index) in volume.proposals for obj in (outer, ring.inner))
        if touched and outer not in drawn:
            whole, inner = (new.get(obj) or _as_it_is(volume, index, obj) for obj in (outer, ring.inner))
            if inner and inner.log_odds:
                new[outer] = _wall(
                    outer,
                    whole,
                    inner,
                    ring,
                    keeps_area=bool(context.cycle),
                    is_drawn_time=any(outer in each for each in volume.drawn),
                )
    frame, whole_frame = volume.frames[index], Window.whole(volume.shape)
    for obj, detection in new.items():
        if detection.log_odds and not (window := detection.log_odds.grid.window & whole_frame).empty:
            new[obj] = replace(detection, crop=Field(Grid.over(window), frame.read(window)))
    held = [record.outline for obj, record in old.items() if record.outline and obj not in new]
    return finish(list(new.values()), held, context.along_time.method, volume.shape)


def _chosen(volume: Volume, index: int, obj: int, proposals: list[Proposal]) -> Detection | None:
    """None if the record stays as it is."""
    weight, record = max(each.weight for each in proposals), volume.records[index].get(obj)
    detections = [each.detection for each in proposals if each.detection]
    new = min(detections, key=lambda each: (each.log_odds is None, each.evidence.steps), default=None)
    if new is None:
        new = Detection(obj, 0, 1, Evidence(1, 1, 0), 1.0, gone=True)
    elif len(detections) > 1 and (fused := fuse(detections, volume.shape)):
        new = replace(new, log_odds=fused.log_odds, outline=None, confidence=fused.confidence)
    if record is None or record.status is Status.LOST:
        return new
    if (old := _as_it_is(volume, index, obj)) and old.log_odds and new.log_odds:
        return _blend(old, new, weight)
    return new if weight >= 0.5 and (new.log_odds or new.gone) else None


def _as_it_is(volume: Volume, index: int, obj: int) -> Detection | None:
    solid = volume.solid(obj, index)
    return detection_of(obj, solid, volume.records[index][obj].measures.confidence) if solid else None


def _blend(old: Detection, new: Detection, weight: float) -> Detection | None:
    """Of the two borders' places. Log-odds level off, so their blend would jump from one border to the other."""
    assert old.log_odds and new.log_odds
    if weight == 1:
        return new
    grid = Grid.over(old.log_odds.grid.window | new.log_odds.grid.window)
    before, after = (each.on(grid, -CERTAIN) > 0 for each in (old.log_odds, new.log_odds))
    distance = (1 - weight) * signed_distance(before) + weight * signed_distance(after)
    if (apart := misfit(before, after)) > _UNRELATED or not (distance > 0).any():
        return new if weight >= 0.5 else None
    # The blend lies between the two, so it is no surer than their agreement lets it be.
    confidence = min((1 - weight) * old.confidence + weight * new.confidence, 1 - apart * min(weight, 1 - weight))
    log_odds = Field(grid, np.clip(SLOPE * distance, -CERTAIN, CERTAIN).astype(np.float32))
    return replace(new, log_odds=log_odds, outline=None, confidence=confidence)


def _wall(
    obj: int, whole: Detection | None, inner: Detection, ring: Ring, keeps_area: bool, is_drawn_time: bool
) -> Detection:
    """The ring around `inner`: closed and never thin. A muscle `keeps_area`, which says how thick it can be."""
    assert inner.log_odds
    thinnest = max(_THINNEST * ring.mean_thickness, _THINNEST_PIXELS)
    found = whole.log_odds if whole else None
    window = inner.log_odds.grid.window.grown(thinnest)
    grid = Grid.over(window | found.grid.window if found else window)
    hole = inner.log_odds.on(grid, -CERTAIN)
    depth, solid = signed_distance(hole > 0), found.on(grid, -CERTAIN) if found else np.full_like(hole, -CERTAIN)
    if keeps_area:
        thickening = thickness_around(int(np.count_nonzero(hole > 0)), ring.area) / ring.mean_thickness
        solid = np.minimum(solid, SLOPE * (depth + _THICKEST * ring.most_thickness * max(thickening, 1)))
        most = int(_most_muscle(int(np.count_nonzero(hole > 0)), ring, is_drawn_time))
        away = np.sort(-depth[(solid > 0) & (hole <= 0)])
        if len(away) > most:  # where it is thickest, it has most likely leaked
            solid = np.minimum(solid, SLOPE * (depth + away[most]))
    solid = np.clip(np.maximum(solid, SLOPE * (depth + thinnest)), -CERTAIN, CERTAIN)
    about = whole if whole and found else replace(inner, obj=obj, confidence=inner.confidence / 2)
    return replace(about, log_odds=Field(grid, np.minimum(solid, -hole).astype(np.float32)), outline=None)


def _most_muscle(hole: int, ring: Ring, is_drawn_time: bool) -> float:
    """On one slice. A wall is about as thick on all slices, and keeps about its area as it contracts."""
    radius = math.sqrt(hole / math.pi)
    most = math.pi * ((radius + _THICKEST * ring.mean_thickness) ** 2 - radius**2)
    return most if is_drawn_time else max(most, _MOST_AREA * ring.area)
