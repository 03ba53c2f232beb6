"""Link a segmenter's masks into a project's records, and repair them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.coerce import object_ids
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.linked import FILLED, Event, Linked, Repair
from napari_contourtrack.model.outline import Outline, outline_of_pixels
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.record import ABSENT_RECORD, Extras, Record, Status
from napari_contourtrack.tracking.finishing.calibration import area_interval
from napari_contourtrack.tracking.finishing.measures import shape_measures
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import options, readiness_to_divide
from napari_contourtrack.tracking.linking.overlap import tracks_by_overlap
from napari_contourtrack.tracking.linking.regions import CERTAIN, Region, labelled_pixels
from napari_contourtrack.tracking.linking.solver import solve
from napari_contourtrack.tracking.linking.tracks import (
    Track,
    TrackEvent,
    descent,
    doubts,
    ending,
    link_columns,
    tracks_of,
)
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.planning.spans import Span, spans_between
from napari_contourtrack.tracking.running import run as passes
from napari_contourtrack.tracking.running.reader import Reader

MOST_MASKS = 50_000  # on one frame

_WORTH = 4.0  # the log-odds that a given mask is an object
_GIVEN, _REPAIRED = 0.97, 0.75  # the confidence of an outline whose link is beyond doubt


class NoMasks(ContourTrackError):
    """Every frame is empty."""


def link_steps(project: Project, masks: Any, first_new_id: int | None = None) -> Generator[int, None, Project]:
    """Yields each frame as it is read, and then returns the linked project. Closing it cancels the work.

    `project` has no outlines yet, and `masks` has its shape. The first masks become keyframes and keep their ids.
    """
    film, weather = Film(project.shape[1:]), project.traits.weather
    images, labels, worth, unobserved = Reader(project.stack.data), Reader(masks), CERTAIN, set[int]()
    for frame in project.frames:
        with about(f"Frame {frame} of the masks"):
            regions = [Region(pixels, worth, obj) for obj, pixels in _masks(_whole(labels, frame)[..., 0]).items()]
        image = _whole(images, frame)
        film.add(frame, regions, image, repair=not weather)
        if not (regions or np.isfinite(image).any()):
            unobserved.add(frame)
        worth = _WORTH if regions else worth
        yield frame
    if not film.regions:
        raise NoMasks("The masks are empty, so there is nothing to link. Give a label image for each frame.")

    tracks, events = tracks_by_overlap(film, unobserved) if weather else _tracks(film, readiness_to_divide(project))
    firsts = {track: film.regions[track.regions[track.first]] for track in tracks}
    drawn = {track: region.source for track, region in firsts.items() if region.worth == CERTAIN}
    new_ids = count(max(max(drawn.values()) + 1, first_new_id or 0))
    ids = {track: drawn.get(track) or next(new_ids) for track in tracks}
    parents = {ids[track]: ids[track.mother] if track.mother else 0 for track in tracks if track not in drawn}

    records, regions_of = RecordsInMemory(), _with_leftovers(film, tracks)
    for frame, own in _records(film, ids, parents, regions_of, project.frames).items():
        records[frame] = own
    start = tracks[0].first
    project = replace(project, keyframes={start: {obj: records[start][obj].outline for obj in drawn.values()}})
    project = replace(project, records=records)
    gaps = [gap for track in tracks for gap in spans_between(ids[track], range(track.first, track.stop), track.regions)]
    for _ in _filled(project, gaps, parents, next(new_ids)):
        yield project.frames[-1]

    repairs = [Repair(t, gap.obj, FILLED) for gap in gaps for t in gap.frames if records[t][gap.obj].outline]
    for track in tracks:
        repairs += [Repair(t, ids[track], kind) for t, k in track.regions.items() if (kind := regions_of[k].repair)]
    named = (Event(frame, kind, ids[source], ids[target]) for frame, kind, source, target in events)
    return replace(project, linked=Linked(tuple(sorted(named)), tuple(sorted(repairs))))


def _whole(reader: Reader, index: int) -> np.ndarray:
    reader.forget_behind(index, 1)
    frame = reader.frame(index)
    return frame.read(Window.whole(frame.shape))


def _masks(image: np.ndarray) -> dict[int, np.ndarray]:
    from scipy import ndimage

    if image.dtype == bool:
        image = ndimage.label(image, np.ones((3, 3)))[0]
    if len(object_ids(image)) > MOST_MASKS:
        raise ContourTrackError(f"There are more than {MOST_MASKS:,} masks. Give labels, and not the image itself.")
    return labelled_pixels(image)


def _tracks(film: Film, division: float) -> tuple[list[Track], list[TrackEvent]]:
    """No mask is dropped: one that nothing is linked to is an object of its own."""
    solution = solve(film, options(film, division, fuse=True))
    used = np.array([bool(region.repair) for region in film.regions]) | solution.chosen
    for start, regions in zip(film.starts, film.frames, strict=False):
        for k, region in enumerate(regions.regions):
            if solution.chosen[start + k]:
                used[[start + each for each in region.made_from]] = True
    return tracks_of(film, replace(solution, chosen=solution.chosen | ~used))


def _with_leftovers(film: Film, tracks: list[Track]) -> dict[int, Region]:
    """The tracks' regions. Where only some parts of a mask are objects, the first of these takes the rest."""
    chosen = {k: film.regions[k] for track in tracks for k in track.regions.values()}
    parts = defaultdict(list)
    for k, region in enumerate(film.regions):
        if region.repair == "parted":
            parts[film.measures["frame"][k], region.made_from].append(k)
    for own in parts.values():
        if kept := [k for k in own if k in chosen]:
            pixels = np.concatenate([film.regions[k].pixels for k in own if k not in kept[1:]])
            chosen[kept[0]] = replace(chosen[kept[0]], pixels=pixels, repair="parted" if kept[1:] else None)
    return chosen


def _records(
    film: Film, ids: Mapping[Track, int], parents: Mapping[int, int], regions: Mapping[int, Region], frames: range
) -> dict[int, dict[int, Record]]:
    records = defaultdict[int, dict[int, Record]](dict)
    for track, obj in ids.items():
        lineage, doubt = descent(parents.get(obj)), doubts(track.confidences)
        for frame, k in track.regions.items():
            window, mask = regions[k].mask(film.shape)
            outline = outline_of_pixels(window, mask)
            measures, status = shape_measures(outline, window, mask), Status.DRAWN
            if regions[k].worth < CERTAIN:
                sure, status = _REPAIRED if regions[k].repair else _GIVEN, Status.TRACKED
                low, high = area_interval(measures.area, sure)
                measures = replace(measures, confidence=sure * (1 - doubt.get(frame, 0)), area_low=low, area_high=high)
            columns = lineage | link_columns(track, frame)
            records[frame][obj] = Record(status, outline, measures, extras=Extras(columns=columns))
        for frame, record in ending(track, frames).items():
            records[frame][obj] = record.with_columns(lineage)
        if not lineage:
            for frame in range(frames.start, track.first):
                records[frame][obj] = ABSENT_RECORD
    return records


def _filled(project: Project, gaps: list[Span], parents: Mapping[int, int], unused_id: int) -> Iterator[int]:
    """Let the tracker cross the gaps, as if their ends were keyframes, and measure every outline's brightness."""
    records, ends = project.records, defaultdict[int, dict[int, Outline | None]](dict)
    for gap in gaps:
        for frame in gap.ends:
            if outline := records[frame][gap.obj].outline:
                ends[frame][gap.obj] = outline
    outlined = frozenset((frame, obj) for frame in records for obj, record in records[frame].items() if record.outline)
    with closing(passes.run(replace(project, keyframes=ends), Work(tuple(gaps), outlined, unused_id))) as frames:
        yield from frames
    for gap in gaps:
        for frame in gap.frames:
            filled = records[frame][gap.obj].with_columns(descent(parents.get(gap.obj)))
            records[frame] = {**records[frame], gap.obj: filled}
