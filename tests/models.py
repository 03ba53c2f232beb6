"""Models for tests of what surrounds the learning."""

import numpy as np

import napari_contourtrack as ct
from napari_contourtrack.model.learnt import Learnt, Scores
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import shipped_weights
from tests.discs import disc


def unlearnt(preset="slices", objects=(1,)):
    """It has the shipped weights, and says that it helped."""
    shapes = dict.fromkeys(objects, (Outline.from_mask(disc((24, 24), 12, 12, 8)),))
    scores = dict.fromkeys(objects, Scores(0.8, 0.9))
    return Learnt(preset, 3, shapes, dict(shipped_weights(STEP)), {obj: {} for obj in objects}, (0.5, 1.0), scores)


def leaning(backwards, forwards, **changes):
    """A model of object 1 whose network is the shipped one, with these log-odds added in each direction."""
    offsets = {1: {"samples.bias": np.repeat(np.float32([[backwards], [forwards]]), 4, axis=1)}}
    shapes = {1: tuple(ct.Outline.from_mask(disc((44, 48), 20, 20, radius)) for radius in (6, 9))}
    fields = {"weights": shipped_weights(STEP), "offsets": offsets, "scores": {1: Scores(0.8, 0.9)}} | changes
    return ct.Model(Learnt("slices", 2, shapes, **fields))


def learn_briefly(monkeypatch):
    for network in "step_network", "block_network", "finders":
        monkeypatch.setattr(f"napari_contourtrack.learning.{network}._MOST_STEPS", 2)
