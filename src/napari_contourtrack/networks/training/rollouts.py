"""The step network learns on its own rollouts, so that it meets its own mistakes and learns to recover."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.place import Place, extent
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.step import Last, StepInputs
from napari_contourtrack.networks.training.mistakes import displaced, leaked
from napari_contourtrack.networks.training.targets import LEAST_AREA, Target

_LOST = 0.25  # the IoU below which the truth no longer follows from what the network is shown
_EASY, _EASY_DROPPED = 0.93, 0.2  # an IoU that teaches little, and the chance that such a rollout stops
_DISPLACED = 0.1  # the share of outlines that are spoilt in this way before they are handed back
_LEAKED = {True: 0.22, False: 0.1}  # and in this, in slices and through time
_LONGEST_SPAN = 10


class Rollout:
    """One object, followed from a keyframe through `frames`."""

    def __init__(self, target: Target, start: int, frames: range, end: int | None, rng: np.random.Generator) -> None:
        self._target, self._frames, self._rng = target, frames, rng
        self._pixels = Grid(0, 0, 1, target.cover.shape[1:])
        goal = self._keyframe(end) if end is not None and target.areas[end] else None
        self._inputs = StepInputs(self._keyframe(start), goal, end, target.slices if rng.random() < 0.8 else None)
        self._last = self._inputs.first
        self._planes = self._last.planes

    def ask(self, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inputs, the true cover, and which samples lie within the frame."""
        index, rng, shift = self._frames[0], self._rng, np.zeros(2)
        frame, truth = Frame.of(self._target.image[index], index), self._target.cover[index]
        if not self._target.slices and (truth > 0.5).any() and rng.random() < 0.6:  # as momentum would foresee
            moved = Place.of(truth > 0.5, self._pixels).centre - self._last.place.centre
            shift = moved * rng.uniform(0, 1) + rng.normal(0, 0.5 * np.abs(moved).mean() + 0.1, 2)
        self._planes, inputs = self._inputs.of(self._last, frame, shift, side)
        return inputs, Field(self._pixels, truth).on(self._planes.grid), frame.covers(self._planes.grid)

    def answer(self, log_odds: np.ndarray, overlap: float) -> bool:
        """Take in the network's answer and its IoU, and say whether there is more to ask."""
        self._frames, grid = self._frames[1:], self._planes.grid
        rng = self._rng
        if not self._frames or overlap < _LOST or (overlap > _EASY and rng.random() < _EASY_DROPPED):
            return False
        # In tracking, other cues make the log-odds firmer or softer than the network's own, and add their mistakes.
        if rng.random() < _DISPLACED and (log_odds > 0).any():
            log_odds = displaced(log_odds, rng)
        elif rng.random() < _LEAKED[self._target.slices]:
            log_odds = leaked(log_odds, np.ascontiguousarray(self._planes.values[..., 0]), rng)
        if not (log_odds > 0).any():
            return False
        found = Field(grid, np.float32(log_uniform(rng, 0.6, 4)) * log_odds)
        self._last = Last(self._planes, found, Place.of(log_odds > 0, grid), extent(log_odds, grid))
        return True

    def _keyframe(self, index: int) -> Keyframe:
        return Keyframe(Frame.of(self._target.image[index], index), Outline.from_mask(self._target.cover[index] > 0.5))


def rollouts(targets: Iterator[Target], rng: np.random.Generator) -> Iterator[Rollout]:
    for target in targets:
        areas, count, bounded = target.areas, len(target.cover), rng.random() < 0.25
        # People tend to draw a solid where it is widest.
        least = max(
            LEAST_AREA, areas.max() * (rng.choice([0.97, 0.9, 0.5, 0.1]) if target.slices and not bounded else 0.1)
        )
        start = int(rng.choice(np.flatnonzero(areas >= least)))
        for frames in range(start + 1, count), range(start - 1, -1, -1):
            if bounded and len(frames) > 1:
                length = int(rng.integers(1, min(len(frames), _LONGEST_SPAN)))
                yield Rollout(target, start, frames[:length], frames[length], rng)
            elif frames:
                yield Rollout(target, start, frames, None, rng)
