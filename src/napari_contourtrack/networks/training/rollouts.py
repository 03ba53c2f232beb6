"""The step network learns on its own rollouts, so that it meets its own mistakes and learns to recover."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import Place, extent
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.step import Last, StepInputs
from napari_contourtrack.networks.training.mistakes import displaced, leaked
from napari_contourtrack.networks.training.targets import LEAST_AREA

_LOST = 0.25  # the IoU below which the truth no longer follows from what the network is shown
_EASY, _EASY_DROPPED = 0.93, 0.2  # an IoU that teaches little, and the chance that such a rollout stops
_DISPLACED = 0.1  # the share of outlines that are spoilt in this way before they are handed back
_LEAKED = {True: 0.22, False: 0.1}  # and in this, in slices and through time
_LONGEST_SPAN = 10


class Vanished(Exception):
    """Varying a thin object has left nothing of it on the keyframe."""


class Outlined(Protocol):
    """An object and its frames. `areas` is NaN on a frame that is not labelled."""

    @property
    def obj(self) -> int: ...

    @property
    def slices(self) -> bool: ...

    @property
    def areas(self) -> np.ndarray: ...

    def frame(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """The image, and the share of each pixel that is the object's."""


class Rollout:
    """One object, followed from a keyframe through `frames`."""

    def __init__(self, target: Outlined, start: int, frames: range, end: int | None, rng: np.random.Generator) -> None:
        self._target, self._frames, self._rng = target, frames, rng
        self.obj, self.forwards = target.obj, frames.step > 0
        key, goal = self._keyframe(start), None if end is None else self._keyframe(end)
        if key is None:
            raise Vanished
        self._pixels = Grid(0, 0, 1, key.frame.shape)
        self._inputs = StepInputs(key, goal, end, target.slices if rng.random() < 0.8 else None)
        self._last = self._inputs.first
        self._planes = self._last.planes

    def ask(self, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The inputs, the true cover, and which samples count: those within a frame that is labelled."""
        index, rng, shift = self._frames[0], self._rng, np.zeros(2)
        image, truth = self._target.frame(index)
        frame = Frame.of(image, index)
        if not self._target.slices and (truth > 0.5).any() and rng.random() < 0.6:  # as momentum would foresee
            moved = Place.of(truth > 0.5, self._pixels).centre - self._last.place.centre
            shift = moved * rng.uniform(0, 1) + rng.normal(0, 0.5 * np.abs(moved).mean() + 0.1, 2)
        self._planes, inputs = self._inputs.of(self._last, frame, shift, side)
        counted = frame.covers(self._planes.grid) & np.isfinite(self._target.areas[index])
        return inputs, Field(self._pixels, truth).on(self._planes.grid), counted

    def answer(self, log_odds: np.ndarray, overlap: float) -> bool:
        """Take in the network's answer and its IoU, and say whether there is more to ask."""
        easy = overlap > _EASY and np.isfinite(self._target.areas[self._frames[0]])
        self._frames, grid, rng = self._frames[1:], self._planes.grid, self._rng
        if not self._frames or overlap < _LOST or (easy and rng.random() < _EASY_DROPPED):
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

    def _keyframe(self, index: int) -> Keyframe | None:
        image, cover = self._target.frame(index)
        return Keyframe(Frame.of(image, index), Outline.from_mask(cover > 0.5)) if (cover > 0.5).any() else None


def rollouts(targets: Iterator[Outlined], rng: np.random.Generator) -> Iterator[Rollout]:
    for target in targets:
        areas, count, bounded = np.nan_to_num(target.areas), len(target.areas), rng.random() < 0.25
        # People tend to draw a solid where it is widest.
        least = max(
            LEAST_AREA, areas.max() * (rng.choice([0.97, 0.9, 0.5, 0.1]) if target.slices and not bounded else 0.1)
        )
        start = int(rng.choice(np.flatnonzero(areas >= least)))
        for frames in range(start + 1, count), range(start - 1, -1, -1):
            end = None
            if bounded and len(frames) > 1:
                length = int(rng.integers(1, min(len(frames), _LONGEST_SPAN)))
                frames, end = frames[:length], frames[length] if np.isfinite(target.areas[frames[length]]) else None
            if len(labelled := np.flatnonzero(np.isfinite(target.areas[frames]))):
                with suppress(Vanished):
                    yield Rollout(target, start, frames[: labelled[-1] + 1], end, rng)
