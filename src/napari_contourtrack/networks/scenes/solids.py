"""Shapes that lie any way in space, each a union of ellipsoids: lumps, plates, tubes that fork, and arches.

Positions are (depth, row, column) in pixels.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.networks.scenes.chance import Shape, log_uniform, sign

REACH = 8.0  # pixels: how far outside a solid its depth is worked out


@dataclass(frozen=True, eq=False)
class Solid:
    """`centres` is (n, 3). The columns of each of the (n, 3, 3) `axes` are an ellipsoid's half-axes."""

    centres: np.ndarray
    axes: np.ndarray

    def __or__(self, other: Solid) -> Solid:
        return Solid(np.concatenate([self.centres, other.centres]), np.concatenate([self.axes, other.axes]))

    def placed(self, matrix: np.ndarray, origin: np.ndarray) -> Solid:
        return Solid(self.centres @ matrix.T + origin, matrix @ self.axes)

    def depth(self, shape: Shape, step: float, reach: float = REACH) -> np.ndarray:
        """About the distance from each voxel to the surface, positive inside, and no lower than `-reach`."""
        depth = np.full(shape, -reach, np.float32)
        radii = np.cbrt(np.abs(np.linalg.det(self.axes)))
        extents = np.linalg.norm(self.axes, axis=2) * (1 + reach / radii)[:, None]
        spacing = np.array([step, 1, 1])
        low = np.clip(np.floor((self.centres - extents) / spacing), 0, shape).astype(np.int64)
        high = np.clip(np.ceil((self.centres + extents) / spacing) + 1, 0, shape).astype(np.int64)
        inverses = np.linalg.inv(self.axes).astype(np.float32)
        _add_ellipsoids(self.centres.astype(np.float32), inverses, radii.astype(np.float32), low, high, step, depth)
        return depth


def any_rotation(rng: np.random.Generator) -> np.ndarray:
    return np.asarray(Rotation.from_quat(rng.standard_normal(4)).as_matrix())


def near_upright(rng: np.random.Generator, tilt: float) -> np.ndarray:
    """A rotation that leaves the first axis within about `tilt` radians of crossing the slices."""
    spin = Rotation.from_rotvec([rng.uniform(0, 2 * math.pi), 0, 0])
    return sign(rng) * np.asarray((Rotation.from_rotvec(rng.normal(0, tilt, 3)) * spin).as_matrix())


def lump(rng: np.random.Generator, radius: float, most_lobes: int = 5) -> Solid:
    """An ellipsoid about the origin, longest along the first axis, with lobes."""
    long, flat = log_uniform(rng, 1, 1.8), log_uniform(rng, 1, 1.4)
    centres, axes = [np.zeros(3)], [radius * np.diag([long, flat / long**0.5, 1 / flat / long**0.5])]
    for _ in range(rng.integers(most_lobes + 1)):
        centres.append(axes[0] @ any_rotation(rng)[0] * rng.uniform(0.3, 0.9))
        axes.append(any_rotation(rng) * radius * rng.uniform(0.35, 0.75) * np.exp(rng.normal(0, 0.3, 3)))
    return Solid(np.array(centres), np.array(axes))


def bean(rng: np.random.Generator, radius: float) -> Solid:
    """A bent solid about the origin that may be thick at one end and thin at the other, like a spleen or a pancreas."""
    length, bend = radius * log_uniform(rng, 1, 4.5), rng.uniform(0.1, 2.6)
    along = np.linspace(-0.5, 0.5, 13)
    curve = np.stack([np.sin(bend * along), np.cos(bend * along) - math.cos(bend / 3), 0 * along], axis=1)
    sizes = np.exp(rng.uniform(-1.3, 1.3) * along + np.interp(along, (-0.5, 0, 0.5), rng.normal(0, 0.2, 3)))
    flat = math.exp(rng.normal(0, 0.3))
    section = radius * (radius / length) ** 0.35 * 0.8 * np.diag([1, 1 / flat, flat])
    return Solid(curve * length / bend, sizes[:, None, None] * section)


def tube(rng: np.random.Generator, radius: float, length: float, winding: float) -> Solid:
    """One that runs from the origin along the first axis. It turns by about `winding` radians in ten radii."""
    count = max(int(length / (0.6 * radius + 0.4)), 3)
    knots = np.linspace(0, count, max(int(length / (7 * radius)), 1) + 2)

    def varying(spread: float) -> np.ndarray:
        return np.interp(np.arange(count), knots, rng.normal(0, spread, len(knots)))

    pitch, yaw = (np.cumsum(varying(winding)) * length / count / (10 * radius) for _ in range(2))
    heading = np.stack([np.cos(pitch) * np.cos(yaw), np.sin(pitch), np.cos(pitch) * np.sin(yaw)], axis=1)
    sizes = radius * np.exp(varying(rng.uniform(0.03, 0.25)) - rng.uniform(0, 0.4) * np.linspace(0, 1, count))
    flat = np.exp(varying(rng.uniform(0, 0.25)))
    halves = sizes[:, None] * np.stack([np.ones(count), flat, 1 / flat], axis=1)
    return Solid((np.cumsum(heading, axis=0) - heading[0]) * length / count, halves[:, None] * np.eye(3))


def tree(rng: np.random.Generator, radius: float, length: float, forks: int) -> Solid:
    """A tube that divides at its end, and sends off thin branches on the way."""
    whole = trunk = tube(rng, radius, length, rng.uniform(0.1, 0.8))
    if not forks or radius < 1.3:
        return whole
    spin = rng.uniform(0, 2 * math.pi)
    for turn, share in (spin, rng.uniform(0.6, 0.9)), (spin + math.pi + rng.normal(0, 0.4), rng.uniform(0.4, 0.8)):
        heading = Rotation.from_euler("yx", [rng.uniform(0.3, 1.1), turn]).as_matrix()
        branch = tree(rng, radius * share, length * rng.uniform(0.4, 0.9), forks - 1)
        whole |= branch.placed(heading, trunk.centres[-1])
    for _ in range(rng.poisson(0.6)):
        heading = Rotation.from_euler("yx", [rng.uniform(0.6, 1.7), rng.uniform(0, 2 * math.pi)]).as_matrix()
        twig = tube(rng, max(radius * rng.uniform(0.25, 0.5), 1), length * rng.uniform(0.3, 0.8), 0.6)
        whole |= twig.placed(heading, rng.choice(trunk.centres))
    return whole


def arch(rng: np.random.Generator, radius: float, width: float, flat: float = 1.0) -> Solid:
    """A U about the origin whose legs go down the first axis, and may then bend out of its plane.

    With `flat` above 1 it is a band that stands on its edge.
    """
    turn = rng.uniform(1.1, 1.65)
    angles = np.linspace(-turn, turn, int(width * turn / (0.5 * radius)) + 3)
    tall = width / 2 * log_uniform(rng, 0.7, 1.5)
    centres = [np.stack([tall * (0.3 - np.cos(angles)), width / 2 * np.sin(angles), 0 * angles], axis=1)]
    alike, length, bend = rng.random() < 0.5, width * rng.uniform(0.3, 1.3), rng.uniform(0, 1.7) * (flat > 1)
    for end, side in (centres[0][0], -1), (centres[0][-1], 1):
        length *= 1 if alike else log_uniform(rng, 0.4, 2.5)
        count = int(length / (0.5 * radius)) + 2
        lift = bend * np.clip(np.linspace(-0.2, 2.5, count), 0, 1)
        heading = np.stack([np.cos(lift), np.full(count, side * math.cos(turn) / 2), np.sin(lift)], axis=1)
        centres.append(end + np.cumsum(heading, axis=0) * length / count)
    path = np.concatenate(centres)
    sizes = radius * np.exp(rng.uniform(-0.5, 0.1) * np.linalg.norm(path - path[len(angles) // 2], axis=1) / width)
    return Solid(path, sizes[:, None, None] * np.diag([flat**0.4, 1, flat]))


@kernel
def _add_ellipsoids(
    centres: np.ndarray,
    inverses: np.ndarray,
    radii: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    step: float,
    depth: np.ndarray,
) -> None:
    for n in range(len(centres)):
        m, radius = inverses[n], radii[n]
        for k in range(low[n, 0], high[n, 0]):
            z = np.float32(k * step) - centres[n, 0]
            for i in range(low[n, 1], high[n, 1]):
                y = np.float32(i) - centres[n, 1]
                u, v, w = m[0, 0] * z + m[0, 1] * y, m[1, 0] * z + m[1, 1] * y, m[2, 0] * z + m[2, 1] * y
                row, first = depth[k, i, low[n, 2] : high[n, 2]], np.float32(low[n, 2]) - centres[n, 2]
                du, dv, dw = m[0, 2], m[1, 2], m[2, 2]
                for j in range(len(row)):
                    x = first + np.float32(j)
                    a, b, c = u + du * x, v + dv * x, w + dw * x
                    row[j] = max(row[j], radius - radius * np.sqrt(a * a + b * b + c * c))
