"""A small classifier that learns by counting: ferns (Özuysal, Fua and Lepetit, CVPR 2007).

A fern cuts feature space at a few thresholds. Each sample falls into one leaf, and a leaf's
log-odds are those of the inside and outside samples counted there. The mean over ferns that are
cut differently is a smooth histogram in more dimensions than a plain one could fill.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

_DEPTH = 10
LEAVES = 2**_DEPTH
_GOLDEN = 0.6180339887  # its multiples spread evenly, so no seed is needed


@dataclass(frozen=True, eq=False)
class Ferns:
    """Bit b of fern f's leaf is whether feature `asks[f, b]` exceeds `cuts[f, b]`."""

    asks: np.ndarray
    cuts: np.ndarray

    @classmethod
    def grown(cls, examples: np.ndarray, shares: np.ndarray) -> Ferns:
        """Cut at quantiles of (features, n) `examples`. Row f of `shares` deals fern f's cuts among the features."""
        asks, quantiles = _questions(tuple(map(tuple, shares.tolist())))
        cuts = np.sort(examples, axis=1)[asks, (quantiles * examples.shape[1]).astype(int)].astype(np.float32)
        # Rounding must not scatter a flat region that lies exactly on a cut.
        return cls(asks, cuts + np.float32(1e-4))

    def leaves(self, features: np.ndarray) -> np.ndarray:
        """From float32 (features, rows, columns) to uint16 (ferns, rows, columns)."""
        leaves = np.zeros((len(self.asks), features[0].size), np.uint16)
        _sort_into_leaves(features.reshape(len(features), -1), self.asks, self.cuts, leaves)
        return leaves.reshape(-1, *features.shape[1:])


def tally(leaves: np.ndarray, sides: np.ndarray, size: int = LEAVES) -> np.ndarray:
    """Count samples per leaf, as (2, ferns, size): inside where int8 `sides` is positive, outside where negative."""
    counts = np.zeros((2, len(leaves), size), np.float32)
    _count(leaves.reshape(len(leaves), -1), sides.ravel(), counts)
    return counts


def leaf_odds(inside: np.ndarray, outside: np.ndarray, prior: float) -> np.ndarray:
    """Each leaf's log-odds, as if both sides had as many samples, and `prior` more in every leaf."""
    first, second = float(inside[0].sum()) + 1e-6, float(outside[0].sum()) + 1e-6
    half = (first + second) / 2
    return np.log((inside * (half / first) + prior) / (outside * (half / second) + prior))


def look_up(leaves: np.ndarray, table: np.ndarray) -> np.ndarray:
    """The mean over ferns of each sample's entry in a (ferns, size) table."""
    total = np.zeros(leaves[0].size, np.float32)
    _add_entries(leaves.reshape(len(leaves), -1), (table / len(leaves)).astype(np.float32), total)
    return total.reshape(leaves.shape[1:])


@cache
def _questions(shares: tuple[tuple[float, ...], ...]) -> tuple[np.ndarray, np.ndarray]:
    """The feature that each bit of each fern asks, and the quantile at which it cuts."""
    asks, quantiles = np.empty((len(shares), _DEPTH), np.int64), np.empty((len(shares), _DEPTH))
    for fern, share in enumerate(np.array(shares)):
        asks[fern] = np.searchsorted(np.cumsum(share / share.sum()), (np.arange(_DEPTH) + _spread(fern)) / _DEPTH)
        for feature, count in zip(*np.unique(asks[fern], return_counts=True), strict=True):
            offset = _spread(fern * (feature + 2) + feature)
            quantiles[fern, asks[fern] == feature] = (np.arange(count) + offset) / count
    return asks, quantiles


def _spread(index: int) -> float:
    return 0.1 + 0.8 * ((index + 1) * _GOLDEN % 1)


@kernel
def _sort_into_leaves(features: np.ndarray, asks: np.ndarray, cuts: np.ndarray, leaves: np.ndarray) -> None:
    for fern in range(len(asks)):
        leaf = leaves[fern]
        for depth in range(asks.shape[1]):
            values, cut, bit = features[asks[fern, depth]], cuts[fern, depth], np.uint16(1 << depth)
            for k in range(len(leaf)):
                leaf[k] |= bit if values[k] > cut else np.uint16(0)


@kernel
def _count(leaves: np.ndarray, sides: np.ndarray, counts: np.ndarray) -> None:
    for k in range(len(sides)):
        if sides[k]:
            side = 0 if sides[k] > 0 else 1
            for fern in range(len(leaves)):
                counts[side, fern, leaves[fern, k]] += 1


@kernel
def _add_entries(leaves: np.ndarray, table: np.ndarray, total: np.ndarray) -> None:
    for fern in range(len(leaves)):
        leaf, entries = leaves[fern], table[fern]
        for k in range(len(total)):
            total[k] += entries[leaf[k]]
