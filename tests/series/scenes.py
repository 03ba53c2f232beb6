"""Generated volumes through time, with their truth."""

import numpy as np
from scipy import ndimage


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())


def nucleus(times=6, slices=14, size=48, drift=1.2, growth=0.0, seed=0):
    """A textured ball, half as many slices deep as pixels wide, that drifts by `drift` slices a time."""
    rng = np.random.default_rng(seed)
    z, y, x = np.ogrid[:slices, :size, :size]
    texture = ndimage.gaussian_filter(rng.standard_normal((slices, size, size)), (0.7, 1.5, 1.5))
    images, truth = [], []
    for t in range(times):
        moved = np.array([drift, 1.0, -0.7]) * t
        depth = 7.5 * (1 + growth * t) - np.sqrt(
            (2.5 * (z - 3.4 - moved[0])) ** 2 + (y - 19 - moved[1]) ** 2 + (x - 27 - moved[2]) ** 2
        )
        inside = 150 + 200 * ndimage.shift(texture, moved, order=1, mode="wrap")
        images.append(25 + inside / (1 + np.exp(-2 * depth)) + rng.normal(0, 6, depth.shape))
        truth.append(depth > 0)
    return np.clip(images, 0, 255).astype(np.uint8), np.array(truth)


def stacked_nuclei(times=5, count=2, pressed=0.9, step=2.0, drift=0.3, noise=8, seed=0):
    """Nuclei that lie on top of each other, `pressed` of their radii apart. A slice is `step` pixels thick."""
    rng, radius = np.random.default_rng(seed), 8
    slices = round((2 * radius * count + 10 + drift * step * times) / step)
    z, y, x = np.ogrid[:slices, :40, :40]
    places = np.column_stack([radius * (1.4 + 2 * pressed * np.arange(count)), rng.uniform(17, 22, (count, 2))])
    lights, sizes = np.append(0, rng.uniform(100, 170, count)), radius * rng.uniform(0.92, 1.08, count)
    images, truth = [], []
    for _ in range(times):
        away = np.array([np.sqrt((step * z - a) ** 2 + (y - b) ** 2 + (x - c) ** 2) for a, b, c in places])
        away /= sizes[:, None, None, None]
        truth.append((away.argmin(axis=0) + 1) * (away.min(axis=0) < 1))
        blurred = ndimage.gaussian_filter(lights[truth[-1]], (1.6 / step, 0.8, 0.8))
        images.append(25 + blurred + rng.normal(0, noise, blurred.shape))
        places += np.array([drift * step, 0.6, -0.4]) + rng.normal(0, 0.3, places.shape) * (0.3, 1, 1)
    return np.clip(images, 0, 255).astype(np.uint8), np.array(truth)
