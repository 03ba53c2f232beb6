"""The cue of the step network, which has learnt on generated scenes how outlines carry on to the next frame."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from napari_contourtrack.imaging.batches import Staged, alone
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.learnt import LearntNetwork
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import Prediction
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import Answer, Network, ask
from napari_contourtrack.networks.step import Last, StepInputs, side_for

_SUREST = 8.0  # log-odds; also those beyond the crop
_SLOPE = 2.5  # log-odds per sample of an outline's signed distance: about that of the network's own answers


@dataclass(frozen=True, eq=False)
class NetworkMemory:
    """`planes` and `answer` are of the last frame that was scored, and `last` of the last that held the object."""

    last: Last
    planes: Field
    answer: Answer | None = None


class NetworkCue:
    """See `StepInputs` for the arguments. `members` is how many mirror images are averaged where it is in doubt."""

    def __init__(
        self,
        start: Keyframe,
        goal: Keyframe | None,
        end: int | None,
        slices: bool | None,
        members: int,
        learnt: LearntNetwork | None = None,
    ) -> None:
        self._inputs, self._slices, self._members = StepInputs(start, goal, end, slices), slices, members
        self._network: Network = learnt or STEP
        self._side = side_for(start.window, start.place.size)

    def start(self) -> NetworkMemory:
        return NetworkMemory(self._inputs.first, self._inputs.first.planes)

    def score(self, memory: NetworkMemory, prediction: Prediction) -> tuple[NetworkMemory, np.ndarray]:
        return alone(self.staged(memory, prediction))

    def staged(self, memory: NetworkMemory, prediction: Prediction) -> Staged[tuple[NetworkMemory, np.ndarray]]:
        # In slices a section's middle moves by changing its shape, which is for the network to judge.
        shift = prediction.pair.jump if self._slices else prediction.now.place.centre - memory.last.place.centre
        planes, inputs = yield from self._inputs.staged(memory.last, prediction.pair.frame, shift, self._side)
        answer = yield partial(ask, self._network, inputs, self._members)
        log_odds = Field(planes.grid, np.clip(answer.log_odds, -_SUREST, _SUREST)).on(prediction.now.grid, -_SUREST)
        return NetworkMemory(memory.last, planes, answer), log_odds

    def learn(self, memory: NetworkMemory, found: OutlinedView) -> NetworkMemory:
        if found.window.empty:
            return memory
        slope = np.float32(_SLOPE * found.grid.step / memory.planes.grid.step)
        log_odds = Field(found.grid, slope * found.distance if found.log_odds is None else found.log_odds)
        return replace(memory, last=Last(memory.planes, log_odds, found.place, found.window))
