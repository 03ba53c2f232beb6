"""Which object each track is. A span whose track goes against its keyframes stays as the passes left it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.cells.finder import Finder
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.tracks import Track
from napari_contourtrack.tracking.planning.spans import Span

_LEAST_FRAMES = 3  # of a new object


@dataclass(eq=False)
class Families:
    """
    Attributes:
        followed: The track of each span that has one.
        found: Tracks of objects that nobody drew, mothers before daughters.
        mothers: Of all these, the tracks that end in a division which counts.
    """

    followed: dict[Span, Track] = field(default_factory=dict)
    found: list[Track] = field(default_factory=list)
    mothers: set[Track] = field(default_factory=set)


def families(project: Project, spans: Sequence[Span], film: Film, tracks: list[Track], finder: Finder) -> Families:
    fixed = {track: _fixed(film, track) for track in tracks}
    holder = {(frame, obj): track for track in tracks for frame, obj in fixed[track].items()}
    followed: dict[Span, Track] = {}
    for span in spans:
        ends = {holder[end, span.obj] for end in span.ends if (end, span.obj) in holder}
        if len(ends) == 1 and not any(frame in span.frames for frame in fixed[next(iter(ends))]):
            followed[span] = ends.pop()

    def unfixed(line: Iterator[Track]) -> set[Track]:
        return {track for track in line if not fixed[track]}

    dividing = {track for span, track in followed.items() if is_open(project, span, 1)}
    born = {track for span, track in followed.items() if is_open(project, span, -1)}
    wanted = unfixed(each for track in dividing for each in _descendants(track, fixed))
    wanted |= unfixed(each for track in born for each in _ancestors(track, fixed))
    if project.new_objects:
        roots = [each for each in tracks if not (each.mother or fixed[each]) and _is_new(film, each, finder)]
        wanted |= unfixed(each for root in [*roots, *wanted] for each in (root, *_descendants(root, fixed)))

    mothers = set()
    for track in tracks:
        daughters = [each for each in track.daughters if each in wanted or each in born]
        if len(daughters) > 1 and (track in wanted or track in dividing):
            mothers.add(track)
        elif len(daughters) == 1 and track in wanted:
            _go_back_through(daughters[0], track)
            wanted.remove(track)
    return Families(followed, [track for track in tracks if track in wanted], mothers)


def is_open(project: Project, span: Span, way: int) -> bool:
    """Whether the span runs that way to the end of the frames. Only there can its object divide, or be born."""
    return span.frames.stop == project.frames.stop if way > 0 else span.frames.start == project.frames.start


def _fixed(film: Film, track: Track) -> dict[int, int]:
    """By frame, the objects of the fixed outlines that it runs through."""
    sources = {frame: film.regions[k].source for frame, k in track.regions.items()}
    return {frame: source.obj for frame, source in sources.items() if source and source.fixed}


def _descendants(track: Track, fixed: dict[Track, dict[int, int]]) -> Iterator[Track]:
    waiting = list(track.daughters)
    while waiting:
        each = waiting.pop()
        yield each
        if not fixed[each]:
            waiting += each.daughters


def _ancestors(track: Track, fixed: dict[Track, dict[int, int]]) -> Iterator[Track]:
    while track.mother and not fixed[track.mother]:
        track = track.mother
        yield track


def _is_new(film: Film, track: Track, finder: Finder) -> bool:
    area = np.max(film.measures["area"][list(track.regions.values())])
    cut_short = track.last == film.frames[-1].frame and len(track.regions) > 1
    return finder.may_be_cell(area) and (len(track.regions) >= _LEAST_FRAMES or cut_short or bool(track.daughters))


def _go_back_through(daughter: Track, mother: Track) -> None:
    """Where nobody follows her sister, a cell that is tracked backwards goes on as her mother."""
    daughter.regions = mother.regions | daughter.regions
    daughter.confidences = mother.confidences | daughter.confidences
    daughter.mother = mother.mother
    if mother.mother:
        mother.mother.daughters[mother.mother.daughters.index(mother)] = daughter
