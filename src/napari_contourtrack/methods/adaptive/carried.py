"""The cue of the last frame's outline, as the flow has carried it."""

import cv2
import numpy as np

from napari_contourtrack.cues.likeness import likeness
from napari_contourtrack.methods.adaptive.looks import blurred
from napari_contourtrack.methods.adaptive.prediction import Prediction
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings

_WIDTH = 0.02  # of the object's size: how exact the carried outline is
_MISMATCH = 0.05  # the difference between the two frames at which the flow is trusted half as much
_SHARP, _SMOOTH = 0.68, 1.2  # in a vote, a pixel's own noisy brightness counts less than the other planes
_FLOOR = 0.005


def carried_odds(guess: Prediction, settings: AdaptiveSettings, colours: int, erosion: float) -> np.ndarray:
    """Firm where the two frames match, and open where a hidden part may come out. `erosion` is in object sizes."""
    sight, whole = guess.sight, guess.whole
    size = guess.place.size / sight.grid.step
    distance = sight.distance - erosion * size
    if whole.hidden:
        distance = np.maximum(distance, -size)
        distance += whole.hidden * np.maximum(np.minimum(whole.reach(sight.grid), -_WIDTH * size) - distance, 0)

    mismatch = np.square(sight.planes[:colours] - np.moveaxis(guess.before[..., :colours], 2, 0)).sum(axis=0)
    firmness = settings.stiffness + settings.flow_weight / (1 + blurred(mismatch, 1.5) / _MISMATCH**2)
    log_odds = firmness * np.tanh(distance / (_WIDTH * max(size, 20)))
    log_odds += settings.distance_weight * np.clip(5 * distance / size, -3, 1.5)
    if settings.likeness_weight:
        scale = np.array([_SHARP, _SMOOTH, _SMOOTH], np.float32)
        voters = np.dstack([guess.before * scale, np.sign(distance)])
        log_odds += settings.likeness_weight * likeness(cv2.merge(list(sight.planes[:3])) * scale, voters, 2, _FLOOR)
    return log_odds
