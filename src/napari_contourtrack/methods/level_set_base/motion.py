"""The motion model of the level-set filters: the grid moves on by the velocity, and the flow does the rest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.affine import moved
from napari_contourtrack.imaging.features import Features
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame, View
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.sampling import Sampling
from napari_contourtrack.levelset.band import REACH, redistanced
from napari_contourtrack.levelset.pose import similarity
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import mask_on
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import FramePair, Prediction
from napari_contourtrack.motion.transport import Transport

_MARGIN = 0.3  # as a share of the object's size; at least three bands
_WIDE_MARGIN = 0.5  # where the grid stays behind, and so must hold the motion too
_SCATTER, _WIDEST_SCATTER = 0.15, 0.6  # as shares of the object's size
_LONGEST_COAST = 10  # frames
_LEAST_THICKNESS = 4  # in samples: thinner parts do not survive being moved
_MOST_EXTRA_DETAIL = 1.5  # for their sake
_ANTIALIAS = 1.2  # thirds of a sample
_RIM = 2  # samples of the rim across which flow is smeared
_LEAST_TRUST = 0.02  # every sample inside counts a little


def sampling_for(key: Keyframe, detail: float, carried: bool) -> Sampling:
    thickness = 2 * key.place.size**2 / key.outline.perimeter
    detail = float(np.clip(_LEAST_THICKNESS * key.place.size / thickness, detail, _MOST_EXTRA_DETAIL * detail))
    return Sampling(detail, padding=max((_MARGIN if carried else _WIDE_MARGIN) * detail, 3 * REACH))


def example_of(key: Keyframe, sampling: Sampling) -> Examples:
    """The keyframe as a narrow band. It is filled finer and averaged, so that the contour falls between samples."""
    grid = sampling.grid(key.window, key.place.size)
    third = grid.step / 3
    fine = Grid(grid.top - third, grid.left - third, third, (3 * grid.shape[0], 3 * grid.shape[1]))
    cover = cv2.GaussianBlur(mask_on(key.outline, fine).astype(np.float32), (0, 0), _ANTIALIAS)[1::3, 1::3]
    if not cover.any():  # too thin for the grid
        cover = key.mask_on(grid).astype(np.float32)
    return Examples.outlined([key.frame.view(grid)], redistanced(cover[None] - cover.max() / 2))


@dataclass(frozen=True, eq=False)
class LastSeen:
    """
    Attributes:
        view: With the particles' mean as its distance. Some of that is positive.
        likely: From 0 to 1, where the view is on the object and looks like it too.
        velocity: In pixels per frame.
        missing: For how many frames since then it has not been found.
    """

    view: OutlinedView
    likely: np.ndarray
    velocity: np.ndarray
    missing: int = 0

    @classmethod
    def of(cls, view: OutlinedView, force: np.ndarray | float, velocity: np.ndarray) -> LastSeen:
        likely = np.clip(view.distance / _RIM, 0, 1) * np.clip(1 + force, _LEAST_TRUST, 1).astype(np.float32)
        return cls(view, likely, velocity)

    @property
    def size(self) -> float:
        """√area, in pixels."""
        return self.view.place.size

    def missed(self) -> LastSeen:
        return replace(self, missing=self.missing + 1)


@dataclass(frozen=True, eq=False)
class Motion:
    """From the last frame to the next. The new grid has moved by the velocity; `transport` is the rest of the way.

    Attributes:
        pull: Takes samples of the new grid, before it moved, to samples of the old one.
        size: √area, in samples.
        scatter: The standard deviation of the object's place, in samples, if it has been missing.
    """

    last: LastSeen
    prediction: Prediction
    pull: np.ndarray
    transport: Transport
    size: float
    scatter: float

    @classmethod
    def of(
        cls,
        last: LastSeen,
        frame: Frame,
        features: Features,
        sampling: Sampling,
        smoothing: float | None,
        search: float,
    ) -> Motion:
        """
        Args:
            smoothing: Of the optical flow, as a share of the object's size. With None no motion is estimated.
            search: How fast the search for a missing object widens; 0 for none.
        """
        old, scatter = last.view.grid, min(_SCATTER * search * math.sqrt(last.missing), _WIDEST_SCATTER)
        window = extent(last.view.distance + REACH / 2, old).grown(2 * scatter * last.size)
        origin = sampling.grid(window, last.size)
        pair = FramePair.of(last.view, frame, features, origin, last.velocity * min(last.missing + 1, _LONGEST_COAST))
        pull = similarity(origin.step / old.step, 0.0, np.zeros(2), old.from_frame(origin.corner))
        size, transport = last.size / origin.step, Transport.still(origin.shape)
        if smoothing is not None and not last.missing:
            seen = Field(old, last.view.seen.astype(np.float32)).on(origin, 0) > 0.5
            before = View(origin, pair.before[..., :1] + 0.5, seen)
            after = replace(pair.view, pixels=pair.planes[0, ..., None] + 0.5)
            transport = Transport.between(
                before, after, Field(old, last.likely).on(origin, 0), max(smoothing * size, 1)
            )
        return cls(last, Prediction.by_flow(pair, -transport.arriving()), pull, transport, size, scatter * size)

    @property
    def view(self) -> View:
        return self.prediction.now.view

    @property
    def pose(self) -> np.ndarray:
        """Takes the object from the old grid to the new."""
        return np.vstack([self.transport.affine, (0, 0, 1)]) @ np.linalg.inv(self.pull)

    def arrived(self, level_set: np.ndarray, force: np.ndarray) -> LastSeen:
        old, velocity = self.last.view, self.last.velocity
        if not self.last.missing:
            arrival = self.view.grid.to_frame(moved(old.grid.from_frame(old.place.centre[None]), self.pose[:2])[0])
            velocity = arrival - old.place.centre - self.prediction.pair.jump
        return LastSeen.of(replace(self.prediction.now, distance=level_set), force, velocity)
