"""A drawn cloud ends once it has dissipated. Nothing hides cloud tops, so what is found later is another cloud."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.protocol import Estimate, SpanInputs, Tracker
from napari_contourtrack.tracking.domains.domain import Domain, TrackerMaker

_MOST_MISSED = 2  # frames in a row that were observed, and on which the cloud was not found


class DissipatingClouds(Domain):
    def tracker(self, make: TrackerMaker, inputs: SpanInputs, frames: range) -> Tracker[Any]:
        """A later keyframe says that the cloud lasts until there."""
        return make(inputs) if inputs.goal else CloudTracker(make(inputs))


@dataclass(frozen=True, eq=False)
class CloudState:
    method: Any
    missed: int = 0


class CloudTracker:
    def __init__(self, method: Tracker[Any]) -> None:
        self._method = method

    def start(self) -> CloudState:
        return CloudState(self._method.start())

    def step(self, state: CloudState, frame: Frame, rng: np.random.Generator) -> tuple[CloudState, Estimate]:
        method, estimate = self._method.step(state.method, frame, rng)
        if (estimate.log_odds.values > 0).any():
            return CloudState(method), estimate
        view = frame.view(estimate.log_odds.grid)
        observed = view.seen.any() and np.ptp(view.grey[view.seen]) > 0
        missed = state.missed + int(observed)
        return CloudState(method, missed), replace(estimate, ended=estimate.ended or missed >= _MOST_MISSED)

    def concede(self, state: CloudState, kept: Field) -> CloudState:
        return replace(state, method=self._method.concede(state.method, kept))
