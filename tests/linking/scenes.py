"""Discs on a noisy ground. A scene is {object: {frame: (row, column, radius)}}."""

import numpy as np
from scipy.ndimage import gaussian_filter


def walk(start, frames, step=(0, 1), radius=7):
    return {t: (start[0] + k * step[0], start[1] + k * step[1], radius) for k, t in enumerate(frames)}


def filmed(scene, frames, shape=(72, 96)):
    rows, columns = np.indices(shape)
    truth, nearest = np.zeros((frames, *shape), np.int32), np.ones((frames, *shape))
    for obj, places in scene.items():
        for frame, (row, column, radius) in places.items():
            away = np.hypot(rows - row, columns - column) / radius
            truth[frame][away < nearest[frame]] = obj
            nearest[frame] = np.minimum(nearest[frame], away)
    light = (truth > 0) * (130 - 50 * nearest**2)
    return 30 + gaussian_filter(light, (0, 0.8, 0.8)) + np.random.default_rng(0).normal(0, 4, truth.shape), truth


def shuffled(truth):
    rng = np.random.default_rng(1)
    return np.array([truth[0], *(np.append(0, 1 + rng.permutation(truth.max() + 3))[frame] for frame in truth[1:])])


def dividing(frames=12, at=6):
    """Cell 5 divides into 11 and 12 beside two that walk on."""
    return {
        5: walk((22, 30), range(at), (0, 0.5), 8),
        11: walk((22, 26), range(at, frames), (0, -1), 5.7),
        12: walk((22, 40), range(at, frames), (0, 1), 5.7),
        7: walk((54, 20), range(frames)),
        9: walk((50, 76), range(frames), (-1, 0)),
    }


def false_daughter():
    """On frame 4, cell 2 comes into focus beside cell 1, which only steps aside."""
    return filmed(
        {
            1: walk((30, 40), range(4), (0, 0)) | walk((30, 36), range(4, 8), (0, -1), 6.5),
            2: walk((30, 48), range(4, 8), radius=5.5),
        },
        8,
    )


def lineage(result):
    return result.lineage.to_numpy().tolist()


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()
