"""The cue of the example shape that is most like the expected one, at its place and size."""

import numpy as np

from napari_contourtrack.cues.cue import Fixed
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.motion.prediction import Prediction
from napari_contourtrack.priors.shapes import SIDE, Shapes

_COMMON = Grid(-2, -2, 4 / 47, (48, 48))  # in an object's own coordinates, where all shapes are compared
_WIDTH = 0.1  # of the object's size: the distance from the shape's outline that is worth one of log-odds
_SUREST = 2.0


class NearestShapeCue(Fixed):
    def __init__(self, shapes: Shapes) -> None:
        grid = Grid(0, 0, 1, (SIDE, SIDE))
        places = [(Place.of(each > 0, grid), each) for each in shapes.level_sets if each.max() > 0]
        self._distances = [Field(place.relative(grid), each / np.float32(place.size)) for place, each in places]
        self._masks = np.array([distance.on(_COMMON, -1).ravel() > 0 for distance in self._distances])

    def score(self, memory: None, prediction: Prediction) -> tuple[None, np.ndarray]:
        own, nearest = prediction.place.relative(prediction.now.grid), 0
        if not self._distances:
            return None, np.zeros(own.shape, np.float32)
        if len(self._distances) > 1:
            common = Field(own, prediction.now.distance).on(_COMMON, -1).ravel() > 0
            nearest = int((self._masks != common).sum(axis=1).argmin())
        return None, np.clip(self._distances[nearest].on(own) / _WIDTH, -_SUREST, _SUREST)
