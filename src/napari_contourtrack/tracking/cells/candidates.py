"""What may be a cell on each frame: what the finder sees, what the trackers found, and the outlines that are fixed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np

from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.cells.finder import Finder, Found, not_under, outlined_region
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import NONE, Links
from napari_contourtrack.tracking.linking.regions import CERTAIN, Region, shared_pixels

SAME = 0.65  # the IoU at which a tracker and the finder mean the same outline

_HELD = 0.5  # of a tracker's outline: a candidate that holds more is the same cell, though outlined otherwise
_AGREED = 1.0  # the worth that a tracker adds to the candidate that it agrees with
# By the trust in the finder, the worth of a tracker's outline against the candidates that it covers.
_TRUSTS, _PREFERENCES = (0.6, 0.85), (0.8, -1.8)
# What the further candidates under it count. The finder breaks up sprawling cells, and trackers join compact ones.
_SOLIDITIES, _PIECES = (0.8, 0.92), (1.0, 0.3)
# The least score of a division, by the solidity of the drawn cells, the fill of the found ones, and the trust.
_SPRAWLING, _FILLS, _DOUBTFUL, _LEAST = (0.85, 0.92), (0.88, 0.93), (0.62, 0.75), (-1.6, -9.0)
_USUAL_CONFIDENCE, _PER_CONFIDENCE = 0.7, 3.0  # a tracker's outline is worth more the surer it is
_TRACKED_MOVE, _TRACKED_DIVISION = -2.0, -2.5  # the least scores of what a tracker has done


@dataclass(frozen=True)
class Source:
    """The object whose record a region is, or agrees with by this IoU. If `found`, its pixels are the finder's."""

    obj: int
    record: Record
    fixed: bool = False
    found: bool = False
    agreement: float = 0.0


def candidates(
    finder: Finder, found: Found, records: Mapping[int, Record], is_free: Callable[[int], bool]
) -> list[Region]:
    """`is_free` says of an object that its outline on this frame may change."""
    shape, window = found.grid.shape, found.grid.window
    outlined = [
        outlined_region(record.outline, found.grid, CERTAIN, Source(obj, record, not is_free(obj)))
        for obj, record in sorted(records.items())
        if record.outline and record.outline.closed and bounds(record.outline).meets(window)
    ]
    fixed = [each for each in outlined if each.source.fixed]
    tracked = [each for each in outlined if not each.source.fixed]
    seen = not_under(found.regions, fixed, shape)

    areas, worths = np.array([len(each.pixels) for each in seen]), np.array([each.worth for each in seen])
    shared, rivals = shared_pixels(tracked, seen, shape), []
    pieces = np.interp(finder.solidity, _SOLIDITIES, _PIECES)
    for row, region in enumerate(tracked):
        own = slice(*shared.indptr[row : row + 2])
        columns, pixels = shared.indices[own], shared.data[own]
        overlaps = pixels / (areas[columns] + len(region.pixels) - pixels)
        agreement = float(overlaps.max(initial=0))
        if pixels.max(initial=0) > _HELD * len(region.pixels):
            same = seen[columns[pixels.argmax()]]
            if not same.source or same.source.agreement < agreement:
                source = replace(region.source, found=True, agreement=agreement)
                seen[columns[pixels.argmax()]] = replace(same, source=source)
        if agreement <= SAME:
            worth = _PER_CONFIDENCE * (region.source.record.measures.confidence - _USUAL_CONFIDENCE)
            if len(columns):
                covered = np.minimum(2 * pixels / areas[columns], 1)
                preference = np.interp(finder.trust_for(region.source.obj), _TRUSTS, _PREFERENCES)
                taken = worths[columns] * covered
                worth += float(taken.max() + pieces * (taken.sum() - taken.max()) + preference * covered.max())
            rivals.append(replace(region, worth=worth))
    return fixed + [_with_agreement(each) for each in seen] + rivals


def _with_agreement(region: Region) -> Region:
    agreed = region.source and region.source.agreement > SAME
    return replace(region, worth=region.worth + _AGREED) if agreed else region


def tracked_links(film: Film, parents: Mapping[int, int]) -> Links:
    """The moves and divisions that the trackers have made."""
    by_frame = defaultdict[int, dict[int, list[int]]](dict)
    for k, (region, frame) in enumerate(zip(film.regions, film.measures["frame"].tolist(), strict=True)):
        if region.source:
            by_frame[region.source.obj].setdefault(frame, []).append(k)
    ends = [
        (source, NONE, target, NONE)
        for own in by_frame.values()
        for before, after in pairwise(own.values())
        for source, target in product(before, after)
    ]
    scores = [_TRACKED_MOVE] * len(ends)
    for mother, daughters in daughters_of(parents).items():
        if len(daughters) == 2 and all(by_frame[obj] for obj in (mother, *daughters)):
            last, (first, second) = max(by_frame[mother]), (by_frame[obj] for obj in daughters)
            if last < min(first) == min(second):
                for source, one, other in product(by_frame[mother][last], first[min(first)], second[min(second)]):
                    ends.append((source, NONE, one, other))
                    scores.append(_TRACKED_DIVISION)
    return Links(np.array(ends, int).reshape(-1, 4), np.array(scores))


def without_doubtful_divisions(links: Links, film: Film, finder: Finder) -> Links:
    """Only a plain division counts where cells often seem to divide: if they sprawl, or if the finder is poor."""
    signs = (finder.solidity, _SPRAWLING), (film.usual.fill, _FILLS), (finder.trust, _DOUBTFUL)
    least = max(np.interp(value, ends, _LEAST) for value, ends in signs)
    return links[(links.ends[:, 3] == NONE) | (links.scores > least)]


def allowed(film: Film, links: Links, is_free: Callable[[int, int], bool]) -> Links:
    """A fixed outline is linked only towards frames on which its object is free. `is_free` takes it and a frame."""
    closed, frames = np.zeros((2, len(film.regions) + 1), bool), film.measures["frame"].tolist()
    for k, region in enumerate(film.regions):
        if region.source and region.source.fixed:
            closed[:, k] = [not is_free(region.source.obj, frames[k] + way) for way in (1, -1)]
    return links[~(closed[0][links.ends[:, :2]].any(axis=1) | closed[1][links.ends[:, 2:]].any(axis=1))]
