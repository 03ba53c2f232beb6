"""A cavity within a ring, beside a crescent. It contracts around lumps through time, or tapers through slices."""

import math

import numpy as np

from napari_contourtrack.networks.scenes.anatomy import Body, ellipse
from napari_contourtrack.networks.scenes.canvas import Scene, length_of, warped_positions
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, smooth_noise, wandering

CAVITY, RING, CRESCENT = 1, 2, 3


def heart(rng: np.random.Generator) -> Scene:
    slices, side = rng.random() < 0.45, 88
    frames = int(rng.integers(8, 13) if slices else rng.integers(12, 22))
    shape, widest = (frames, side, side), rng.uniform(10, 22)
    scene = _surroundings(rng, frames, side, slices)
    share = _tapering(rng, frames) if slices else _beating(rng, frames)
    radius, wall = widest * share, widest * rng.uniform(0.18, 0.5)
    # A wall that contracts keeps its area, and so thickens.
    outer = radius + wall if slices else np.sqrt(radius**2 + wall * (2 * widest + wall) * share**0.3)
    duration = rng.uniform(1.5, 4) if slices else rng.uniform(4, 10)

    rows, columns = (
        at - side / 2 - rng.uniform(0, 2.5) * wandering(rng, frames, duration)
        for at in warped_positions(rng, shape, widest * rng.uniform(0.02, 0.1), widest * 1.3, duration)
    )
    away = ellipse(rows, columns, rng.uniform(0, math.pi), log_uniform(rng, 1, 1.2))
    muscle = rng.uniform(0.1, 0.4) + rng.uniform(0, 0.04) * smooth_noise(rng, shape, 4, duration)
    blood = rng.uniform(0.55, 1) + rng.uniform(0.01, 0.09) * rough_noise(rng, shape, rng.uniform(4, 12), 1.5)
    trabeculae = rng.uniform(0.2, 1) * rough_noise(rng, shape, rng.uniform(2, 4), duration)

    def lined(inside: np.ndarray) -> np.ndarray:
        depth = np.maximum(inside, 0) / (widest * rng.uniform(0.05, 0.3))
        return blood + np.clip(trabeculae + rng.uniform(0, 0.6) - depth, 0, 1) * (muscle - blood)

    angle, apart = rng.uniform(0, 2 * math.pi), outer * rng.uniform(0.6, 1.1)
    crescent = outer * rng.uniform(0.8, 1.2) * share ** rng.uniform(0, 0.8) - ellipse(
        rows - apart * math.cos(angle), columns - apart * math.sin(angle), angle, rng.uniform(0.8, 1.05)
    )
    fat = rng.uniform(0, 3) * (0.5 + smooth_noise(rng, shape, widest, 2 * duration))
    scene.tint(scene.cover(np.maximum(crescent + 2, outer - away) + fat), rng.uniform(0.4, 1))
    scene.paint(crescent + rng.uniform(0.7, 2.5), muscle, 0)
    scene.paint(crescent, lined(np.minimum(crescent, away - outer + 2)) * rng.uniform(0.8, 1.05), CRESCENT)
    scene.paint(outer - away, muscle, RING)
    scene.paint(radius - away, lined(radius - away), CAVITY, softness=rng.uniform(1, 2.5))
    for _ in range(rng.integers(0, 5)):
        angle, size = rng.uniform(0, 2 * math.pi), widest * rng.uniform(0.08, 0.26)
        out = radius * rng.uniform(0.55, 0.95) + (1 - share) * size * rng.uniform(0, 1.2)
        lump = size * (1 + (0.5 if slices else 0.12) * wandering(rng, frames, duration)) + trabeculae
        lump -= length_of(rows - out * math.cos(angle), columns - out * math.sin(angle))
        scene.tint(scene.cover(np.minimum(lump, radius + 1 - away), 2) * rng.uniform(0.6, 1), muscle)
    return scene


def _surroundings(rng: np.random.Generator, frames: int, side: int, slices: bool) -> Scene:
    body = Body(rng, (frames, side, side), rng.uniform(3, 7) if slices else rng.uniform(0.05, 0.5))
    body.tissues()
    for _ in range(2):
        body.organ(0, side * rng.uniform(0.08, 0.3), spread=0.35)
    body.scene.labels[:] = 0
    return Scene(body.scene.image, body.scene.labels, slices, body.scene.thickness * slices)


def _beating(rng: np.random.Generator, frames: int) -> np.ndarray:
    phase = np.linspace(0, 1, frames, dtype=np.float32) ** rng.uniform(0.7, 1)
    return (1 - rng.uniform(0.1, 0.55) * np.sin(math.pi * phase) ** 2)[:, None, None]


def _tapering(rng: np.random.Generator, frames: int) -> np.ndarray:
    depth = np.abs(np.linspace(-rng.uniform(0, 0.5), rng.uniform(0.85, 1.05), frames, dtype=np.float32))
    return np.sqrt(np.maximum(1 - depth ** rng.uniform(1.3, 2.6), 1e-3))[:, None, None]
