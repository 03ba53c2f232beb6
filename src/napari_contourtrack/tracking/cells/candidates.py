"""What may be a cell on each frame: what the finder sees, what the trackers found, and the outlines that are fixed."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.cells.finder import Found, mask_in
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import NONE, Links
from napari_contourtrack.tracking.linking.regions import CERTAIN, Region, flat_pixels, shared_pixels

_SAME = 0.65  # the IoU at which a tracker and the finder mean the same cell
_COVERED = 0.3  # of a candidate: if fixed outlines take more, it is one of those
_AGREED = 1.0  # the worth that a tracker adds to the candidate that it agrees with
# By the finder's trust, the worth of a tracker's outline against the candidates that it covers.
_TRUSTS, _PREFERENCES = (0.6, 0.85), (2.0, -1.5)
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
    found: Found, records: Mapping[int, Record], is_free: Callable[[int], bool], trust: float
) -> list[Region]:
    """`is_free` says of an object that its outline on this frame may change."""
    shape, window = found.grid.shape, found.grid.window
    outlined = [
        Region(flat_pixels(*mask_in(record.outline, found.grid), shape), CERTAIN, Source(obj, record, not is_free(obj)))
        for obj, record in sorted(records.items())
        if record.outline and record.outline.closed and bounds(record.outline).meets(window)
    ]
    fixed, tracked = ([each for each in outlined if each.source.fixed == wanted] for wanted in (True, False))
    taken = shared_pixels(found.regions, fixed, shape).sum(axis=1)
    seen = [each for each, lost in zip(found.regions, taken, strict=True) if lost < _COVERED * len(each.pixels)]

    areas, worths = np.array([len(each.pixels) for each in seen]), np.array([each.worth for each in seen])
    shared, preference = shared_pixels(tracked, seen, shape), np.interp(trust, _TRUSTS, _PREFERENCES)
    others = []
    for row, region in enumerate(tracked):
        own = slice(*shared.indptr[row : row + 2])
        columns, pixels = shared.indices[own], shared.data[own]
        overlaps = pixels / (areas[columns] + len(region.pixels) - pixels)
        if overlaps.max(initial=0) > _SAME:
            same, source = columns[overlaps.argmax()], replace(region.source, found=True, agreement=overlaps.max())
            seen[same] = replace(seen[same], worth=seen[same].worth + _AGREED, source=source)
        else:
            covered = worths[columns] @ np.minimum(2 * pixels / areas[columns], 1) if len(columns) else 0
            sure = region.source.record.measures.confidence - 0.7
            others.append(replace(region, worth=float(covered + preference + 3 * sure)))
    return fixed + seen + others


def tracked_links(film: Film, parents: Mapping[int, int]) -> Links:
    """The moves and divisions that the trackers have made."""
    own = defaultdict(list)
    for k, region in enumerate(film.regions):
        if region.source:
            own[region.source.obj].append(k)
    ends = [(before, NONE, after, NONE) for regions in own.values() for before, after in pairwise(regions)]
    scores, frames = [_TRACKED_MOVE] * len(ends), film.measures["frame"]
    for mother, daughters in daughters_of(parents).items():
        if len(daughters) == 2 and all(own[obj] for obj in (mother, *daughters)):
            last, first, second = own[mother][-1], *(own[obj][0] for obj in daughters)
            if frames[last] < frames[first] == frames[second]:
                ends.append((last, NONE, first, second))
                scores.append(_TRACKED_DIVISION)
    return Links(np.array(ends, int).reshape(-1, 4), np.array(scores))


def allowed(film: Film, links: Links, is_free: Callable[[int, int], bool]) -> Links:
    """A fixed outline is linked only towards frames on which its object is free. `is_free` takes it and a frame."""
    closed, frames = np.zeros((2, len(film.regions) + 1), bool), film.measures["frame"].tolist()
    for k, region in enumerate(film.regions):
        if region.source and region.source.fixed:
            closed[:, k] = [not is_free(region.source.obj, frames[k] + way) for way in (1, -1)]
    return links[~(closed[0][links.ends[:, :2]].any(axis=1) | closed[1][links.ends[:, 2:]].any(axis=1))]
