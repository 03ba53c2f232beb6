"""Other readings of a frame's regions, going by the frames before: two may be one object, and one may be several."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from napari_contourtrack.tracking.linking.regions import CERTAIN, Region, Regions

_WITHIN = 0.4  # of a region, what must lie in another to count as a part of it
_SIZES = 0.6, 1.5  # the least and the most area of a whole, against that of its parts
_LONGEST = {"joined": 4, "parted": 8}  # frames: what lasts longer is a division or a fusion
_MOST_PARTS = 4
# What a repair costs, in log-odds. Pieces meet along their whole width, and cells that are merged make no ellipse.
_CONTACTS, _JOINING = (0.3, 0.9), (3.0, 0.4)
_FILLS, _PARTING = (0.9, 0.99), (0.6, 2.5)


def repairs(now: Regions, before: Sequence[tuple[Regions, complex]], joining: float) -> list[Region]:
    """`before` are the last frames, the nearest first, each with how far the whole field has moved since."""
    made: dict[tuple[int, ...], list[Region]] = {}
    for earlier, shift in before:
        shared = earlier.shared(now, shift)
        for whole, parts in _parts(shared, earlier, now):
            if parts not in made:
                made[parts] = list(_joined(now, parts, earlier.regions[whole], joining))
        for whole, parts in _parts(sparse.csr_array(shared.T), now, earlier):
            if (whole,) not in made:
                made[whole,] = list(_parted(now, whole, earlier, parts))
    return [
        region
        for sources, own in made.items()
        for region in own
        if region.age <= _LONGEST[region.repair or ""] and all(now.regions[k].worth < CERTAIN for k in sources)
    ]


def _parts(shared: sparse.csr_array, wholes: Regions, pieces: Regions) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each whole that several pieces make up, with those pieces."""
    pairs, areas = shared.tocoo(), pieces.measures["area"]
    inside = pairs.data > _WITHIN * areas[pairs.col]
    rows, columns = pairs.row[inside], pairs.col[inside]
    for whole in np.flatnonzero(np.bincount(rows) > 1).tolist():
        own = columns[np.searchsorted(rows, whole) : np.searchsorted(rows, whole, "right")]
        apart: list[int] = []
        for piece in own[np.lexsort((own, areas[own]))].tolist():
            if not any(pieces.overlaps[piece, other] for other in apart):
                apart.append(piece)
        if (
            1 < len(apart) <= _MOST_PARTS
            and _SIZES[0] < wholes.measures["area"][whole] / areas[apart].sum() < _SIZES[1]
        ):
            yield whole, tuple(sorted(apart))


def _joined(now: Regions, parts: tuple[int, ...], before: Region, joining: float) -> Iterator[Region]:
    contact = min(sum(now.contacts[one, other] for other in parts if other != one) for one in parts)
    if contact:
        cost = joining + np.interp(contact / now.measures["thick"][list(parts)].max(), _CONTACTS, _JOINING)
        pixels = np.concatenate([now.regions[k].pixels for k in parts])
        worth = sum(now.regions[k].worth for k in parts) - float(cost)
        yield Region(pixels, worth, None, "joined", parts, before.age + 1)


def _parted(now: Regions, whole: int, earlier: Regions, parts: tuple[int, ...]) -> Iterator[Region]:
    """Each pixel goes to the nearest of the earlier regions, once these lie in the middle of the whole."""
    region, own, width = now.regions[whole], earlier.measures[list(parts)], now.shape[1]
    moved = now.measures["centre"][whole] - np.average(own["centre"], weights=own["area"])
    before = np.concatenate([earlier.regions[k].pixels for k in parts])
    places = np.column_stack(np.divmod(before, width)) + (moved.real, moved.imag)
    nearest = KDTree(places).query(np.column_stack(np.divmod(region.pixels, width)))[1]
    owners = np.repeat(np.arange(len(parts)), own["area"].astype(int))[nearest]
    cost = np.interp(now.measures["fill"][whole], _FILLS, _PARTING)
    age = 1 + max(earlier.regions[k].age for k in parts)
    if len(np.unique(owners)) == len(parts):
        for part in range(len(parts)):
            yield Region(
                region.pixels[owners == part], (region.worth - cost) / len(parts), None, "parted", (whole,), age
            )
