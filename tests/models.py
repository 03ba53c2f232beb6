"""Models for tests of what surrounds the learning."""

from napari_contourtrack.model.learnt import Learnt, Scores
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.networks.runtime import shipped_weights
from tests.discs import disc


def unlearnt(preset="slices", objects=(1,)):
    """It has the shipped weights, and says that it helped."""
    shapes = dict.fromkeys(objects, (Outline.from_mask(disc((24, 24), 12, 12, 8)),))
    scores = dict.fromkeys(objects, Scores(0.8, 0.9))
    return Learnt(preset, 3, shapes, dict(shipped_weights("step")), {obj: {} for obj in objects}, (0.5, 1.0), scores)
