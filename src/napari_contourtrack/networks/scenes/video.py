"""Filmed figures with swinging limbs, before a moving background, among look-alikes, shadows and occluders."""

import math

import numpy as np

from napari_contourtrack.networks.scenes.canvas import Scene, length_of, sampled, turned, warped_positions
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, wandering


def video(rng: np.random.Generator) -> Scene:
    frames, side = 12, 104
    scene = Scene.blank((frames, side, side), 3 if rng.random() < 0.85 else 1, slices=False)
    rows, columns = warped_positions(rng, scene.shape, log_uniform(rng, 0.2, 2), 30, 5)
    colours = rng.uniform(0.05, 0.9, (7, 1)) + rng.normal(0, log_uniform(rng, 0.03, 0.2), (7, len(scene.image)))
    pan = 0 if rng.random() < 0.35 else log_uniform(rng, 0.3, 5)
    behind = rows - side / 2 + _path(rng, frames, pan), columns - side / 2 + _path(rng, frames, pan)
    scene.image[:] = _pattern(rng, colours[rng.integers(7, size=6)], side, *behind)
    for label in range(1, rng.integers(2, 5)):
        speed = log_uniform(rng, 0.2, 2.5)
        at = [axis - side * rng.normal(0.5, 0.18) - _path(rng, frames, speed) for axis in (rows, columns)]
        _figure(rng, scene, label, colours[rng.integers(7, size=3)], at[0], at[1])
    if rng.random() < 0.3:  # a post or a branch in front
        across, _ = turned(*behind, rng.uniform(0, math.pi))
        post = rng.uniform(1, 7) - np.abs(across - _path(rng, frames, 2))
        scene.paint(post, _pattern(rng, colours[rng.integers(7, size=2)], 48, *behind), 0)
    return scene


def _figure(
    rng: np.random.Generator, scene: Scene, label: int, colours: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    frames, size = len(rows), log_uniform(rng, 7, 17)
    zoom = np.exp(rng.uniform(0, 0.2) * wandering(rng, frames, 10))
    heading = rng.uniform(0, math.pi) + rng.uniform(0, 0.4) * wandering(rng, frames, 8)
    along, across = turned(rows * zoom, columns * zoom, heading)
    half = size * rng.uniform(0.1, 1.2)
    if rng.random() < 0.3:
        shadow = size - length_of(along - size * rng.normal(), 1.5 * (across - size))
        scene.image *= 1 - rng.uniform(0.2, 0.6) * scene.cover(shadow, 3)
    beyond = np.maximum(np.abs(along) - half, 0)
    shape = size - (length_of(beyond, across) if rng.random() < 0.7 else np.maximum(beyond, np.abs(across)))
    scene.paint(shape, _pattern(rng, colours, 48, along, across), label)
    for _ in range(rng.integers(0, 5)):
        swing = rng.uniform(0, 2 * math.pi) + rng.uniform(0, 0.5) * wandering(rng, frames, rng.uniform(2, 6))
        out, aside = turned(along - half * rng.uniform(-1, 1), across, swing)
        limb = size * log_uniform(rng, 0.12, 0.6) - length_of(out - np.clip(out, 0, size * rng.uniform(1, 2.4)), aside)
        scene.paint(limb, _pattern(rng, rng.permutation(colours)[:2], 32, out, aside), label)


def _pattern(
    rng: np.random.Generator, colours: np.ndarray, side: int, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Patches and stripes of these colours, at moving positions."""
    colours, still = colours.astype(np.float32)[..., None, None], (1, side, side)
    picture = np.broadcast_to(colours[0], (colours.shape[1], side, side))
    for colour in colours[1:]:
        patch = rough_noise(rng, still, log_uniform(rng, 3, 40), 1) - rng.uniform(0, 1.2)
        if rng.random() < 0.3:
            down, across = np.indices(still[1:], np.float32)
            stripes = np.sin(turned(down, across, rng.uniform(0, 3))[0] / log_uniform(rng, 1, 20))
            patch = np.minimum(patch + 1, stripes)
        picture = picture + np.clip(patch * log_uniform(rng, 1, 20), 0, 1) * (colour - picture)
    picture = picture * (1 + log_uniform(rng, 0.03, 0.25) * rough_noise(rng, still, log_uniform(rng, 1.5, 12), 1))
    return np.stack([sampled(plane, rows + side / 2, columns + side / 2) for plane in picture])


def _path(rng: np.random.Generator, frames: int, speed: float) -> np.ndarray:
    path = np.cumsum(speed * wandering(rng, frames, 8), axis=0)
    return path - path[frames // 2]
