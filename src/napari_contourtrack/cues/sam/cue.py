"""SAM 2's answer as a cue. It follows the object by itself, so a method's errors do not enter its memory."""

from collections.abc import Sequence

import numpy as np

from napari_contourtrack.cues.sam.follower import DETAIL, Follower, Trail
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import Prediction
from napari_contourtrack.networks.sam.crop import SURE


class SamCue:
    def __init__(self, keyframes: Sequence[Keyframe], filmed: bool) -> None:
        self._follower = Follower(keyframes, DETAIL, search=filmed, carry=int(filmed))

    def start(self) -> Trail:
        return self._follower.start()

    def score(self, memory: Trail, prediction: Prediction) -> tuple[Trail, np.ndarray]:
        """Where it has lost the object, it says nothing."""
        trail, grid = self._follower.follow(memory, prediction.pair.frame), prediction.now.grid
        return trail, trail.log_odds.on(grid, -SURE) if trail.log_odds else np.zeros(grid.shape, np.float32)

    def learn(self, memory: Trail, found: OutlinedView) -> Trail:
        return memory
