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
