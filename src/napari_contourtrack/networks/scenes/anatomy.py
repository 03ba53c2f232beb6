"""Slices through a body: organs that taper and end, tubes that do not, and neighbours of the same grey."""

from __future__ import annotations

import math

import numpy as np

from napari_contourtrack.networks.scenes.canvas import Scene, length_of, sampled, turned, warped_positions
from napari_contourtrack.networks.scenes.chance import Shape, log_uniform, rough_noise, sign, smooth_noise, wandering


class Body:
    """Paints tissues into a scene whose slices lie `step` pixels apart."""

    def __init__(self, rng: np.random.Generator, shape: Shape, step: float, channels: int = 1) -> None:
        self.scene = Scene.blank(shape, channels, slices=True, thickness=rng.choice([0.1, 0.6, 1.0]))
        self.scene.step = step
        self._rng, self._step, self._side = rng, step, shape[1]
        self._colours: list[np.ndarray] = []
        self._skew = log_uniform(rng, 0.7, 2.5)  # above 1, a few tissues are far brighter than the rest
        self._texture = log_uniform(rng, 0.01, 0.06)
        self._grains = [self._noise(length) for length in (1.3, 2.5, 5, 10)]
        length = self._side * rng.uniform(0.15, 0.4)
        self._positions = warped_positions(rng, shape, length * rng.uniform(0.03, 0.16), length, length / step)

    def tissues(self) -> None:
        """Fill the scene with regions, folded sheets and specks."""
        rng, scene = self._rng, self.scene
        scene.tint(1.0, self._looks())
        for _ in range(rng.integers(3, 7)):
            length = self._side * log_uniform(rng, 0.04, 0.25)
            field = length * (self._noise(length) - rng.uniform(-0.1, 1))
            if rng.random() < 0.4:
                field = length * rng.uniform(0.08, 0.35) - np.abs(field)
            scene.tint(scene.cover(field, log_uniform(rng, 1, 4)), self._looks())

    def organ(self, label: int, radius: float, spread: float) -> None:
        """Add one, about `spread` of the frame from its middle. Its core may take `label` + 1."""
        rng, scene = self._rng, self.scene
        shape, looks = self._solid(radius, spread), self._looks()
        if rng.random() < 0.35:  # a capsule, or a layer of fat, which need not go all the way round
            width = log_uniform(rng, 0.7, 1 + radius / 6) * (1 + rng.uniform(0, 1.5) * self._noise(radius))
            scene.paint(shape + width, self._colour(), 0)
        if rng.random() < 0.4:  # vessels
            length = log_uniform(rng, 1.3, 2 + radius / 10)
            vessels = length * (self._noise(length, stretch=rng.uniform(1, 3)) - rng.uniform(1.2, 2.2))
            looks = looks + rng.uniform(0.3, 1) * scene.cover(vessels, 1.5) * (self._colour() - looks)
        scene.paint(shape, looks, label, softness=1 if rng.random() < 0.7 else log_uniform(rng, 1, 1 + radius / 3))
        if rng.random() < 0.15:
            core = shape - radius * rng.uniform(0.2, 0.6) * (1 + rng.uniform(0, 0.5) * self._noise(radius / 2))
            scene.paint(np.minimum(core, shape), self._looks(), label + (rng.random() < 0.3), rng.uniform(1, 3))

    def lesion(self, label: int, radius: float) -> None:
        """A ragged change of whatever tissue is there, with lobes that may look nothing like each other."""
        rng, scene = self._rng, self.scene
        shape = self._solid(radius, 0.08) + radius * rng.uniform(0.03, 0.2) * self._noise(
            radius * rng.uniform(0.25, 0.6)
        )
        change = (
            sign(rng) * rng.uniform(0.12, 0.5) * (1 + rng.uniform(0.1, 0.4) * self._noise(radius * rng.uniform(0.2, 1)))
        )
        under = scene.image + rng.uniform(0.3, 1) * (scene.image.mean() - scene.image)
        scene.paint(shape, under + change, label, softness=log_uniform(rng, 1, 1 + radius / 2))
        if rng.random() < 0.35:
            core = shape - radius * rng.uniform(0.2, 0.6) + radius * 0.2 * self._noise(radius / 2)
            scene.tint(scene.cover(np.minimum(core, shape - 2), 3), self._looks())

    def intruders(self) -> None:
        """Tissues that push in from one side, over whatever is there, and further with each slice from the middle."""
        rng, (frames, side) = self._rng, self.scene.shape[:2]
        depth = np.linspace(-1, 1, frames, dtype=np.float32)[:, None, None] - rng.uniform(-0.4, 0.4)
        inward, _ = turned(self._positions[0] - side / 2, self._positions[1] - side / 2, rng.uniform(0, 2 * math.pi))
        front = inward + side * (
            rng.uniform(0.1, 0.5) * np.abs(depth + rng.normal(0, 0.3) * depth**2) - rng.uniform(0.1, 0.35)
        )
        for _ in range(rng.integers(2, 5)):
            length = side * log_uniform(rng, 0.06, 0.2)
            self.scene.paint(front + length * (self._noise(length) - rng.uniform(0, 0.7)), self._looks(), 0)
            front = np.minimum(front, 0)

    def wall(self) -> None:
        """Skin, with air beyond it."""
        inside = self._solid(self._side * self._rng.uniform(0.45, 0.8), 0.1, rough=False)
        self.scene.paint(self._rng.uniform(2, 7) - inside, self._looks(), 0)
        self.scene.paint(-inside, self._rng.uniform(0, 0.05), 0)

    def _solid(self, radius: float, spread: float, rough: bool = True) -> np.ndarray:
        rng, frames = self._rng, self.scene.shape[0]
        depth = (np.arange(frames, dtype=np.float32)[:, None, None] - rng.uniform(0.15, 0.85) * frames) * self._step
        duration, lean = radius * rng.uniform(1, 3) / self._step, log_uniform(rng, 0.05, 0.6)
        offsets = [
            at
            - self._side * (0.5 + spread * rng.uniform(-1.7, 1.7))
            - lean * (rng.normal() * depth + radius / 2 * wandering(rng, frames, duration))
            for at in self._positions
        ]
        along, across = turned(offsets[0], offsets[1], rng.uniform(0, math.pi) + 0.2 * wandering(rng, frames, duration))
        long = log_uniform(rng, 1, 1.7) * np.exp(0.1 * wandering(rng, frames, duration))
        if rng.random() < 0.3:  # bent like a bean
            across = across + rng.uniform(0, 0.5) / radius * along * along
        if rng.random() < 0.12:  # a tube
            height = rng.uniform(0, 0.25) * (1 + wandering(rng, frames, duration)) ** 2 / 2
        else:
            before, after = (max(radius, self._side / 7) * log_uniform(rng, 0.6, 2.2) for _ in range(2))
            height = np.abs(depth / np.where(depth < 0, before, after)) ** log_uniform(rng, 1.1, 2.8)
        squared = np.square(along / (radius * long)) + np.square(across * (long / radius)) + height.astype(np.float32)
        shape = radius * (1 - np.sqrt(squared))
        if rough:
            shape += radius * log_uniform(rng, 0.03, 0.3) * self._noise(radius * rng.uniform(0.5, 1.3))
        return shape

    def _colour(self) -> np.ndarray:
        rng, channels = self._rng, len(self.scene.image)
        colour = rng.uniform(0.1, 1, (channels, 1, 1, 1)) ** self._skew
        if self._colours and rng.random() < 0.3:
            colour = self._colours[rng.integers(len(self._colours))] + sign(rng) * rng.uniform(0.02, 0.1)
        self._colours.append(colour.astype(np.float32))
        return self._colours[-1]

    def _looks(self) -> np.ndarray:
        return self._colour() + self._grain()

    def _grain(self) -> np.ndarray:
        rng = self._rng
        grains = (self._grains[k][:, :: sign(rng), :: sign(rng)] for k in rng.integers(len(self._grains), size=2))
        return np.add(*(sign(rng) * self._texture * log_uniform(rng, 0.3, 1.6) * grain for grain in grains))

    def _noise(self, length: float, stretch: float = 1.0) -> np.ndarray:
        noise = rough_noise if length > 4 else smooth_noise
        return noise(self._rng, self.scene.shape, length, stretch * length / self._step)


def organs(rng: np.random.Generator) -> Scene:
    side, frames = [(44, 28), (72, 18), (104, 14)][rng.choice(3, p=[0.2, 0.35, 0.45])]
    step = side / frames * log_uniform(rng, 0.3, 1.1)
    return _populated(rng, (frames, side, side), step)


def moving_organs(rng: np.random.Generator) -> Scene:
    """One slice through time, as in breathing, ultrasound or a cloud field."""
    still, shape = _populated(rng, (1, 88, 88), 1), (14, 88, 88)
    length = rng.uniform(15, 50)
    at = warped_positions(rng, shape, length * rng.uniform(0.04, 0.2), length, log_uniform(rng, 2, 10))
    image = np.stack([sampled(channel[0], *at) for channel in still.image])
    image += log_uniform(rng, 0.005, 0.08) * rough_noise(rng, shape, log_uniform(rng, 2, 12), log_uniform(rng, 1, 6))
    return Scene(image, sampled(still.labels[0], *at, nearest=True), slices=False)


def _populated(rng: np.random.Generator, shape: Shape, step: float) -> Scene:
    body, side = Body(rng, shape, step, channels=3 if rng.random() < 0.06 else 1), shape[1]
    body.tissues()
    # Later organs bite into earlier ones, so the large ones come first.
    radii = [side * log_uniform(rng, 0.16, 0.32) for _ in range(rng.integers(1, 3))]
    radii += [side * log_uniform(rng, 0.06, 0.18) for _ in range(rng.integers(3, 8))]
    intruded, diseased = rng.integers(1, 6), rng.random() < 0.3
    for number, radius in enumerate(radii[: 2 if diseased else None]):
        body.organ(2 * number + 1, radius, spread=0.23 if number else 0.08)
        if number + 1 == intruded and intruded < 4:
            body.intruders()
    if diseased:
        body.lesion(2 * len(radii) + 1, side * rng.uniform(0.14, 0.3))
    if rng.random() < 0.25:
        body.wall()
    return body.scene


def ellipse(rows: np.ndarray, columns: np.ndarray, angle: np.ndarray | float, long: float) -> np.ndarray:
    """The distance from the origin, in a measure whose circles are `long` squared times as long as wide."""
    along, across = turned(rows, columns, angle)
    return length_of(along / long, across * long)
