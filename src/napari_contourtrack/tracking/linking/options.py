"""The links that are worth considering, each with the logarithm of its probability."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import log_expit

from napari_contourtrack.model.project import Project
from napari_contourtrack.networks.descriptions import DIVISIONS, MOVES, Description
from napari_contourtrack.networks.runtime import ask_rows
from napari_contourtrack.tracking.linking import features
from napari_contourtrack.tracking.linking.film import Film, points

NONE = -1  # in place of a link's second source or target

_NEAREST, _REACH = 5, 4.0  # the regions that one may go to or come from, and within how many widths
_DAUGHTER_REACH = 1.9  # widths from her mother
_LONGEST_GAP = 3  # frames
_GAP, _LONGER_GAP = -2.5, -0.7  # for its first frame, and each further one
_PLAIN, _UNLIKELY, _HOPELESS = -0.25, -3.0, -9.0  # scores of moves
_PER_WIDTH, _PER_LOG_AREA = -1.0, -8.0  # of a jump
_TEMPER = 0.7  # of the networks' scores: real films hold more surprises than generated ones
_UNCHANGED, _BUD, _STRANGER = -0.05, 0.7, -4.0  # a move's score, a share of the mother's area, and a score
_PER_READINESS = 5.0  # what the logarithm of the setting `division` adds to a division's score
_FUSION, _FUSED_SHARE, _FUSED_AREA = -5.0, 0.25, 0.75

# From a network, its rows, and the regions that each row is about, to log-odds. Training listens in here.
Scorer = Callable[[Description, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Links:
    """`ends` is (n, 4): two sources and two targets. A division has one source, and a fusion one target."""

    ends: np.ndarray
    scores: np.ndarray

    @classmethod
    def of(cls, scores: np.ndarray, sources: list[np.ndarray], targets: list[np.ndarray]) -> Links:
        none = [np.full(len(scores), NONE)]
        return cls(np.column_stack([*(sources + none)[:2], *(targets + none)[:2]]).astype(int), scores.astype(float))

    def __add__(self, other: Links) -> Links:
        return Links(np.concatenate([self.ends, other.ends]), np.concatenate([self.scores, other.scores]))

    def __getitem__(self, which: np.ndarray) -> Links:
        return Links(self.ends[which], self.scores[which])


@dataclass(frozen=True, eq=False)
class _Pairs:
    source: np.ndarray
    target: np.ndarray
    shared: np.ndarray
    scores: np.ndarray


def _asked(network: Description, rows: np.ndarray, regions: np.ndarray) -> np.ndarray:
    return ask_rows(network, rows)


def readiness_to_divide(project: Project) -> float:
    """The setting `division` where that is in use, and otherwise the usual 1."""
    given = "division" in (project.chosen or ()) or project.traits.cells
    return float(project.settings.get("division", 1) if given else 1)


def options(film: Film, division: float = 1.0, fuse: bool = False, scorer: Scorer = _asked) -> Links:
    count = len(film.measures)
    everything = np.ones(count, bool)
    steps = _pairs(film, [1], everything, everything, scorer)
    chains, plain = _chains(steps, count)
    # Only a region with no plain way on, or none back, can be at either end of something else.
    open_ended, orphan = ~plain[1], ~plain[0]
    gaps = _pairs(film, list(range(2, _LONGEST_GAP + 2)), open_ended, orphan, scorer)
    pairs = _Pairs(*(np.concatenate(each) for each in zip(vars(steps).values(), vars(gaps).values(), strict=True)))
    settled = plain[1][pairs.source] & plain[0][pairs.target]
    scores = np.maximum(pairs.scores, _jump(film, pairs.source, pairs.target))
    moves = Links.of(scores + _gap(film, pairs.source, pairs.target), [pairs.source], [pairs.target])
    links = moves[scores > np.where(settled, _UNLIKELY, _HOPELESS)]
    if division:
        divisions = _divisions(film, pairs, orphan, chains, scorer)
        links += Links(divisions.ends, np.minimum(divisions.scores + _PER_READINESS * np.log(division), 0))
    return links + _fusions(film, steps) if fuse else links


def _pairs(film: Film, gaps: list[int], sources: np.ndarray, targets: np.ndarray, scorer: Scorer) -> _Pairs:
    found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
    for first, last in ((k, k + gap) for gap in gaps for k in range(len(film.frames) - gap)):
        before, after = (
            film.starts[k] + np.flatnonzero(wanted[film.starts[k] : film.starts[k + 1]])
            for k, wanted in ((first, sources), (last, targets))
        )
        if len(before) and len(after):
            shared = film.shared(before, after, film.drifts[last] - film.drifts[first])
            rows, columns = _near(film, before, after, shared)
            source, target, pixels = before[rows], after[columns], _at(shared, rows, columns)
            log_odds = scorer(MOVES, features.of_moves(film, source, target, pixels), np.column_stack([source, target]))
            found.append((source, target, pixels, _TEMPER * log_expit(log_odds)))
    return _Pairs(*map(np.concatenate, zip(*found, strict=True)))


def _near(film: Film, before: np.ndarray, after: np.ndarray, shared: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that overlap, or of which one is among the other's nearest."""
    pairs, places = [np.column_stack(shared.nonzero())], [points(film.measures["centre"][k]) for k in (before, after)]
    for side in 1, -1:
        these, those = places[::side]
        distances, nearest = KDTree(those).query(these, _NEAREST, distance_upper_bound=_REACH * film.usual.width)
        within = np.isfinite(distances)
        pairs.append(np.column_stack([within.nonzero()[0], nearest[within]][::side]))
    return np.divmod(np.unique(np.concatenate(pairs).astype(int) @ (len(after), 1)), len(after))


def _at(matrix: sparse.csr_array, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.asarray(matrix[rows, columns]).ravel() if len(rows) else np.zeros(0)


def _chains(steps: _Pairs, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Backwards and forwards, each region's likeliest neighbour; and whether the two plainly choose each other."""
    chains, best = np.tile(np.arange(count), (2, 1)), np.full((2, count), -np.inf)
    order = np.argsort(steps.scores, kind="stable")
    order = order[steps.scores[order] > _UNLIKELY]
    for way, (own, other) in enumerate([(steps.target, steps.source), (steps.source, steps.target)]):
        last = order[len(order) - 1 - np.unique(own[order][::-1], return_index=True)[1]]
        chains[way, own[last]], best[way, own[last]] = other[last], steps.scores[last]
    mutual = np.array([chains[1][chains[0]], chains[0][chains[1]]]) == np.arange(count)
    return chains, mutual & (best > _PLAIN)


def _jump(film: Film, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The least score of a move. Now and then a real cell goes much further than the others ever do."""
    before, after = film.measures[source], film.measures[target]
    widths = np.abs(after["centre"] - before["centre"]) / film.usual.width
    scores = _UNLIKELY + _PER_WIDTH * widths + _PER_LOG_AREA * np.abs(np.log(after["area"] / before["area"]))
    return np.where(after["frame"] - before["frame"] == 1, scores, -np.inf)


def _gap(film: Film, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    missing = film.measures["frame"][target] - film.measures["frame"][source] - 1
    return np.where(missing > 0, _GAP + _LONGER_GAP * (missing - 1), 0)


def _two_of_each(keys: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """(n, 2): each two places that have the same key, of which at least one is wanted."""

    def twos() -> Iterator[tuple[int, int]]:
        places = np.flatnonzero(np.isin(keys, keys[wanted]))
        places = places[np.argsort(keys[places], kind="stable")]
        for own in np.split(places, np.flatnonzero(np.diff(keys[places])) + 1):
            yield from combinations(own.tolist(), 2)

    found = np.array(list(twos()), int).reshape(-1, 2)
    return found[wanted[found].any(axis=1)]


def _divisions(film: Film, pairs: _Pairs, orphan: np.ndarray, chains: np.ndarray, scorer: Scorer) -> Links:
    measures = film.measures
    frames = measures["frame"][pairs.target] - measures["frame"][pairs.source]
    # A daughter may go on plainly from a region that overlaps her mother, of which only one will be chosen.
    came_from = chains[0][pairs.target]
    rivalled = (came_from != pairs.source) & (_at(film.overlaps, pairs.source, came_from) > 0)
    mothers = measures[pairs.source]
    reach = _DAUGHTER_REACH * np.maximum(film.usual.width, mothers["long"] / 2) * (1 + film.usual.step)
    near = np.flatnonzero(np.abs(measures["centre"][pairs.target] - mothers["centre"]) < reach)
    keys, wanted = pairs.source * (_LONGEST_GAP + 2) + frames, orphan[pairs.target] | rivalled
    twos = near[_two_of_each(keys[near], wanted[near])]
    twos = twos[_at(film.overlaps, *pairs.target[twos].T) == 0]
    twos = np.take_along_axis(twos, np.argsort(-measures["area"][pairs.target[twos]], axis=1, kind="stable"), axis=1)
    family = np.column_stack([pairs.source[twos[:, 0]], pairs.target[twos]])
    contact = _at(film.contacts, *family[:, 1:].T)
    rows = features.of_divisions(film, family, pairs.shared[twos], contact, chains)
    scores = _TEMPER * log_expit(scorer(DIVISIONS, rows, family))
    mother, larger, smaller = family.T
    # Where the mother goes on unchanged, a large cell at the frame's edge has come from outside.
    unchanged = pairs.scores[twos].max(axis=1) > _UNCHANGED
    at_edge = measures["inset"][family[:, 1:]].min(axis=1) < film.usual.width / 2
    scores += _STRANGER * (unchanged & at_edge & (measures["area"][smaller] > _BUD * measures["area"][mother]))
    return Links.of(scores + _gap(film, mother, larger), [mother], [larger, smaller])[scores > _HOPELESS]


def _fusions(film: Film, steps: _Pairs) -> Links:
    area = film.measures["area"]
    inside = steps.shared > _FUSED_SHARE * area[steps.source]
    source, target = steps.source[inside], steps.target[inside]
    twos = _two_of_each(target, np.ones(len(target), bool))
    (first, second), fused = source[twos].T, target[twos[:, 0]]
    # A ball that is made of two covers less than they did.
    large = area[fused] > _FUSED_AREA * (area[first] + area[second])
    large &= area[fused] > 1.1 * np.maximum(area[first], area[second])
    return Links.of(np.full(len(fused), _FUSION), [first, second], [fused])[large]
