"""Small generated scenes with known truth, for the tests of the engine and the default method."""

import numpy as np
from scipy import ndimage


def texture(shape, seed, blur=1.5):
    """Smooth noise with mean 0 and standard deviation 1."""
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), blur, mode="wrap")
    return noise / noise.std()


def disc(shape, centre, radius):
    rows, columns = np.indices(shape)
    return np.hypot(rows - centre[0], columns - centre[1]) <= radius


def discs(*paths, shape=(72, 120), radius=12, levels=None, wall=None):
    """Textured discs whose centres follow `paths`, later ones in front, and the labels of what is visible.

    A centre of None hides its disc. `wall` is a slice of columns that hides all discs.
    """
    rng = np.random.default_rng(0)
    ground = 70 + 12 * texture(shape, 1)
    skins = [(levels[k] if levels else 170) + 18 * texture(shape, 2 + k) for k in range(len(paths))]
    stack, truth = [], []
    for centres in zip(*paths, strict=True):
        image, labels = ground.copy(), np.zeros(shape, np.uint8)
        for obj, (centre, skin) in enumerate(zip(centres, skins, strict=True), 1):
            if centre is not None:
                mask = disc(shape, centre, radius)
                image[mask], labels[mask] = ndimage.shift(skin, centre, order=1, mode="grid-wrap")[mask], obj
        if wall:
            image[:, wall], labels[:, wall] = ground[:, wall] / 3, 0
        stack.append(image + rng.normal(0, 2, shape))
        truth.append(labels)
    return np.clip(stack, 0, 255).astype(np.uint8), np.array(truth)


def line(start, end, frames):
    return list(np.linspace(start, end, frames))


def iou(a, b):
    a, b = np.asarray(a, bool), np.asarray(b, bool)
    return (a & b).sum() / (a | b).sum() if (a | b).any() else 1.0


def mean_iou(labels, truth, obj=1):
    return np.mean([iou(a == obj, b == obj) for a, b in zip(np.asarray(labels), truth, strict=True)])
