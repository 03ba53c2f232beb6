"""Whole scans, in thin slices or thick: viscera, tumours that can hardly be seen, vessels and airways, and bones."""

from __future__ import annotations

import numpy as np

from napari_contourtrack.networks.scenes import solids
from napari_contourtrack.networks.scenes.anatomy import Body
from napari_contourtrack.networks.scenes.canvas import Scene
from napari_contourtrack.networks.scenes.chance import Shape, log_uniform, sign
from napari_contourtrack.networks.scenes.solids import Solid

_MOST_FRAMES = 60


class Scan(Body):
    """A body whose parts lie any way in space. Only what is painted with a label above 0 is outlined."""

    def __init__(self, rng: np.random.Generator, shape: Shape, step: float) -> None:
        super().__init__(rng, shape, step)
        self._size = np.array([shape[0] * step, shape[1], shape[2]])
        if rng.random() < 0.35:  # as in CT: soft tissues are much alike, and fat, air and bone are not
            self._texture *= 0.4
            self._soft: float | None = rng.uniform(0.3, 0.55)
        else:
            self._soft = None

    def place(self, spread: float) -> np.ndarray:
        return self._size * (0.5 + spread * self._rng.uniform(-1.7, 1.7, 3))

    def depth(self, solid: Solid, radius: float, roughness: float) -> np.ndarray:
        depth = solid.depth(self.scene.shape, self._step)
        unevenness = radius * roughness * self._noise(max(radius * self._rng.uniform(0.5, 1.3), 2))
        return depth + unevenness * np.clip(1 + depth / solids.REACH, 0, 1)

    def neighbours(self, count: int, spread: float = 0.28) -> None:
        rng = self._rng
        for _ in range(count):
            if rng.random() < 0.25:
                self.vessel(0, log_uniform(rng, 1.2, self._side / 10), spread, forks=int(rng.integers(2)))
            else:
                radius = self._side * log_uniform(rng, 0.07, 0.26)
                shape = self._solid(radius, spread)
                if rng.random() < 0.4:
                    self.scene.paint(shape + rng.uniform(0.6, 2.5), self._fat(), 0)
                self.scene.paint(shape, self._looks(), 0)

    def vessel(self, label: int, radius: float, spread: float, forks: int) -> None:
        """A tube that may fork, turn back or stop, with or without a wall."""
        rng = self._rng
        heading = solids.near_upright(rng, 0.2) if rng.random() < 0.7 else solids.any_rotation(rng)
        length = self._size.max() * (rng.uniform(0.4, 0.8) if forks else rng.uniform(0.7, 1.6))
        start = self.place(spread) - heading[:, 0] * length * (0.85 if forks else 0.5)
        if rng.random() < 0.2 and radius < self._side / 8:
            solid = solids.arch(rng, radius, rng.uniform(3.2 * radius, self._side * 0.6))
            solid = solid.placed(heading, self.place(spread))
        else:
            solid = solids.tree(rng, radius, length, forks).placed(heading, start)
        shape = self.depth(solid, radius, log_uniform(rng, 0.01, 0.12))
        if rng.random() < 0.55:
            width = log_uniform(rng, 0.7, 3) * (1 + rng.uniform(0, 1.3) * self._noise(2.5 * radius, stretch=2))
            self.scene.paint(shape + width, self._fat(), 0)
        looks = self._looks() if rng.random() < 0.7 else np.float32(rng.choice([0.02, 1.0]))
        self.scene.paint(shape, looks * (1 + rng.uniform(0, 0.12) * self._noise(6 * radius)), label)
        if radius > 2.5 and rng.random() < 0.3:  # air or contrast that comes and goes
            lumen = shape - radius * (rng.uniform(0.4, 0.9) + 0.4 * self._noise(2 * radius, stretch=2))
            self.scene.tint(self.scene.cover(np.minimum(lumen, shape - 1)), rng.choice([0.02, 0.95]))

    def bone(self, label: int, spread: float) -> None:
        """A band, a shaft or a block with processes. Its cortex is brighter than its marrow, or darker."""
        rng, kind = self._rng, self._rng.random()
        radius = log_uniform(rng, 1.3, self._side / 11)
        if kind < 0.4:
            solid = solids.arch(rng, radius, self._side * rng.uniform(0.3, 0.55), rng.uniform(1.1, 2.4))
        elif kind < 0.6:
            solid = solids.tube(rng, radius, self._side * rng.uniform(0.4, 1), 0.5)
            solid |= solids.lump(rng, 1.6 * radius).placed(solids.any_rotation(rng), solid.centres[-1])
            solid = solid.placed(np.eye(3), -solid.centres.mean(axis=0))
        else:
            solid = solids.lump(rng, radius * rng.uniform(1.2, 2.2))
            for _ in range(rng.integers(1, 5)):
                process = solids.tube(rng, max(radius * rng.uniform(0.35, 0.8), 1.1), radius * rng.uniform(3, 6), 1.2)
                solid |= process.placed(solids.any_rotation(rng) * [1, 1, rng.uniform(1, 2)], np.zeros(3))
        shape = self.depth(solid.placed(solids.any_rotation(rng), self.place(spread)), radius, rng.uniform(0.03, 0.2))
        cortex = rng.uniform(0.75, 1.1) if self._soft else rng.uniform(0, 0.15)
        self.scene.paint(shape + rng.uniform(0.5, 2), self._colour(), 0)  # the gap of a joint
        self.scene.paint(shape, cortex * (1 + rng.uniform(0, 0.18) * self._noise(3 * radius)), label)
        marrow = shape - rng.uniform(0.8, 2.2) * (1 + 0.4 * self._noise(2 * radius))
        self.scene.tint(rng.uniform(0.2, 1) * self.scene.cover(np.minimum(marrow, shape - 0.5)), self._looks())

    def mass(self, label: int, radius: float) -> None:
        """A smooth tumour that pushes tissue aside. Much of its border may not show."""
        rng, scene = self._rng, self.scene
        heading = solids.near_upright(rng, 0.25) if rng.random() < 0.5 else solids.any_rotation(rng)
        solid = solids.lump(rng, radius, most_lobes=int(rng.integers(4))).placed(heading, self.place(0.04))
        shape = self.depth(solid, radius, log_uniform(rng, 0.02, 0.12))
        host = self._colour()
        bed = shape + radius * (rng.uniform(0, 0.7) + rng.uniform(0.2, 0.5) * self._noise(radius, stretch=3))
        scene.paint(np.minimum(bed, 2 * (shape + solids.REACH - 1)), host + self._grain(), 0)
        if rng.random() < 0.5:
            rim = np.minimum(shape + 1.5, shape + self._noise(radius / 2) + rng.uniform(-0.8, 0.8))
            scene.tint(scene.cover(rim) * rng.uniform(0.3, 1), self._fat())
        change = sign(rng) * log_uniform(rng, 0.01, 0.25) * (1 + rng.uniform(0.1, 0.7) * self._noise(radius / 2))
        scene.paint(shape, host + change + self._grain(), label, softness=log_uniform(rng, 1, 4))
        for _ in range(rng.poisson(0.5)):  # cysts and necrosis
            core = np.minimum(shape - 1.5, radius * 0.3 * (self._noise(radius / 1.5) - rng.uniform(0, 1)))
            scene.tint(scene.cover(core, 2), self._looks())

    def continuation(self, label: int, radius: float) -> None:
        """Give the object's look to something that touches it, so that only its shape says where it ends."""
        scene, own = self.scene, self.scene.labels == label
        if own.any():
            other = np.where(own, -1, self._solid(radius, 0.16))
            grey = scene.image[0][own][::7].mean() + self._rng.normal(0, 0.02)
            scene.tint(scene.cover(other), grey + self._grain())

    def _solid(self, radius: float, spread: float, rough: bool = True) -> np.ndarray:
        rng = self._rng
        if not rough:
            return super()._solid(radius, spread, rough)
        solid = solids.lump(rng, 0.85 * radius) if rng.random() < 0.55 else solids.bean(rng, 0.85 * radius)
        solid = solid.placed(solids.any_rotation(rng), self.place(spread))
        return self.depth(solid, radius, log_uniform(rng, 0.02, 0.2))

    def _colour(self) -> np.ndarray:
        rng = self._rng
        if self._soft is None:
            return super()._colour()
        offset = rng.choice([0, -0.22, -self._soft, 0.4], p=[0.7, 0.18, 0.05, 0.07]) + rng.normal(0, 0.05)
        return np.full((1, 1, 1, 1), max(self._soft + offset, 0), np.float32)

    def _fat(self) -> np.ndarray:
        return self._colour() if self._soft is None else np.full((1, 1, 1, 1), self._soft - 0.2, np.float32)


def viscera(rng: np.random.Generator) -> Scene:
    scan, side = _started(rng, (40, 56, 80))
    radius = side * rng.uniform(0.17, 0.33)
    scan.neighbours(int(rng.integers(1, 4)))
    scan.organ(1, radius, spread=0.04)
    scan.neighbours(int(rng.integers(0, 3)), spread=0.3)
    if rng.random() < 0.5:
        scan.organ(3, side * rng.uniform(0.1, 0.22), spread=0.17)
    if rng.random() < 0.35:
        scan.continuation(1, radius * rng.uniform(0.5, 1))
    return _finished(scan, rng)


def tumours(rng: np.random.Generator) -> Scene:
    scan, side = _started(rng, (28, 48, 72))
    scan.neighbours(int(rng.integers(0, 4)))
    radius = side * rng.uniform(0.13, 0.28)
    if rng.random() < 0.55:
        scan.mass(1, radius)
    else:
        scan.lesion(1, radius)
    if rng.random() < 0.25:
        scan.continuation(1, radius * rng.uniform(0.3, 0.8))
    return _finished(scan, rng)


def vessels(rng: np.random.Generator) -> Scene:
    scan, side = _started(rng, (40, 52, 64), thick=0.15, long=1.5)
    scan.neighbours(int(rng.integers(2, 5)))
    for label in range(1, rng.integers(3, 5)):
        scan.vessel(label, log_uniform(rng, 1.8, side / 6.5), 0.06 * label, forks=int(rng.choice([0, 0, 1, 2, 3])))
    if rng.random() < 0.4:
        scan.continuation(1, side * rng.uniform(0.15, 0.3))
    return _finished(scan, rng)


def bones(rng: np.random.Generator) -> Scene:
    scan, _ = _started(rng, (40, 52, 64), thick=0.15)
    scan.neighbours(int(rng.integers(0, 3)))
    for label in range(rng.integers(2, 5), 0, -1):
        scan.bone(label, spread=0.04 + 0.07 * (label - 1))
    return _finished(scan, rng)


def _started(
    rng: np.random.Generator, sides: tuple[int, ...], thick: float = 0.45, long: float = 1.1
) -> tuple[Scan, int]:
    """`thick` is the chance of thick slices, and `long` about the scan's length over its width."""
    side = int(rng.choice(sides))
    length = side * long * rng.uniform(0.8, 1.25)
    step = log_uniform(rng, 2, 1.5 + side / 12) if rng.random() < thick else log_uniform(rng, 0.6, 2)
    step = max(step, length / _MOST_FRAMES, length * side * side / 250_000)
    scan = Scan(rng, (max(round(length / step), 8), side, side), step)
    scan.tissues()
    return scan, side


def _finished(scan: Scan, rng: np.random.Generator) -> Scene:
    if rng.random() < 0.2:
        scan.wall()
    return scan.scene
