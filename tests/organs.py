"""Generated patients whose labels follow a rule that only learning can know, and models made without learning."""

import numpy as np

import napari_contourtrack as ct
from napari_contourtrack.model.learnt import Learnt, Scores
from napari_contourtrack.networks.runtime import shipped_weights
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


def leaning(backwards, forwards, **changes):
    """A model of object 1 whose network is the shipped one, with these log-odds added in each direction."""
    offsets = {1: {"samples.bias": np.repeat(np.float32([[backwards], [forwards]]), 4, axis=1)}}
    shapes = {1: tuple(ct.Outline.from_mask(disc(SHAPE, (20, 20), radius)) for radius in (6, 9))}
    fields = {"weights": shipped_weights("step"), "offsets": offsets, "scores": {1: Scores(0.8, 0.9)}} | changes
    return ct.Model(Learnt("slices", 2, shapes, **fields))
