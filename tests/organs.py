"""Generated patients whose labels follow a rule that only learning can know."""

import numpy as np

from tests.scenes import disc, texture

SHAPE = 44, 48
RADII = 0, 5, 8, 10, 11, 10, 8, 5, 0
WIDEST = 4


def patient(seed):
    """A bright ball. Away from its widest slice the lab also labels a dark rim around it, which grows outwards."""
    rng = np.random.default_rng(seed)
    centre, stack, labels = rng.uniform(20, 24, 2), [], []
    for index, radius in enumerate(RADII):
        ball, whole = disc(SHAPE, centre, radius - 1.6 * abs(index - WIDEST)), disc(SHAPE, centre, radius or -1)
        stack.append(np.select([ball, whole], [200, 30], 100) + 6 * texture(SHAPE, 10 * seed + index))
        labels.append(whole)
    return np.clip(stack, 0, 255).astype(np.uint8), np.array(labels, np.uint8)


def dice(result, truth):
    found = np.asarray(result.labels) > 0
    return 2 * (found & (truth > 0)).sum() / (found.sum() + (truth > 0).sum())
