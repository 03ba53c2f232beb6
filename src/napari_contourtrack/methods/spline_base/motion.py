"""The motion model of the B-spline methods: control points move with the image beside them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.cue import Memories
from napari_contourtrack.imaging.affine import IDENTITY, affine_of_flow, moved
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.flow import optical_flow
from napari_contourtrack.methods.spline_base.geometry import depth_in, on_grid
from napari_contourtrack.motion.outlined import OutlinedView
from napari_contourtrack.motion.prediction import FramePair, Prediction
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.lines import read_at

_INSET = 2.0  # samples within the outline at which its flow is read, clear of the background's
_OWN_MOTION = 2.0  # samples by which a point may depart from the whole: more is mostly the background's flow
_LEAST_VISIBLE = 1 / 8  # of the object: if less of it looks like itself, all of it counts


@dataclass(frozen=True, eq=False)
class LastFound:
    """The last frame on which the object was found. `spline` and `velocity` are in frame coordinates."""

    spline: Spline
    view: OutlinedView
    edges: np.ndarray
    velocity: np.ndarray
    memories: Memories


@dataclass(frozen=True, eq=False)
class Motion:
    """From the last frame to the next, in samples.

    Attributes:
        spline: The last one, on the pair's origin.
        flow: From there to the new view, or None if no flow is wanted.
        affine: The part of the flow that moves the object as a whole.
    """

    pair: FramePair
    spline: Spline
    flow: np.ndarray | None
    affine: np.ndarray

    @classmethod
    def still(cls, pair: FramePair, spline: Spline) -> Motion:
        return cls(pair, on_grid(spline, pair.origin), None, IDENTITY)

    def measured(self, alike: np.ndarray) -> Motion:
        """With the flow. Only samples that are `alike` count, so that what has come in front holds nothing back."""
        flow, inside = self.image_flow(), (self.pair.before[..., 3] > 0) & self.pair.view.seen
        enough = np.count_nonzero(inside & alike) > _LEAST_VISIBLE * np.count_nonzero(inside)
        return replace(self, flow=flow, affine=affine_of_flow(flow, inside & alike if enough else inside))

    def image_flow(self) -> np.ndarray:
        if self.flow is not None:
            return self.flow
        return optical_flow(self.pair.before[..., 0] + 0.5, self.pair.planes[0] + 0.5, coarse=True)

    @property
    def grid(self) -> Grid:
        return self.pair.view.grid

    @property
    def velocity(self) -> np.ndarray:
        """Of the object against the field, in pixels."""
        centre = self.spline.points.mean(axis=0, keepdims=True)
        return (self.pair.lead + (moved(centre, self.affine) - centre)[0]) * self.grid.step

    def expected(self) -> Spline:
        return self.spline.through(self.carried(self.spline, self.spline.points))

    def prediction(self, expected: Spline, flow: np.ndarray | None = None) -> Prediction:
        """For the cues. `flow` stands in where none was measured."""
        forward = next(
            each for each in (self.flow, flow, np.zeros((*self.grid.shape, 2), np.float32)) if each is not None
        )
        return Prediction.by_flow(self.pair, -forward, depth_in(expected, self.grid.shape))

    def carried(self, spline: Spline, curves: np.ndarray) -> np.ndarray:
        """Control points, of `spline`'s rings or of many such, moved with the image beside them."""
        if self.flow is None:
            return curves
        basis = spline.basis(1)
        places = basis.positions(curves)
        shifts = read_at(self.flow, places - _INSET * spline.closed * basis.normals(curves))
        whole = moved(places, self.affine) - places
        own = shifts - whole
        return curves + whole + own / np.sqrt(1 + np.square(own).sum(axis=-1, keepdims=True) / _OWN_MOTION**2)
