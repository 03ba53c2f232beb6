"""The symmetric distance between two contours, and the pose that makes it least.

The distance is (6) of Rathi, Vaswani and Tannenbaum, Σ |φ₁| on contour 2 + Σ |φ₂| on contour 1,
as a mean over the points, so that it does not grow with the contours' length.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.levelset import pose
from napari_contourtrack.levelset.warp import interpolate
from napari_contourtrack.priors.shapes import Shapes

_DAMPING = 0.01
_SOFTNESS = 0.25  # ε of (7): |φ| is taken as √(φ² + ε)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pair n lays shape `which[n]` of `known` over shape `onto[n]` of `found`, by the similarity `poses[n]`.

    Attributes:
        stiffness: How strongly registration is held to the scale at which the two shapes' radii agree.
    """

    known: Shapes
    which: np.ndarray
    found: Shapes
    onto: np.ndarray
    poses: np.ndarray
    stiffness: float = 0.0

    @classmethod
    def centred(
        cls,
        known: Shapes,
        which: np.ndarray,
        found: Shapes,
        onto: np.ndarray,
        angles: np.ndarray,
        stiffness: float = 0.0,
    ) -> Pairs:
        """Turned by `angles`, with equal centres and radii."""
        scales = found.radii[onto] / known.radii[which]
        return cls(
            known,
            which,
            found,
            onto,
            pose.similarity(scales, angles, known.centres[which], found.centres[onto]),
            stiffness,
        )

    def only(self, chosen: np.ndarray) -> Pairs:
        return replace(self, which=self.which[chosen], onto=self.onto[chosen], poses=self.poses[chosen])

    def followed(self, found: Shapes, moves: np.ndarray) -> Pairs:
        """The same pairs, where `found` holds this one's shapes moved by the poses `moves` and changed a little."""
        poses = pose.nearest_similarity(moves, self.found.centres)[self.onto] @ self.poses
        return replace(self, found=found, poses=poses).registered(1)

    def distances(self) -> np.ndarray:
        """In the samples of `found`."""
        return np.abs(self._compared()[0]).mean(axis=1)

    def depths(self) -> np.ndarray:
        """The known shape's level set at each point of the found contour, as (pairs, points)."""
        return self._compared()[0][:, : self.found.points.shape[1]]

    def registered(self, steps: int) -> Pairs:
        """Shift, turn and scale each known shape, by reweighted Gauss-Newton steps on the distance."""
        pairs, centres, radii = self, self.found.centres[self.onto], self.found.radii[self.onto]
        for _ in range(steps):
            sums = pairs._compared()[1]
            sums[:, 3, 3] += self.stiffness
            sums[:, 3, 4] += self.stiffness * (radii - pose.scale_of(pairs.poses) * self.known.radii[self.which])
            amounts = np.linalg.solve(sums[..., :4] + _DAMPING * np.eye(4), sums[..., 4:])[..., 0]
            pairs = replace(pairs, poses=pose.nudge(amounts, centres, radii) @ pairs.poses)
        return pairs

    def _compared(self) -> tuple[np.ndarray, np.ndarray]:
        """How far inwards the known shape must move at each point of both contours, and the normal equations."""
        known, found = self.known, self.found
        gaps = np.empty((len(self.which), found.points.shape[1] + known.points.shape[1]))
        sums = np.zeros((len(self.which), 4, 5))
        _compare(
            (known.level_sets, known.points, self.which),
            (found.level_sets, found.points, self.onto),
            found.centres,
            found.radii,
            self.poses,
            gaps,
            sums,
        )
        return gaps, sums


@kernel
def _compare(
    known: tuple,
    found: tuple,
    centres: np.ndarray,
    radii: np.ndarray,
    poses: np.ndarray,
    gaps: np.ndarray,
    sums: np.ndarray,
) -> None:
    terms = np.empty((5, gaps.shape[1]))  # the motion of `pose.nudge` along each point's normal, then its gap
    for n in range(len(poses)):
        k, f = known[2][n], found[2][n]
        known_set, known_points, found_set, found_points = known[0][k], known[1][k], found[0][f], found[1][f]
        cosine, sine, top, left = poses[n, 0, 0], poses[n, 1, 0], poses[n, 0, 2], poses[n, 1, 2]
        scale = np.sqrt(cosine * cosine + sine * sine)
        for p in range(gaps.shape[1]):
            if p < len(found_points):
                y, x = found_points[p, 0], found_points[p, 1]
                u, v = (y - top) / scale**2, (x - left) / scale**2
                gap, u, v = interpolate(known_set, cosine * u + sine * v, cosine * v - sine * u)
                gap, down, right = gap * scale, (cosine * u - sine * v) / scale, (sine * u + cosine * v) / scale
            else:
                u, v = known_points[p - len(found_points), 0], known_points[p - len(found_points), 1]
                y, x = cosine * u - sine * v + top, sine * u + cosine * v + left
                gap, down, right = interpolate(found_set, y, x)
                gap = -gap
            y, x = (y - centres[f, 0]) / radii[f], (x - centres[f, 1]) / radii[f]
            terms[0, p], terms[1, p], terms[2, p], terms[3, p] = down, right, right * y - down * x, down * y + right * x
            terms[4, p] = gaps[n, p] = gap
        weights = 1 / np.sqrt(terms[4] ** 2 + _SOFTNESS)
        weights /= weights.sum()
        for i in range(4):
            for j in range(i, 5):
                total = 0.0
                for p in range(len(weights)):
                    total += weights[p] * terms[i, p] * terms[j, p]
                sums[n, i, j] = total
                if j < 4:
                    sums[n, j, i] = total
