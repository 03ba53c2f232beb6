"""The next frame beside the last, and where a method's motion model expects the object. This is what cues score."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_contourtrack.imaging.features import Features
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.flow import pulled
from napari_contourtrack.imaging.frame import Frame, View
from napari_contourtrack.imaging.place import Place
from napari_contourtrack.motion.outlined import OutlinedView

_FLOW_REACH = 0.15  # of the object's size: optical flow follows a smaller jump unaided
_JUMP_MISFIT = 0.6  # a jump is followed if it leaves at most this share of the misfit that there is without it
_MATCH = 0.1  # or at most this share of the variance: a look-alike may have come to lie where the object was
_MOST_FLOW_SAMPLES = 300


@dataclass(frozen=True, eq=False)
class FramePair:
    """Two frames on grids of one shape, so that motion can be measured between them.

    Attributes:
        origin: Where the new view's grid lay on the last frame.
        jump: The part of the way from there that the whole field has jumped, in pixels.
        planes: The new view's `Features`.
        before: The last frame's first three planes and its signed distance, on `origin`, with channels last.
    """

    frame: Frame
    last: OutlinedView
    origin: Grid
    jump: np.ndarray
    view: View
    planes: np.ndarray
    before: np.ndarray

    @classmethod
    def of(cls, last: OutlinedView, frame: Frame, features: Features, origin: Grid, lead: np.ndarray) -> FramePair:
        """Look at `frame` where the object is expected: `lead` pixels on from `origin`."""
        distance = last.distance * np.float32(last.grid.step / origin.step)
        before = Field(last.grid, cv2.merge([*last.planes[:3], distance])).on(origin)
        view, jump = frame.view(origin.shifted(*lead)), np.zeros(2)
        planes = features.of(view)
        if frame.jump is not None and np.hypot(*frame.jump - lead) > _FLOW_REACH * last.place.size:
            # A camera that follows the object shifts the field too, so the object itself has to have gone along.
            for way in (frame.jump, frame.jump + lead):
                there = frame.view(origin.shifted(*way))
                other = features.of(there)
                if _misfit(other, before) < max(_JUMP_MISFIT * _misfit(planes, before), _MATCH * before[..., 0].var()):
                    view, planes, jump = there, other, frame.jump
        if not view.seen.all():  # what was there before stands in for a gap, so that no motion is found in it
            gap = frame.covers(view.grid) & ~view.seen
            planes[:3, gap] = before[gap, :3].T
        return cls(frame, last, origin, jump, view, planes, before)

    @property
    def lead(self) -> np.ndarray:
        """How far the grid has moved against the field, in samples."""
        return (self.view.grid.corner - self.origin.corner - self.jump) / self.origin.step


@dataclass(frozen=True, eq=False)
class Prediction:
    """
    Attributes:
        flow: Where each sample of the new view was on `pair.origin`, as an offset in samples.
        now: The new view, with the outline that is expected.
        before: The last frame's first three planes, carried along by the flow, with channels last.
        place: That of the whole object, hidden parts included.
        progress: From 0 on the span's start to 1 on its far keyframe; always 0 if it has none.
    """

    pair: FramePair
    flow: np.ndarray
    now: OutlinedView
    before: np.ndarray
    place: Place
    progress: float = 0.0

    @classmethod
    def by_flow(cls, pair: FramePair, flow: np.ndarray, distance: np.ndarray | None = None) -> Prediction:
        """The object is expected at `distance`, or else where the flow carries it."""
        carried = pulled(pair.before, flow)
        distance = np.ascontiguousarray(carried[..., 3]) if distance is None else distance
        now = OutlinedView(pair.view, pair.planes, distance)
        return cls(pair, flow, now, carried[..., :3], now.place)

    @cached_property
    def own_flow(self) -> np.ndarray | None:
        """The typical flow on the object; None if none of it is seen."""
        samples = np.flatnonzero((self.now.distance > 0) & self.now.seen)
        if not len(samples):
            return None
        some = np.sort(self.flow.reshape(-1, 2)[samples[:: len(samples) // _MOST_FLOW_SAMPLES + 1]], axis=0)
        return (some[len(some) // 2] + some[(len(some) - 1) // 2]) / 2  # the median, many times faster

    def carried(self, field: Field) -> np.ndarray:
        """A field of the last frame, carried along by the flow."""
        return pulled(field.on(self.pair.origin), self.flow)


def _misfit(planes: np.ndarray, before: np.ndarray) -> float:
    """The mean squared difference in brightness on the object, and as much again on the whole view."""
    squares, inside = np.square(planes[0] - before[..., 0]), before[..., 3] > 0
    return float(squares.mean() + (squares[inside].mean() if inside.any() else 0))
