"""Tubes and lumps that fill the volume, look alike, and are told apart by their membranes alone."""

import numpy as np

from napari_contourtrack.networks.scenes import solids
from napari_contourtrack.networks.scenes.canvas import Scene, sampled, warped_positions
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, smooth_noise


def neurites(rng: np.random.Generator) -> Scene:
    side = int(rng.choice([52, 68]))
    step = log_uniform(rng, 0.9, 1.4) if rng.random() < 0.7 else log_uniform(rng, 1.5, 5)
    shape = min(round(side * rng.uniform(0.7, 1) / step**0.7), 44), side, side
    size, typical = np.array([shape[0] * step, side, side]), rng.uniform(4, 8)
    scene = Scene.blank(shape, 1, slices=True)
    scene.step = step

    # Each voxel goes to the neurite with the best claim. The membrane lies where the runner-up comes close.
    best, second = np.full((2, *shape), -2 * typical, np.float32)
    count = int(np.clip(0.45 * (side / typical) ** 2, 20, 50))
    for label in range(1, count + 1):
        radius = typical * log_uniform(rng, 0.45, 1.4)
        if rng.random() < 0.2:
            solid = solids.bean(rng, 1.5 * radius)
        else:
            solid = solids.tree(rng, radius, size.max() * rng.uniform(0.7, 1.4), forks=int(rng.random() < 0.25))
        heading = solids.near_upright(rng, 0.4) if rng.random() < 0.5 else solids.any_rotation(rng)
        heading = heading * [1, 1, log_uniform(rng, 1, 1.8)]
        solid = solid.placed(heading, size * rng.random(3) - heading @ rng.choice(solid.centres))
        claim = solid.depth(shape, step, reach=2 * typical)
        np.maximum(second, np.minimum(best, claim), out=second)
        scene.labels[claim > best] = label
        np.maximum(best, claim, out=best)

    at = warped_positions(rng, shape, typical * rng.uniform(0.1, 0.3), typical * 1.5, typical * 1.5 / step)
    depth = (best - second) / 1.6
    for frame, rows, columns in zip(range(shape[0]), *at, strict=True):
        depth[frame] = sampled(depth[frame], rows, columns)
        scene.labels[frame] = sampled(scene.labels[frame], rows, columns, nearest=True)

    def noise(length: float) -> np.ndarray:
        return smooth_noise(rng, shape, length, length / step)

    greys = rng.normal(0.72, log_uniform(rng, 0.02, 0.13), count + 1).astype(np.float32)
    grain = log_uniform(rng, 1.2, 3.5)
    scene.image[0] = greys[scene.labels] + log_uniform(rng, 0.02, 0.12) * rough_noise(rng, shape, grain, grain / step)
    for length, rarity in (rng.uniform(2, 3.5), rng.uniform(1.1, 2.2)), (rng.uniform(6, 12), rng.uniform(1, 2.4)):
        organelles = np.minimum(length / 1.5 * (noise(length) - rarity), depth - rng.uniform(1, 2.5))
        scene.image -= rng.uniform(0, 0.45) * scene.cover(organelles)
    width = log_uniform(rng, 0.7, 1.8) * np.exp(rng.uniform(0.1, 0.4) * noise(8))
    strength = np.clip(rng.uniform(0.6, 1.2) + rng.uniform(0.1, 0.3) * noise(6), 0.15, 1)
    scene.tint(strength * np.clip((width - depth) / rng.uniform(1, 2) + 0.5, 0, 1), rng.uniform(0.05, 0.35))
    if rng.random() < 0.4:  # some people outline within the membrane, and others along its middle
        scene.labels[depth < rng.uniform(0.3, 1) * width] = 0
    return scene
