"""Choose regions and links together, as an integer program that HiGHS solves.

A chosen region has at most one link in and one out, and pays for an entry or an exit where it has none. Of two regions
that overlap, at most one is chosen. Long tracks that nothing contests are settled first, which leaves many small
programs that share no variable, so the time grows in step with the film.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from napari_contourtrack.imaging.groups import joined_groups
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import NONE, Links

_ENTRY, _EXIT = 9.0, 6.5  # the cost of beginning and of ending within the field
# The cost of either at the edge, by the widths that the region reaches further in than a few steps. A segmenter may
# leave out what is cut by the edge, so even a whole cell can appear there.
_DEPTHS, _AT_EDGE = (0.2, 0.8), (1.5, 4.5)
_EDGE_STEPS = 3  # usual steps within which the edge is near
_CLASH = 0.3  # of the smaller region: what two chosen ones may share
_BATCH = 1500  # variables
_MOST_NODES = 200  # of the search, which unlike a limit on time gives the same answer on every machine
_UNRIVALLED = 0.02  # the probability against which a link with no rival is weighed


@dataclass(frozen=True, eq=False)
class Solution:
    """`confidences` are those of the links. `at_edge` says of each region that it may well enter or leave."""

    chosen: np.ndarray
    links: Links
    confidences: np.ndarray
    at_edge: np.ndarray


def solve(film: Film, links: Links, expected: Links | None = None) -> Solution:
    """Where a link is `expected`, nothing is likely to enter or leave."""
    measures, count, usual = film.measures, len(film.measures), film.usual
    near = usual.width * (0.1 + _EDGE_STEPS * usual.step)
    known = expected.ends if expected else np.zeros((0, 4), int)
    entry = _cost_of_ending(film, _ENTRY, near, known[:, 2:]) * (measures["frame"] != film.frames[0].frame)
    leaving = _cost_of_ending(film, _EXIT, near, known[:, :2]) * (measures["frame"] != film.frames[-1].frame)
    out, into = _incidence(links.ends[:, :2], count), _incidence(links.ends[:, 2:], count)
    gains = np.concatenate([measures["worth"] - entry - leaving, links.scores + leaving @ out + entry @ into])

    clashes = _clashes(film)
    itself, unlinked = sparse.eye_array(count), sparse.csr_array((clashes.shape[0], len(links.scores)))
    rules = sparse.block_array([[-itself, out], [-itself, into], [clashes, unlinked]], format="csc")
    limits = np.concatenate([np.zeros(2 * count), np.ones(clashes.shape[0])])

    taken = np.concatenate([_settled(measures["worth"], links, out, into, clashes), np.zeros(len(links.scores), bool)])
    free = np.flatnonzero(~taken)
    taken[free] = _best(gains[free], sparse.csc_array(rules[:, free]), limits - rules @ taken.astype(float))
    chosen, used = taken[:count], taken[count:]
    return Solution(chosen, links[used], _confidences(links, chosen, used), measures["inset"] < near)


def _cost_of_ending(film: Film, within: float, near: float, unlikely: np.ndarray) -> np.ndarray:
    measures, usual = film.measures, film.usual
    at_edge = np.interp(measures["depth"] / usual.width - _EDGE_STEPS * usual.step, _DEPTHS, _AT_EDGE)
    inside = np.interp(measures["inset"], (near / 2, 2 * near), (0, 1))
    inside[unlikely[unlikely != NONE]] = 1
    return at_edge + inside * (within - at_edge)


def _incidence(ends: np.ndarray, count: int) -> sparse.csr_array:
    """(regions, links)."""
    link, place = np.nonzero(ends != NONE)
    return sparse.csr_array((np.ones(len(link)), (ends[link, place], link)), (count, len(ends)))


def _clashes(film: Film) -> sparse.csr_array:
    """(pairs, regions)."""
    pairs, area = sparse.triu(film.overlaps, 1).tocoo(), film.measures["area"]
    clashing = pairs.data > _CLASH * np.minimum(area[pairs.row], area[pairs.col])
    return sparse.csr_array(_incidence(np.column_stack([pairs.row, pairs.col])[clashing], len(area)).T)


def _settled(
    worth: np.ndarray, links: Links, out: sparse.csr_array, into: sparse.csr_array, clashes: sparse.csr_array
) -> np.ndarray:
    """The regions of tracks that overlap nothing, and that are worth more than any entry and exit."""
    alone = (clashes.sum(axis=0) == 0) & (worth > 0)
    source, other_source, target, other_target = links.ends.T
    likely = (other_source == NONE) & (other_target == NONE) & (links.scores > -1)
    plain = likely & alone[source] & alone[target]
    plain &= ((out @ likely.astype(float))[source] == 1) & ((into @ likely.astype(float))[target] == 1)
    tracks = joined_groups(source[plain], target[plain], len(worth))
    total = np.bincount(tracks, worth) + np.bincount(tracks[source[plain]], links.scores[plain], tracks.max() + 1)
    return alone & (total[tracks] > _ENTRY + _EXIT)


def _best(gains: np.ndarray, rules: sparse.csc_array, limits: np.ndarray) -> np.ndarray:
    """The 0s and 1s with the most gain for which `rules` stay within `limits`."""
    whole = sparse.block_array([[None, rules.T], [rules, None]])
    groups = connected_components(whole, directed=False)[1][: len(gains)]
    sizes = np.bincount(groups)
    taken = (sizes[groups] == 1) & (gains > 0)
    sizes[sizes == 1] = 0
    contested = np.flatnonzero(sizes[groups])
    if not len(contested):
        return taken
    batches = (np.cumsum(sizes) // _BATCH)[groups[contested]]
    order = np.argsort(batches, kind="stable")
    for own in np.split(contested[order], np.flatnonzero(np.diff(batches[order])) + 1):
        part = rules[:, own]
        rows, renumbered = np.unique(part.indices, return_inverse=True)
        part = sparse.csc_array((part.data, renumbered.astype(np.int32), part.indptr.astype(np.int32)))
        found = milp(
            -gains[own],
            constraints=LinearConstraint(part, ub=limits[rows]),
            integrality=np.ones(len(own)),
            bounds=Bounds(0, 1),
            options={"node_limit": _MOST_NODES, "mip_rel_gap": 1e-6},
        )
        taken[own] = found.x > 0.5
    return taken


def _confidences(links: Links, chosen: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Each used link against its best rival: one that joins chosen regions, and takes one of its own."""
    possible = np.append(chosen, True)[links.ends].all(axis=1)
    owner = np.full((2, len(chosen) + 1), NONE)
    for side, column in (0, 0), (0, 1), (1, 2), (1, 3):
        owner[side, links.ends[used, column]] = np.arange(used.sum())
    owner[:, NONE] = NONE
    odds, rival = np.exp(links.scores), np.zeros(used.sum() + 1)
    leaves, reaches = owner[0, links.ends[:, 0]], owner[1, links.ends[:, 2]]
    others = possible & ~used & (leaves != reaches) & (links.ends[:, [1, 3]] == NONE).all(axis=1)
    for contested in leaves, reaches:
        np.maximum.at(rival, contested[others], odds[others])
    return odds[used] / (odds[used] + rival[:-1] ** 2 + _UNRIVALLED)
