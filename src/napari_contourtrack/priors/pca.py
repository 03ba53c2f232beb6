"""The linear shape prior: principal components of signed distances (Leventon, Grimson and Faugeras, 2000)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.pose import angle_of, scale_of
from napari_contourtrack.levelset.warp import warped
from napari_contourtrack.priors.registration import Pairs
from napari_contourtrack.priors.shapes import SIDE, Blend, Shapes

_LEAST_DEVIATION = 0.05 * SIDE  # a mode that moves the contour by less than 0.05 samples is rounding
_STIFFNESS = 5.0  # holds the scale while the angle is sought
_PREDICTION_NOISE = 0.15  # of a mode's standard deviation, per frame


@dataclass(frozen=True, eq=False)
class PcaPrior:
    """Shapes are `mean` + α · `modes`, where α has the standard deviations `deviations`.

    Attributes:
        modes: (modes, rows · columns), orthonormal.
    """

    mean: Shapes
    modes: np.ndarray
    deviations: np.ndarray

    @classmethod
    def learn(cls, shapes: Shapes, modes: int) -> PcaPrior:
        """With fewer modes if the shapes vary in fewer ways."""
        each, mean = np.arange(len(shapes)), Shapes.of(shapes.level_sets[:1])
        for _ in range(2):  # aligned to the first shape, then to the mean, as the particles will be
            poses = _aligned(mean, shapes, np.zeros(len(each))).poses
            aligned = warped(shapes.level_sets, poses, (SIDE, SIDE)) / scale_of(poses)[:, None, None].astype(np.float32)
            # The zero level of a mean is smaller than its shapes, so it goes by their centre and radius, not its own.
            mean = replace(Shapes.of(aligned.mean(axis=0)[None]), centres=mean.centres, radii=mean.radii)
        offsets = (aligned - mean.level_sets).reshape(len(each), -1)
        powers, mixes = np.linalg.eigh((offsets @ offsets.T).astype(np.float64))
        kept = np.flatnonzero(powers > len(each) * _LEAST_DEVIATION**2)[::-1][:modes]
        axes = (mixes[:, kept] / np.sqrt(powers[kept])).T.astype(np.float32) @ offsets
        return cls(mean, axes, np.sqrt(powers[kept] / len(each)))

    def near(self, found: Shapes, best: int, angles: np.ndarray, stiffness: float = 0.0) -> Projections:
        """Align each found shape with the mean, starting from its angle, and project it on the modes."""
        return self.projected(_aligned(self.mean, found, angles))

    def projected(self, pairs: Pairs) -> Projections:
        insides = warped(pairs.found.level_sets, pairs.poses, (SIDE, SIDE)) > 0
        offsets = np.stack([signed_distance(inside) for inside in insides]) - self.mean.level_sets
        amounts = offsets.reshape(len(offsets), -1) @ self.modes.T
        return Projections(self, pairs, np.clip(amounts, -3 * self.deviations, 3 * self.deviations))

    def level_sets(self, amounts: np.ndarray) -> np.ndarray:
        return self.mean.level_sets + (amounts.astype(np.float32) @ self.modes).reshape(len(amounts), SIDE, SIDE)


@dataclass(frozen=True, eq=False)
class Projections:
    prior: PcaPrior
    pairs: Pairs
    amounts: np.ndarray

    def followed(self, found: Shapes, moves: np.ndarray) -> Projections:
        """The projections of the particles once they have moved by these poses, and changed a little."""
        return self.prior.near(found, 0, angle_of(moves @ self.pairs.poses))

    def reconstruction(self) -> Blend:
        """The nearest shape that the modes can make."""
        return self._blend(self.amounts)

    def prediction(self, rng: np.random.Generator, curious: bool = True) -> Blend:
        """A random step from there, along the modes, whether `curious` or not."""
        return self._blend(rng.normal(self.amounts, _PREDICTION_NOISE * self.prior.deviations))

    def _blend(self, amounts: np.ndarray) -> Blend:
        each = np.arange(len(amounts))[:, None]
        return Blend(self.prior.level_sets(amounts), each, self.pairs.poses[:, None], np.ones(each.shape))


def _aligned(mean: Shapes, found: Shapes, angles: np.ndarray) -> Pairs:
    """With equal centres and radii. Registration gives only the angle: it would shrink the mean into unlike shapes."""
    each = np.arange(len(found))
    turned = Pairs.centred(mean, np.zeros_like(each), found, each, angles, _STIFFNESS).registered(4)
    return Pairs.centred(mean, np.zeros_like(each), found, each, angle_of(turned.poses))
