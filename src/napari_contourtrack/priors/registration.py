"""The symmetric distance between two contours, and the pose that makes it least.

The distance is (6) of Rathi, Vaswani and Tannenbaum, Σ |φ₁| on contour 2 + Σ |φ₂| on contour 1,
as a mean over the points, so that it does not grow with the contours' length.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.levelset import pose
from napari_contourtrack.levelset.warp import sampled
from napari_contourtrack.priors.shapes import Shapes

_DAMPING = np.array([0.01, 0.01, 0.01, 0.01])


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pair n lays shape `which[n]` of `known` over shape `onto[n]` of `found`, by `poses[n]`."""

    known: Shapes
    which: np.ndarray
    found: Shapes
    onto: np.ndarray
    poses: np.ndarray

    @classmethod
    def centred(cls, known: Shapes, which: np.ndarray, found: Shapes, onto: np.ndarray, angles: np.ndarray) -> Pairs:
        """Turned by `angles`, with equal centres and radii."""
        scales = found.radii[onto] / known.radii[which]
        return cls(
            known, which, found, onto, pose.similarity(scales, angles, known.centres[which], found.centres[onto])
        )

    def only(self, chosen: np.ndarray) -> Pairs:
        return replace(self, which=self.which[chosen], onto=self.onto[chosen], poses=self.poses[chosen])

    def distances(self) -> np.ndarray:
        """In the samples of `found`."""
        return np.abs(self._gaps()[1][0]).mean(axis=1)

    def depths(self) -> np.ndarray:
        """The known shape's level set at each point of the found contour, as (pairs, points)."""
        return self._known_at_found()[0]

    def registered(self, steps: int) -> Pairs:
        """Shift, turn and scale each known shape, by reweighted Gauss-Newton steps on the distance."""
        pairs, centres, radii = self, self.found.centres[self.onto], self.found.radii[self.onto]
        for _ in range(steps):
            points, gaps = pairs._gaps()
            motion = pose.normal_motion(points, gaps[1:], centres, radii, len(_DAMPING))
            amounts = pose.fitted_amounts(motion, gaps[0], 1 / np.sqrt(np.square(gaps[0]) + 0.25), _DAMPING)
            pairs = replace(pairs, poses=pose.nudge(amounts, centres, radii) @ pairs.poses)
        return pairs

    def _known_at_found(self) -> np.ndarray:
        points = pose.applied(np.linalg.inv(self.poses), self.found.points[self.onto])
        depth, down, right = sampled(self.known.level_sets, self.which, points)
        angle = pose.angle_of(self.poses)[:, None].astype(np.float32)
        cosine, sine = np.cos(angle), np.sin(angle)
        depth *= pose.scale_of(self.poses)[:, None]
        return np.stack([depth, cosine * down - sine * right, sine * down + cosine * right])

    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of both contours; and at each, how far inwards the known shape must move, and that direction."""
        placed = pose.applied(self.poses, self.known.points[self.which])
        found_at_known = sampled(self.found.level_sets, self.onto, placed)
        found_at_known[0] *= -1
        points = np.concatenate([placed, self.found.points[self.onto]], axis=1)
        return points, np.concatenate([found_at_known, self._known_at_found()], axis=2)
