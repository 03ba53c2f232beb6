"""Revise what the passes have found in slices: each span as a whole, and then all objects of a frame together."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import groupby
from operator import attrgetter

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Extras, Status
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.competition import TakenPixels
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.finishing.records import finish, trimmed
from napari_contourtrack.tracking.planning.spans import Span
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.whole import confidence, constraints
from napari_contourtrack.tracking.whole.answers import Answer, answers
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.scope import spans_at_time, uses_weights
from napari_contourtrack.tracking.whole.sections import Section, sections
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, with_keyframes

_IF_THERE = 0.3  # of the largest cross-section: the size of an object that goes on beyond its last scraps
_FAINT = -5.0  # log-odds below which a claim is not kept


def revise_spans(project: Project, spans: Sequence[Span], reader: Reader, mapper: Mapper) -> Iterator[int]:
    """Yields a frame of each span once that has been looked at, and then each frame once its records are in place."""
    tracked, learned, streams = replace(project, records=project.records.copy()), uses_weights(project), []
    pixels = Pixels(reader)
    volumes = [SpanVolume(tracked, span.obj, with_keyframes(project, span), pixels, project.clicks) for span in spans]
    answered = mapper(lambda volume: list(answers(volume, learned)), volumes)
    for span, volume, found in zip(spans, volumes, answered, strict=True):
        streams.append(_detections(volume, span, found))
        yield span.frames.start
    for frame, detections in groupby(heapq.merge(*streams, key=attrgetter("frame")), key=attrgetter("frame")):
        _write(project, frame, list(detections))
        yield frame


def revise_time(project: Project, time: int, objects: Collection[int], reader: Reader, mapper: Mapper) -> bool:
    """Returns whether any of the objects was revised at that time of a series."""
    spans = spans_at_time(project, time, objects)
    return bool(spans and list(revise_spans(project, spans, reader, mapper)))


def _detections(volume: SpanVolume, span: Span, found: list[Answer]) -> Iterator[Detection]:
    """One for each frame of the span, in rising order."""
    areas = np.zeros(volume.shape[0])
    for answer in found:
        areas[answer.indices] = answer.areas
    sureness = cache(partial(confidence.sureness_of_end, volume, areas))
    in_order = (
        section for answer in sorted(found, key=lambda each: each.indices[0]) for section in sections(volume, answer)
    )
    section = next(in_order, None)
    for frame in span.frames:
        index = frame - volume.frames.start
        while section and section.index < index:
            section = next(in_order, None)
        detection = _present(volume, section, areas) if section and section.index == index else None
        yield detection or _absent(volume, index, areas, sureness)


def _absent(volume: SpanVolume, index: int, areas: np.ndarray, sureness: Callable[[int], float]) -> Detection:
    """An object that the passes have lost stays lost, unless the image shows its end."""
    held, frame, record = np.flatnonzero(areas), volume.frames[index], volume.record(index)
    was_lost = record is not None and record.status is Status.LOST
    if not len(held):
        sure = record.measures.confidence if record and not record.outline else confidence.UNSHOWN
        return Detection(volume.obj, frame, 1, Evidence(1, 1, 0), sure, gone=not was_lost)
    nearest = int(held[np.abs(held - index).argmin()])
    most = confidence.UNSHOWN if held[0] < index < held[-1] else sureness(1 if index >= held[-1] else -1)
    missing = max(abs(index - nearest), 1)
    sure = most * calibration.absence_confidence(missing, explained=True)
    area = max(areas[nearest], _IF_THERE * areas.max())
    lost = was_lost and most == confidence.UNSHOWN
    return Detection(volume.obj, frame, 1, Evidence(1, missing, area), sure, gone=not lost)


def _present(volume: SpanVolume, section: Section, areas: np.ndarray) -> Detection | None:
    index, frame = section.index, volume.frames[section.index]
    log_odds = constraints.with_side_outlines(volume.project, volume.obj, frame, section.log_odds)
    if not (log_odds.values > 0).any():
        return None
    signs, record = confidence.signs_of(volume, replace(section, log_odds=log_odds), areas), volume.record(index)
    window = extent(log_odds.values > _FAINT, log_odds.grid).grown(2) & Window.whole(volume.shape[1:])
    grid = Grid.over(window)
    return Detection(
        volume.obj,
        frame,
        1,
        Evidence(1, 0, areas[index], signs, revised=True),
        confidence.confidence(signs, volume.calibration) * (1 - section.unseen / 2),
        Field(grid, log_odds.on(grid, -CERTAIN)),
        crop=Field(grid, volume.pixels(index, window)),
        extras=record.extras if record else Extras(),
    )


def _write(project: Project, frame: int, detections: list[Detection]) -> None:
    old, shape, revised = project.records[frame], project.shape[1:], {each.obj for each in detections}
    sideways = {obj for obj, _, _ in constraints.lines_on(project, frame)}
    lines = [line for obj in revised & sideways for line in constraints.drawn_pixels(project, obj, frame)]
    drawn = TakenPixels(shape, lines)
    others = {
        obj: record if record.status is Status.DRAWN else trimmed(record, drawn, shape)
        for obj, record in old.items()
        if obj not in revised
    }
    held = [record.outline for record in others.values() if record.outline]
    records = finish(detections, held, project.method, shape, exact=revised if sideways else ())
    records = {obj: confidence.with_interval(record) for obj, record in records.items()}
    project.records[frame] = {**old, **others, **records}
