"""Cells through time: round, rod-shaped or thin-armed, that crawl, grow, touch, bud and divide."""

import math

import numpy as np

from napari_contourtrack.networks.scenes.canvas import (
    Scene,
    blurred_frames,
    length_of,
    sampled,
    turned,
    warped_positions,
)
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, sign, smooth_noise, wandering


def cells(rng: np.random.Generator) -> Scene:
    frames, side = 14, int(rng.choice([64, 96]))
    shape, form = (frames, side, side), rng.choice(["round", "rod", "armed", "budding"], p=[0.25, 0.3, 0.25, 0.2])
    radius = side * (rng.uniform(0.04, 0.08) if form == "rod" else log_uniform(rng, 0.07, 0.17))
    count, duration = int(rng.integers(2, 6 if form == "budding" else 10)), log_uniform(rng, 2, 10)
    radii = radius * np.exp(rng.normal(0, 0.2, count))
    paths = _paths(rng, radii * (1.5 if form in ("rod", "budding") else 1), frames, side)
    rows, columns = warped_positions(rng, shape, radius * log_uniform(rng, 0.02, 0.25), 1.5 * radius + 3, duration)
    texture = log_uniform(rng, 0.03, 0.35) * rough_noise(rng, (1, 64, 64), log_uniform(rng, 1.5, 7), 1)[0]

    scene, variety = Scene.blank(shape, 1, slices=False), log_uniform(rng, 0.03, 0.5)
    best, second = np.full((2, *shape), -1e3, np.float32)
    glow, heading = np.zeros(shape, np.float32), rng.uniform(0, math.pi)
    for number, (size, path) in enumerate(zip(radii.tolist(), paths, strict=True), 1):
        angle = heading + rng.normal(0, 0.6) + rng.uniform(0, 0.5) * wandering(rng, frames, 2 * duration)
        along, across = turned(rows - path[0], columns - path[1], angle)
        light = 1 + sampled(texture, along + rng.uniform(0, 64), across + rng.uniform(0, 64))
        light *= np.exp(variety * (rng.normal() + 0.2 * wandering(rng, frames, duration)))
        for part, apart in _parts(rng, form, along, across, size, duration):
            own = part > best
            second, best = np.maximum(second, np.minimum(best, part)), np.maximum(best, part)
            scene.labels[own & (part > 0)] = number + count * apart
            np.copyto(glow, light, where=own)

    depth = np.minimum(best, (best - second) / 2 + rng.uniform(0, 1.2))
    optics = rng.choice(3, p=[0.3, 0.2, 0.5] if form == "budding" else [0.55, 0.37, 0.08])
    (_fluorescence, _phase_contrast, _walls)[optics](rng, scene, depth, glow, radius)
    scene.image += log_uniform(rng, 0.005, 0.06) * rough_noise(rng, shape, log_uniform(rng, 2, 30), 20)
    return scene


def _parts(
    rng: np.random.Generator, form: str, along: np.ndarray, across: np.ndarray, size: float, duration: float
) -> list[tuple[np.ndarray, bool]]:
    """A cell's shapes, each with whether it has a label of its own.

    What is born on the way keeps its mother's label: the network follows both, and tracking finds the neck.
    """
    time, born = np.linspace(0, 1, len(along), dtype=np.float32)[:, None, None], rng.random() < 0.5
    straight = (
        size * (rng.uniform(0.8, 2.5) if form == "rod" else rng.uniform(0, 0.6)) * (1 + rng.uniform(0, 0.5) * time)
    )
    width = size * (1 + rng.normal(0.05, 0.04 if form == "rod" else 0.12) * time)
    body = width - length_of(np.maximum(np.abs(along) - straight, 0), across)
    if form == "budding":
        age = np.maximum(time - (rng.uniform(0, 0.5) if born else rng.uniform(-0.6, -0.1)), 0)
        bud = size * np.minimum(rng.uniform(0.6, 1.2) * np.sqrt(age), 0.95)
        out = (along - straight - width - rng.uniform(0.6, 1) * bud) / rng.uniform(1, 1.3)
        return [(body, False), (bud - length_of(out, across), not born)]
    if rng.random() < (0.5 if form == "rod" else 0.2):
        age = np.maximum(time - (rng.uniform(-0.1, 0.6) if born else -0.3), 0)
        parted = np.minimum(age * rng.uniform(1.5, 4), 1.05 if form == "rod" else 1.6)
        halves = []
        for side, apart in (1, False), (-1, not born):
            out, aside = turned(side * along, across, rng.normal(0, 0.7) * np.maximum(parted - 0.7, 0) * age)
            nearest = np.clip(out, size * parted, size * parted + straight * (0.8 if form == "rod" else 0.3))
            halves.append((width - length_of(out - nearest, aside), apart))
        return halves if not born and form == "rod" else [(np.maximum(halves[0][0], halves[1][0]), False)]
    return [(np.maximum(body, _arms(rng, along, across, size, duration)) if form == "armed" else body, False)]


def _paths(rng: np.random.Generator, radii: np.ndarray, frames: int, side: int) -> np.ndarray:
    """(cells, 2, frames, 1, 1): random walks of cells that push each other aside."""
    places = side * rng.normal(0.5, rng.uniform(0.08, 0.22), (len(radii), 2))
    speed, packing = radii.mean() * log_uniform(rng, 0.02, 0.35), rng.uniform(0.75, 1.05)
    velocity, path = rng.normal(0, speed, places.shape), []
    for _ in range(frames + 6):
        for _ in range(2):
            apart = places[:, None] - places
            distance = np.linalg.norm(apart, axis=2) + 1e-6
            overlap = np.maximum(packing * (radii[:, None] + radii) - distance, 0)
            places = places + 0.4 * (apart * (overlap / distance)[..., None]).sum(axis=1)
        path.append(places)
        velocity = 0.6 * velocity + rng.normal(0, 0.7 * speed, places.shape)
        places = places + velocity
    return np.moveaxis(np.array(path[-frames:], np.float32), 0, 2)[..., None, None]


def _arms(rng: np.random.Generator, along: np.ndarray, across: np.ndarray, size: float, duration: float) -> np.ndarray:
    arms = []
    for _ in range(rng.integers(1, 4)):
        out, aside = turned(along, across, rng.uniform(0, 2 * math.pi))
        reach = size * np.maximum(rng.uniform(1.3, 3) + 0.5 * wandering(rng, len(along), duration), 0.5)
        nearest = np.clip(out, 0, reach)
        arms.append(1 + size * rng.uniform(0.1, 0.7) * np.square(1 - nearest / reach) - length_of(out - nearest, aside))
    return np.max(arms, axis=0)


def _fluorescence(rng: np.random.Generator, scene: Scene, depth: np.ndarray, glow: np.ndarray, radius: float) -> None:
    thick = np.clip(depth / radius, 0, 1)
    rim = log_uniform(rng, 0.15, 1.3)  # thin edges and arms are faint
    light = scene.cover(depth) * glow * (rim + (1 - rim) * thick)
    if rng.random() < 0.3:  # a nucleus
        light *= 1 + rng.uniform(-0.7, 1.5) * scene.cover(depth - radius * rng.uniform(0.4, 0.7))
    haze = rng.uniform(0, 0.4) * blurred_frames(light, rng.uniform(2, 5))
    scene.image[0] = 0.1 + log_uniform(rng, 0.15, 0.7) * (light + haze)


def _phase_contrast(rng: np.random.Generator, scene: Scene, depth: np.ndarray, glow: np.ndarray, radius: float) -> None:
    density = scene.cover(depth) * glow * np.clip(0.4 + depth / (radius * rng.uniform(0.1, 1)), 0, 1)
    if rng.random() < 0.2:  # interference contrast: a relief lit from one side
        seen = 3 * np.gradient(blurred_frames(density, 1), axis=int(rng.integers(1, 3)))
    else:
        seen = rng.uniform(0.4, 1.1) * blurred_frames(density, rng.uniform(1.5, 5)) * 1.3 - density
    dirt = np.clip(smooth_noise(rng, scene.shape, 2.5, 30) - rng.uniform(2, 4), 0, 1)
    scene.image[0] = 0.5 + rng.uniform(0.2, 0.5) * (seen - dirt)


def _walls(rng: np.random.Generator, scene: Scene, depth: np.ndarray, glow: np.ndarray, radius: float) -> None:
    """Little but a bright or dark rim shows, as with yeast or a membrane stain."""
    width = log_uniform(rng, 0.8, 1 + radius / 6)
    rim = np.exp(-np.minimum(np.square(depth / width + rng.uniform(-0.3, 1)), 20)) * (
        1 + 0.2 * smooth_noise(rng, scene.shape, radius, 8)
    )
    within = scene.cover(depth) * (rng.uniform(0.3, 1.5) * (glow - 1) + rng.normal(0, 0.2))
    scene.image[0] = 0.5 + sign(rng) * rng.uniform(0.15, 0.4) * (rim + within)
