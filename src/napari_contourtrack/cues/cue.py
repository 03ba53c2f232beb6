"""What a cue is, and the weighed sum of several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import Prediction

Memory = TypeVar("Memory")
Memories = Mapping[str, Any]


class Cue(Protocol[Memory]):
    """Is made from a span's `Examples`, and never changes. What it learns on the way is its memory: plain data."""

    def start(self) -> Memory:
        """The memory on the keyframe."""

    def score(self, memory: Memory, prediction: Prediction) -> tuple[Memory, np.ndarray]:
        """The memory with what it has seen of the new frame, and the log-odds that each sample is the object's."""

    def learn(self, memory: Memory, found: OutlinedView) -> Memory:
        """Take in the outline that the method has settled on, on the view that was last scored."""


class Fixed:
    """The base of a cue that learns nothing on the way."""

    def start(self) -> None:
        return None

    def learn(self, memory: None, found: OutlinedView) -> None:
        return None


class WeighedCues:
    """Cues by name, each with its weight. They are a cue themselves. Those of weight 0 cost nothing."""

    def __init__(self, **cues: tuple[float, Cue[Any] | None]) -> None:
        self._cues = {name: (np.float32(weight), cue) for name, (weight, cue) in cues.items() if weight and cue}

    def start(self) -> Memories:
        return {name: cue.start() for name, (_, cue) in self._cues.items()}

    def score(self, memories: Memories, prediction: Prediction) -> tuple[Memories, np.ndarray]:
        total, after = np.zeros(prediction.now.grid.shape, np.float32), {}
        for name, (weight, cue) in self._cues.items():
            after[name], log_odds = cue.score(memories[name], prediction)
            total += weight * log_odds
        return after, total

    def learn(self, memories: Memories, found: OutlinedView) -> Memories:
        return {name: cue.learn(memories[name], found) for name, (_, cue) in self._cues.items()}
