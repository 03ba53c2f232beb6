"""The cue of the last outline, where the motion has carried it."""

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.cues.cue import Fixed
from napari_contourtrack.imaging.features import blurred
from napari_contourtrack.motion.prediction import Prediction

WIDTH = 0.02  # of the object's size: how exact the carried outline is

_LEAST_SIZE = 20  # samples: on a smaller object it is no more exact than on one of this size
_MISMATCH = 0.05  # the difference between the two frames at which the flow is trusted half as much
_MISMATCH_BLUR = 1.5  # samples
_REACH = 0.2  # of the object's size: the distance from the outline that is worth a unit of doubt
_MOST_OUTSIDE, _MOST_INSIDE = 3.0, 1.5  # such units


@dataclass(frozen=True)
class CarriedCue(Fixed):
    """
    Attributes:
        stiffness: The log-odds on either side of the outline, come what may.
        matching: How much more they are where the two frames match.
        distance: The weight of a doubt that grows with the distance from the outline.
    """

    colours: int
    stiffness: float
    matching: float
    distance: float

    def score(self, memory: None, prediction: Prediction) -> tuple[None, np.ndarray]:
        now, size = prediction.now, prediction.place.size / prediction.now.grid.step
        before = np.moveaxis(prediction.before[..., : self.colours], 2, 0)
        mismatch = blurred(np.square(now.planes[: self.colours] - before).sum(axis=0), _MISMATCH_BLUR)
        firmness = self.stiffness + self.matching / (1 + mismatch / _MISMATCH**2)
        log_odds = firmness * np.tanh(now.distance / (WIDTH * max(size, _LEAST_SIZE)))
        return None, log_odds + self.distance * np.clip(now.distance / (_REACH * size), -_MOST_OUTSIDE, _MOST_INSIDE)
