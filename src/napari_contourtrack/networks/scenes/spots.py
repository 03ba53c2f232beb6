"""Things that shine in a dark volume, seen through a blur: stained nuclei, and uptake in PET."""

import numpy as np
from scipy.ndimage import gaussian_filter

from napari_contourtrack.networks.scenes import solids
from napari_contourtrack.networks.scenes.canvas import Scene
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, smooth_noise


def nuclei(rng: np.random.Generator) -> Scene:
    """Some touch, above each other too, and the blur is longest across the slices."""
    radius = log_uniform(rng, 4.5, 11)
    side, step = int(radius * 6), log_uniform(rng, 0.7, 1 + radius / 4)
    shape = int(np.clip(7 * radius / step, 12, 56)), side, side
    size, scene = np.array([shape[0] * step, side, side]), Scene.blank(shape, 1, slices=True)
    scene.step = step
    grain = log_uniform(rng, 1.2, 4)
    texture = 1 + rng.uniform(0.03, 0.3) * rough_noise(rng, shape, grain, grain / step)
    best, centres = np.full(shape, -1.0, np.float32), [size / 2]
    stretch = np.diag([log_uniform(rng, 0.7, 1.7), 1, 1])
    for label in range(1, rng.integers(3, 10)):
        solid = solids.lump(rng, radius * rng.uniform(0.8, 1.1), most_lobes=1)
        depth = solid.placed(stretch @ solids.any_rotation(rng), centres[-1]).depth(shape, step, reach=3)
        claim = np.minimum(depth, (depth - best) / 2 + 0.4)
        scene.paint(claim, log_uniform(rng, 0.3, 1) * texture * (1 - rng.uniform(-0.2, 0.3) * depth / radius), label)
        best = np.maximum(best, depth)
        away = stretch @ solids.any_rotation(rng)[0] * radius * rng.uniform(1.7, 2.9)
        centres.append(centres[rng.integers(label)] + away)
    blur = rng.uniform(0.4, 1.2)
    sharp = gaussian_filter(scene.image[0], (blur * rng.uniform(1, 3.5) / step, blur, blur), truncate=2.5)
    light = np.maximum(sharp, 0) + rng.uniform(0, 0.3) * gaussian_filter(sharp, (6 / step, 3, 3), truncate=2)
    photons = log_uniform(rng, 5, 200)
    scene.image[0] = np.abs(light + np.sqrt((light + 0.02) / photons) * rng.standard_normal(shape, np.float32))
    return scene


def hot_spots(rng: np.random.Generator) -> Scene:
    """The outline comes from the anatomy, so the uptake need not fill it, and is not quite where it is."""
    radius = log_uniform(rng, 3.5, 11)
    side, step = int(radius * 3.5 + 12), log_uniform(rng, 0.55, 1.5)
    shape = min(int(side * 1.1 / step), 60), side, side
    size, scene = np.array([shape[0] * step, side, side]), Scene.blank(shape, 1, slices=True)
    scene.step = step

    def noise(length: float) -> np.ndarray:
        return smooth_noise(rng, shape, length, length / step)

    scene.image[0] = log_uniform(rng, 0.02, 0.3) * np.exp(0.4 * noise(radius))
    for _ in range(rng.poisson(1)):
        other = solids.bean(rng, radius * rng.uniform(0.3, 1)).placed(solids.any_rotation(rng), size * rng.random(3))
        scene.paint(other.depth(shape, step), log_uniform(rng, 0.1, 1), 0)
    solid = solids.lump(rng, radius, most_lobes=2).placed(solids.near_upright(rng, 0.6), size / 2)
    depth = solid.depth(shape, step) + radius * rng.uniform(0.02, 0.1) * noise(radius)
    uptake = np.exp(rng.uniform(0.1, 0.7) * noise(radius * rng.uniform(0.4, 1.2)))
    if rng.random() < 0.5:  # a dead core
        core = depth / radius - rng.uniform(0.2, 0.6) + 0.2 * noise(radius / 1.5)
        uptake *= 1 - rng.uniform(0.5, 1) * np.clip(5 * core, 0, 1)
    scene.tint(scene.cover(depth + rng.uniform(0, 0.9) * noise(1.5 * radius) + rng.uniform(-1, 0.5)), 0.7 * uptake)
    scene.labels[depth > 0] = 1
    blur = rng.uniform(0.6, 1.3)
    counts = scene.image[0] * (1 + rng.uniform(0.05, 0.6) * rng.standard_normal(shape, np.float32))
    scene.image[0] = gaussian_filter(counts, (blur / step, blur, blur), truncate=2.5)
    return scene
