"""The stage that follows the passes for cells: find all of them on every frame, and link them as one graph."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.stretches import stretches
from napari_contourtrack.methods import settings_of
from napari_contourtrack.methods.adaptive.sheet import is_sheet
from napari_contourtrack.model.outline import Outline, bounds
from napari_contourtrack.model.project import Project
from napari_contourtrack.networks.cells import WIDTH
from napari_contourtrack.tracking.cells.calm import is_calm
from napari_contourtrack.tracking.cells.candidates import allowed, candidates, tracked_links, without_doubtful_divisions
from napari_contourtrack.tracking.cells.families import families
from napari_contourtrack.tracking.cells.finder import Finder, Found
from napari_contourtrack.tracking.cells.writing import Writer, packed
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import options, readiness_to_divide
from napari_contourtrack.tracking.linking.regions import Region
from napari_contourtrack.tracking.linking.solver import solve
from napari_contourtrack.tracking.linking.tracks import tracks_of
from napari_contourtrack.tracking.planning.revision import Work
from napari_contourtrack.tracking.planning.spans import Span, directions_of
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader

_LEAST_TRUST = 0.55  # a finder that does worse on the keyframes has nothing to add
_EXAMPLE_FRAMES = 3
_NEAR = 1, -1, 2, -2  # frames from a keyframe
_AROUND = 8  # widths beyond the tracked outlines, within which cells are looked for
_JOINING = 0.8  # the finder has learnt where cells meet, so its cuts are believed more than a segmenter's
_AT_ONCE = 4  # frames
_NOT_CELLS = "The drawn objects are not like cells that can be found, so no others were looked for. Draw each of them."


def finds_cells(project: Project) -> bool:
    settings = settings_of(project)
    divides = getattr(settings, "division", 0) > 0 and getattr(settings, "network", 0) > 0
    return divides and not (project.stack.geometry.timeline or project.traits.slices)


def spans_to_link(project: Project, spans: Sequence[Span]) -> list[Span]:
    if not finds_cells(project):
        return []
    return [span for span in spans if any(_is_cell(project, each.outline) for each in directions_of(project, span))]


def _is_cell(project: Project, outline: Outline) -> bool:
    return outline.closed and not is_sheet(outline, project.shape[1:])


def link_spans(project: Project, spans: Sequence[Span], work: Work, reader: Reader, mapper: Mapper) -> Iterator[int]:
    """Yields each frame once it has been looked at, and again once its records are in place."""
    covered = np.zeros(project.shape[0], bool)
    for span in spans:
        covered[max(span.ends[0], project.frames.start) : min(span.ends[1] + 1, project.frames.stop)] = True
    # Only the last stretch can hold divisions that the passes found, so it comes first, and the others' ids follow.
    first_new_id = work.first_new_id
    for start, stop in reversed(list(stretches(covered))):
        own = [span for span in spans if start <= span.frames.start < stop]
        yield from _link(project, own, range(start, stop), first_new_id, reader, mapper)
        first_new_id = max(first_new_id, max(project.objects) + 1)


def _link(
    project: Project, spans: list[Span], frames: range, first_new_id: int, reader: Reader, mapper: Mapper
) -> Iterator[int]:
    free = defaultdict[int, list[range]](list)
    for span in spans:
        free[span.obj].append(span.frames)

    def is_free(obj: int, frame: int) -> bool:
        return obj >= first_new_id or any(frame in each for each in free.get(obj, ()))

    def find(frame: int) -> Found:
        return finder.find(reader.frame(frame), grid)

    def candidates_on(frame: int, found: Found) -> list[Region]:
        return candidates(finder, found, project.records[frame], partial(is_free, frame=frame))

    finder = _finder(project, spans, first_new_id, reader)
    grid = finder.grid(_searched(project, frames, is_free, finder))
    if finder.trust < _LEAST_TRUST and project.new_objects:
        warnings.warn(_NOT_CELLS, stacklevel=1)
    if finder.trust < _LEAST_TRUST or is_calm(project, spans, frames, lambda t: candidates_on(t, find(t))):
        for frame in frames:
            project.records[frame] = {obj: replace(r, provisional=False) for obj, r in project.records[frame].items()}
        yield from frames
        return

    film, firmness = Film(grid.shape, _JOINING), {}
    for start in frames[::_AT_ONCE]:
        some = range(start, min(start + _AT_ONCE, frames.stop))
        reader.keep_only(start)
        for frame, found in zip(some, mapper(find, some), strict=True):
            film.add(frame, candidates_on(frame, found), found.grey[..., None])
            firmness[frame] = packed(found.log_odds)
        yield from some

    tracked = tracked_links(film, project.parents)
    links = without_doubtful_divisions(options(film, readiness_to_divide(project)) + tracked, film, finder)
    tracks, _ = tracks_of(film, solve(film, allowed(film, links, is_free), expected=tracked))
    writer = Writer(project, film, grid, firmness, finder)
    writer.plan(families(project, spans, film, tracks, finder), spans, first_new_id)
    # Nothing is yielded in between, so that a run which is cancelled leaves no half of a lineage.
    for frame in writer.frames(frames):
        reader.forget_behind(frame, 1)
        project.records[frame] = writer.records(frame, reader)
    yield from frames


def _finder(project: Project, spans: list[Span], first_new_id: int, reader: Reader) -> Finder:
    examples = _examples(project, spans, first_new_id)
    finder = Finder.learnt([(reader.frame(frame), own) for frame, own in examples])
    near = _tracked_near(project, examples[0][0], finder.overlaps)
    return finder.checked([(reader.frame(frame), own) for frame, own in near])


def _searched(project: Project, frames: range, is_free: Callable[[int, int], bool], finder: Finder) -> Window:
    """Unless new objects are wanted, only the surroundings of the cells that are being tracked."""
    whole = Window.whole(project.shape[1:])
    boxes = [
        bounds(record.outline)
        for frame in frames
        for obj, record in project.records[frame].items()
        if record.outline and any(is_free(obj, frame + step) for step in (-1, 0, 1))
    ]
    if project.new_objects or not boxes:
        return whole
    return whole & Window.covering(boxes).grown(_AROUND * WIDTH * finder.look.step)


def _tracked_near(project: Project, key: int, objects: Collection[int]) -> list[tuple[int, dict[int, Outline]]]:
    """So near a keyframe, the trackers are seldom wrong."""
    near = []
    for frame in [key + step for step in _NEAR if key + step in project.frames][:2]:
        records = {obj: each for obj, each in project.records[frame].items() if obj in objects}
        near.append(
            (frame, {obj: each.outline for obj, each in records.items() if each.outline and each.outline.closed})
        )
    return [each for each in near if each[1]]


def _examples(project: Project, spans: list[Span], first_new_id: int) -> list[tuple[int, dict[int, Outline]]]:
    """The keyframes that most spans end on, with all outlines there that this run leaves alone."""
    drawn = defaultdict[int, set[int]](set)
    for span in spans:
        for frame in span.ends:
            if project.fixed_outlines.get(frame, {}).get(span.obj):
                drawn[frame].add(span.obj)
    examples = []
    for frame in sorted(drawn, key=lambda frame: (-len(drawn[frame]), frame))[:_EXAMPLE_FRAMES]:
        kept = {obj: r.outline for obj, r in project.records[frame].items() if obj < first_new_id and not r.provisional}
        examples.append((frame, {obj: each for obj, each in sorted(kept.items()) if each and _is_cell(project, each)}))
    return [each for each in examples if each[1]]
