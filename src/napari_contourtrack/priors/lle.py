"""The dynamic shape prior: the nearest training shapes, combined by locally linear embedding.

After Rathi, Vaswani and Tannenbaum (2007), whose equation numbers these are.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.levelset.pose import angle_of
from napari_contourtrack.priors.registration import Pairs
from napari_contourtrack.priors.shapes import Blend, Shapes

_REGISTERED = 12  # shapes that are registered to the best particle
_SPARE = 2  # shapes beyond k that are then registered to every particle
_CURIOSITY = 1.5  # over so many ranks, the chance to be drawn for a prediction falls by e
_NEXT = 2 / 3  # a neighbour's mean weight over that of the one before: 0.6 and 0.4 for two, as in the paper


@dataclass(frozen=True, eq=False)
class LlePrior:
    shapes: Shapes
    neighbours: int

    def near(self, found: Shapes, best: int, angles: np.ndarray, stiffness: float = 0.0) -> Neighbours:
        """Each found shape's nearest training shapes.

        Particles resemble each other, so only the `best` one is compared with all training shapes,
        both upright and turned by its angle. The others choose among the nearest to that one.
        """
        which, turns = self._shortlist(found, best, angles[best])
        count, width = len(found), len(which)
        onto = np.repeat(np.arange(count), width)
        starts = np.tile(turns, count) + angles[onto] - angles[best]
        pairs = Pairs.centred(self.shapes, np.tile(which, count), found, onto, starts, stiffness)
        return Neighbours.ranking(pairs.registered(2), self.neighbours)

    def _shortlist(self, found: Shapes, best: int, angle: float) -> tuple[np.ndarray, np.ndarray]:
        which, turns = np.tile(np.arange(len(self.shapes)), 2), np.repeat([0, angle], len(self.shapes))
        pairs = Pairs.centred(self.shapes, which, found, np.full(len(which), best), turns)
        pairs = pairs.only(pairs.distances().argsort()[: 2 * max(_REGISTERED, self.neighbours)]).registered(5)
        pairs = pairs.only(pairs.distances().argsort())
        firsts = np.sort(np.unique(pairs.which, return_index=True)[1])[: self.neighbours + _SPARE]
        return pairs.which[firsts], angle_of(pairs.poses[firsts])


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Row n of `ranked` holds the pairs of particle n, nearest first."""

    pairs: Pairs
    ranked: np.ndarray
    count: int

    @classmethod
    def ranking(cls, pairs: Pairs, count: int) -> Neighbours:
        distances = pairs.distances().reshape(len(pairs.found), -1)
        return cls(pairs, distances.argsort(axis=1) + np.arange(0, distances.size, distances.shape[1])[:, None], count)

    def followed(self, found: Shapes, moves: np.ndarray) -> Neighbours:
        """The neighbours of the particles once they have moved by these poses, and changed a little."""
        return self.ranking(self.pairs.followed(found, moves), self.count)

    def reconstruction(self) -> Blend:
        """The mix of its nearest neighbours that is most like each particle: Φ̄ of (16)."""
        nearest = self.ranked[:, : self.count]
        # A particle's level set is zero on its contour, so there a neighbour's depth is their difference.
        differences = self.pairs.only(nearest.ravel()).depths().reshape(*nearest.shape, -1)
        return self._blend(nearest, embedding_weights(differences))

    def prediction(self, rng: np.random.Generator, curious: bool = True) -> Blend:
        """A random mix of the nearest shapes, (9) and (10); if `curious`, now and then of further ones."""
        ranks = np.arange(self.ranked.shape[1])
        drawn = (ranks - curious * _CURIOSITY * rng.gumbel(size=self.ranked.shape)).argsort(axis=1)[:, : self.count]
        weights = rng.dirichlet(2 * _NEXT ** ranks[: self.count], len(drawn))
        return self._blend(np.take_along_axis(self.ranked, drawn, axis=1), weights)

    def _blend(self, chosen: np.ndarray, weights: np.ndarray) -> Blend:
        return Blend(self.pairs.known.level_sets, self.pairs.which[chosen], self.pairs.poses[chosen], weights)


def embedding_weights(differences: np.ndarray) -> np.ndarray:
    """(5): the α that sum to one and make |Σ αⱼ (Φ − Φⱼ)|² least, from (n, neighbours, points) differences.

    Q is singular when a neighbour equals the shape or another neighbour, so a little is added to its diagonal.
    """
    q = differences.astype(np.float64) @ differences.transpose(0, 2, 1)
    q += (1e-3 * np.trace(q, axis1=1, axis2=2) + 1e-9)[:, None, None] * np.eye(q.shape[1])
    weights = np.linalg.solve(q, np.ones((*q.shape[:2], 1)))[..., 0]
    return weights / weights.sum(axis=1, keepdims=True)
