"""Cells that fill the frame, look alike, and are told apart by their membranes alone."""

import numpy as np

from napari_contourtrack.networks.scenes.anatomy import ellipse
from napari_contourtrack.networks.scenes.canvas import Scene, blurred_frames, warped_positions
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, smooth_noise, wandering


def membranes(rng: np.random.Generator) -> Scene:
    """Serial sections, whose texture is new on every frame, or a sheet of cells through time."""
    slices, frames, side = rng.random() < 0.8, 12, 96
    shape, radius = (frames, side, side), rng.uniform(10, 20)
    duration = log_uniform(rng, 1.3, 5) if slices else log_uniform(rng, 4, 12)
    rows, columns = warped_positions(
        rng, shape, radius * rng.uniform(0.08, 0.25), radius * rng.uniform(0.8, 1.5), duration
    )
    rows += rng.uniform(0, 0.9) * smooth_noise(rng, shape, 6, duration / 2)
    columns += rng.uniform(0, 0.9) * smooth_noise(rng, shape, 6, duration / 2)

    # Each pixel goes to the cell with the best claim. The membrane lies where the runner-up comes close.
    best, second = np.full((2, *shape), -1e3, np.float32)
    scene, restless = Scene.blank(shape, 1, slices), radius * rng.uniform(0.1, 0.45)
    count = int(np.clip(rng.uniform(0.3, 0.5) * (side / radius) ** 2, 10, 28))
    for label in range(1, count + 1):
        down, across = (
            at - rng.uniform(0, side) - restless * wandering(rng, frames, 2 * duration) for at in (rows, columns)
        )
        claim = radius * (rng.normal(0, 0.2) + 0.1 * wandering(rng, frames, 2 * duration))
        claim = claim - ellipse(down, across, rng.uniform(0, np.pi), log_uniform(rng, 1, 1.4))
        second = np.maximum(second, np.minimum(best, claim))
        scene.labels[claim > best] = label
        best = np.maximum(best, claim)
    depth = (best - second) / 1.6

    greys = rng.normal(0.75, log_uniform(rng, 0.01, 0.12), count + 1).astype(np.float32)
    grain = rough_noise(rng, shape, log_uniform(rng, 1.2, 3.5), 0.5 if slices else duration)
    scene.image[0] = greys[scene.labels] + log_uniform(rng, 0.03, 0.14) * grain
    _organelles(rng, scene, depth, duration)
    width = log_uniform(rng, 0.6, 1.9) * np.exp(rng.uniform(0.1, 0.45) * smooth_noise(rng, shape, 9, duration / 2))
    strength = np.clip(rng.uniform(0.6, 1.3) + rng.uniform(0.1, 0.35) * smooth_noise(rng, shape, 8, 1), 0.15, 1)
    lines = np.clip(width + 0.5 - depth, 0, 1)
    slanting = np.clip(smooth_noise(rng, shape, 14, 1) - rng.uniform(0.3, 2), 0, 1)  # cut at a shallow angle
    scene.tint(strength * (lines + slanting * (1.3 * blurred_frames(lines, 2.5) - lines)), rng.uniform(0.05, 0.35))
    if rng.random() < 0.6:  # some people outline within the membrane, and others along its middle
        scene.labels[depth < rng.uniform(0.4, 1.1) * width] = 0
    return scene


def _organelles(rng: np.random.Generator, scene: Scene, depth: np.ndarray, duration: float) -> None:
    for length, rarity in (rng.uniform(2, 4), rng.uniform(1.2, 2.2)), (rng.uniform(6, 14), rng.uniform(0.9, 2.4)):
        field = length / 1.5 * (smooth_noise(rng, scene.shape, length, duration * length / 8) - rarity)
        field = np.minimum(field, depth - rng.uniform(1, 3))
        scene.image -= rng.uniform(0, 0.45) * scene.cover(field)
        scene.image -= rng.uniform(0, 0.35) * scene.cover(0.6 - np.abs(field))
