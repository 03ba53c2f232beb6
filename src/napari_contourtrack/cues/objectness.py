"""The cue of the click network: what it takes for one whole object, given only a click in the expected middle.

It knows nothing of the last outline, and so does not inherit its leaks.
"""

from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.cues.cue import Fixed
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import Prediction
from napari_contourtrack.networks.click import Prompts, click_inputs, crop_for
from napari_contourtrack.networks.descriptions import CLICK
from napari_contourtrack.networks.runtime import ask

_SIDE = 48
_SUREST = 5.0
_POOR, _GOOD = 0.65, 0.85  # overlaps with the keyframe's outline, at which it has no say, and all
_MARGIN = 0.06  # object sizes: nearer to its outline it only differs in where it would draw the edge


class ObjectnessCue(Fixed):
    """`trust` is from 0 to 1, by how well a click gives back the outline that was drawn on `frame`."""

    def __init__(self, frame: Frame, key: OutlinedView) -> None:
        self.trust = float(np.interp(1 - misfit(_clicked(frame, key) > 0, key.distance > 0), (_POOR, _GOOD), (0, 1)))

    def score(self, memory: None, prediction: Prediction) -> tuple[None, np.ndarray]:
        return None, _clicked(prediction.pair.frame, prediction.now)

    def trimmed(self, log_odds: np.ndarray, prediction: Prediction, share: float) -> tuple[np.ndarray, float]:
        """Other cues' log-odds, lowered `share` of the way to its own where they reach well beyond its outline.

        Also how far the two outlines are apart, as far as it is trusted.
        """
        if not (self.trust and (log_odds > 0).any()):
            return log_odds, 0.0
        now = replace(prediction.now, distance=signed_distance(log_odds > 0))
        _, own = self.score(None, replace(prediction, now=now))
        beyond = np.clip(-signed_distance(own > 0) * now.grid.step / (_MARGIN * prediction.place.size) - 1, 0, 1)
        cut = np.float32(share * self.trust) * beyond * now.seen * np.maximum(log_odds - own, 0)
        return log_odds - cut, self.trust * misfit(own > 0, log_odds > 0)


def _clicked(frame: Frame, view: OutlinedView) -> np.ndarray:
    prompts = Prompts(inside=view.grid.to_frame(np.array([cv2.minMaxLoc(view.distance)[3][::-1]])))
    grid = crop_for(prompts, Field(view.grid, view.distance), _SIDE)
    log_odds = ask(CLICK, click_inputs(frame, prompts, None, grid)).log_odds
    return Field(grid, log_odds.clip(-_SUREST, _SUREST)).on(view.grid, -_SUREST)
