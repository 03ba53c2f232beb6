"""Link by overlap alone, for things such as cloud systems, which change their size at will, merge and split."""

from __future__ import annotations

from collections import Counter

import numpy as np

from napari_contourtrack.model.linked import MERGE, SPLIT
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.regions import Regions
from napari_contourtrack.tracking.linking.tracks import Track, TrackEvent

_TOUCHING, _SURE = 0.1, 0.4  # of the smaller region: the overlap that makes a link, and one that is beyond doubt


def tracks_by_overlap(film: Film) -> tuple[list[Track], list[TrackEvent]]:
    """Where several are linked, the two that overlap most are one track. No track has a gap or a mother."""
    tracks, events, before = list[Track](), list[TrackEvent](), list[Track]()
    for k, now in enumerate(film.frames):
        links = _links(film.frames[k - 1], now, film.drifts[k] - film.drifts[k - 1]) if k else {}
        kept: dict[int, int] = {}
        continued: set[int] = set()
        for source, target in links:
            if target not in kept and source not in continued:
                kept[target] = source
                continued.add(source)
        current = [before[kept[target]] if target in kept else Track() for target in range(len(now))]
        tracks += [track for track in current if not track.regions]
        for target, track in enumerate(current):
            track.regions[now.frame] = int(film.starts[k]) + target
            if target in kept:
                track.confidences[now.frame] = float(np.interp(links[kept[target], target], (0, _SURE), (0.4, 1)))
            track.explained = True

        # Two that both go on have only brushed each other.
        real = [(s, t) for s, t in links if kept.get(t) == s or s not in continued or t not in kept]
        leaving, arriving = Counter(source for source, _ in real), Counter(target for _, target in real)
        for source, target in sorted(real):
            for kind, count in (MERGE, arriving[target]), (SPLIT, leaving[source]):
                if count > 1:
                    events.append((now.frame, kind, before[source], current[target]))
        before = current
    return tracks, events


def _links(before: Regions, now: Regions, shift: complex) -> dict[tuple[int, int], float]:
    """The share of the smaller region that each two have in common, the largest overlap first."""
    pairs = before.shared(now).maximum(before.shared(now, shift)).tocoo()
    shares = pairs.data / np.minimum(before.measures["area"][pairs.row], now.measures["area"][pairs.col])
    order = np.lexsort((pairs.col, pairs.row, -pairs.data))
    return {(int(pairs.row[k]), int(pairs.col[k])): float(shares[k]) for k in order if shares[k] > _TOUCHING}
