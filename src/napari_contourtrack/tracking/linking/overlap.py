"""Link by overlap alone, for things such as cloud systems, which change their size at will, merge and split."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection

import numpy as np
from scipy.spatial import KDTree

from napari_contourtrack.model.linked import MERGE, SPLIT
from napari_contourtrack.tracking.linking.film import Film, points
from napari_contourtrack.tracking.linking.regions import Regions
from napari_contourtrack.tracking.linking.tracks import Track, TrackEvent

_TOUCHING, _SURE = 0.1, 0.4  # of the smaller region: the overlap that makes a link, and one that is beyond doubt
_MOST_GROWTH = 3.0  # of the area, up or down, between two that are linked with no overlap

# By source and target, the share of the smaller that the two have in common. The strongest link comes first.
Links = dict[tuple[int, int], float]


def tracks_by_overlap(film: Film, unobserved: Collection[int] = ()) -> tuple[list[Track], list[TrackEvent]]:
    """Where several are linked, the two that overlap most are one track. Tracks go on across `unobserved` frames."""
    tracks, events, before, last = list[Track](), list[TrackEvent](), list[Track](), 0
    for k, now in enumerate(film.frames):
        if now.frame in unobserved:
            continue
        links = _links(film.frames[last], now, film.drifts[k] - film.drifts[last]) if before else {}
        kept = _one_to_one(links)
        current = [before[kept[target]] if target in kept else Track(explained=True) for target in range(len(now))]
        tracks += [track for track in current if not track.regions]
        for target, track in enumerate(current):
            track.regions[now.frame] = int(film.starts[k]) + target
            if target in kept:
                track.confidences[now.frame] = float(np.interp(links[kept[target], target], (0, _SURE), (0.4, 1)))
        events += [(now.frame, kind, before[source], current[target]) for kind, source, target in _events(links, kept)]
        before, last = current, k
    return tracks, events


def _links(before: Regions, now: Regions, shift: complex) -> Links:
    pairs = before.shared(now).maximum(before.shared(now, shift)).tocoo()
    shares = pairs.data / np.minimum(before.measures["area"][pairs.row], now.measures["area"][pairs.col])
    order = np.lexsort((pairs.col, pairs.row, -pairs.data))
    links = {(int(pairs.row[k]), int(pairs.col[k])): float(shares[k]) for k in order if shares[k] > _TOUCHING}
    return links | _links_by_distance(before, now, shift, links)


def _links_by_distance(before: Regions, now: Regions, shift: complex, links: Links) -> Links:
    """A narrow band moves by more than its width. So the rest are linked if alike, and less than a diameter apart."""
    sources = np.setdiff1d(np.arange(len(before)), [source for source, _ in links])
    targets = np.setdiff1d(np.arange(len(now)), [target for _, target in links])
    if not (len(sources) and len(targets)):
        return {}
    old, new = before.measures[sources], now.measures[targets]
    distances, nearest = KDTree(points(new["centre"])).query(points(old["centre"] + shift))
    smaller, larger = np.sort([old["area"], new["area"][nearest]], axis=0)
    fitting = (distances < np.sqrt(4 / np.pi * smaller)) & (larger < _MOST_GROWTH * smaller)
    found = {(int(sources[k]), int(targets[nearest[k]])): 0.0 for k in np.argsort(distances) if fitting[k]}
    return {(source, target): 0.0 for target, source in _one_to_one(found).items()}


def _one_to_one(links: Links) -> dict[int, int]:
    """By target, the source whose track it continues."""
    kept, continued = dict[int, int](), set[int]()
    for source, target in links:
        if target not in kept and source not in continued:
            kept[target] = source
            continued.add(source)
    return kept


def _events(links: Links, kept: dict[int, int]) -> list[tuple[str, int, int]]:
    """Two that both go on have only brushed each other, which is no event."""
    continued = set(kept.values())
    real = sorted((s, t) for s, t in links if kept.get(t) == s or s not in continued or t not in kept)
    leaving, arriving = Counter(source for source, _ in real), Counter(target for _, target in real)
    merges = [(MERGE, source, target) for source, target in real if arriving[target] > 1]
    return merges + [(SPLIT, source, target) for source, target in real if leaving[source] > 1]
