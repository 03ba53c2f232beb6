"""From chosen links to tracks, and from tracks to the records that hold their lineage."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from napari_contourtrack.model.linked import MERGE
from napari_contourtrack.model.record import (
    ABSENT_RECORD,
    DIVISION_CONFIDENCE,
    LINK_CONFIDENCE,
    NOTHING_THERE,
    PARENT,
    Record,
)
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import NONE
from napari_contourtrack.tracking.linking.solver import Solution

_DOUBTFUL = 0.8  # the confidence below which a link's is kept
_LINGERING = 0.85  # of the doubt about a link, with each frame after it
_SURE_END = {True: 0.95, False: 0.5}  # that an object is gone, by whether it ended at the frame's edge


@dataclass(eq=False)
class Track:
    """
    Attributes:
        regions: By frame, in rising order. There may be gaps.
        confidences: By frame, that of the link which leads to it.
        explained: It ends in a merge, or at the frame's edge.
    """

    regions: dict[int, int] = field(default_factory=dict)
    confidences: dict[int, float] = field(default_factory=dict)
    mother: Track | None = None
    daughters: list[Track] = field(default_factory=list)
    explained: bool = False

    @property
    def first(self) -> int:
        return next(iter(self.regions))

    @property
    def last(self) -> int:
        return next(reversed(self.regions))

    @property
    def stop(self) -> int:
        """The frame after its life. A mother lives until her daughters are seen."""
        return self.daughters[0].first if self.daughters else self.last + 1


# The frame after it, its kind, its source and its target.
TrackEvent = tuple[int, str, Track, Track]


def tracks_of(film: Film, solution: Solution) -> tuple[list[Track], list[TrackEvent]]:
    """The tracks in the order of their first regions, and their merges. In these the larger object goes on."""
    frames, areas = film.measures["frame"].tolist(), film.measures["area"]
    links = zip(solution.links.ends.tolist(), solution.confidences.tolist(), strict=True)
    leading = {target: (ends, confidence) for ends, confidence in links for target in ends[2:]}
    tracks, merges, owners = list[Track](), list[TrackEvent](), dict[int, Track]()
    for region in np.flatnonzero(solution.chosen).tolist():
        (source, other_source, _, sister), confidence = leading.get(region, ([NONE] * 4, 1.0))
        frame = frames[region]
        if other_source != NONE:
            source, other_source = sorted((source, other_source), key=lambda k: -areas[k])
            merges += [(frame, MERGE, owners[k], owners[source]) for k in (source, other_source)]
            owners[other_source].explained = True
        if source == NONE or sister != NONE:
            track = Track(mother=owners.get(source))
            tracks.append(track)
            if track.mother:
                track.mother.daughters.append(track)
        else:
            track = owners[source]
        track.regions[frame], track.confidences[frame], owners[region] = region, confidence, track
        track.explained = bool(solution.at_edge[region])
    return tracks, merges


def doubts(confidences: Mapping[int, float]) -> dict[int, float]:
    """By frame, in the order given: the chance that the object is another one because of the last links."""
    doubt, found = 0.0, {}
    for frame, confidence in confidences.items():
        found[frame] = doubt = max(_LINGERING * doubt, 1 - confidence if confidence < _DOUBTFUL else 0)
    return found


def link_columns(track: Track, frame: int) -> dict[str, float]:
    confidence = track.confidences.get(frame, 1.0)
    if track.mother and frame == track.first:
        return {DIVISION_CONFIDENCE: confidence}
    return {LINK_CONFIDENCE: confidence} if confidence < _DOUBTFUL else {}


def descent(parent: int | None) -> dict[str, float]:
    """The columns of an object that was found, with its mother or 0. A drawn one has none."""
    return {} if parent is None else {PARENT: parent}


def ending(track: Track, frames: range, since: int | None = None) -> dict[int, Record]:
    """By frame, the records which say that the object is gone after its track, or `since` a later frame."""
    since = track.stop if since is None else since
    if since >= frames.stop:
        return {}
    doubted = replace(ABSENT_RECORD, measures=replace(NOTHING_THERE, confidence=_SURE_END[track.explained]))
    return {
        since: ABSENT_RECORD if track.daughters else doubted,
        frames[-1]: replace(ABSENT_RECORD, absent_since=since),
    }
