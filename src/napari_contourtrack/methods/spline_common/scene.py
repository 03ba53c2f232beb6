"""A new frame beside the last, and the motion between them."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.affine import moved
from napari_contourtrack.cues.flow import optical_flow
from napari_contourtrack.methods.spline_common.lens import (
    Sight,
)
from napari_contourtrack.model.field import Grid
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.lines import read_at

_INSET = 2.0  # samples within the outline at which its flow is read, clear of the background's
_OWN_MOTION = 2.0  # samples by which a point may depart from the whole: more is mostly the background's flow


@dataclass(frozen=True, eq=False)
class Scene:
    """A new frame beside the last. Everything but `frame_shape` is in samples.

    Attributes:
        sight: The new frame, on a grid that has moved on with the object.
        colours: The log-odds of being inside, by the keyframe's histograms.
        origin: The sight's grid before it moved. The last frame's `before`, `spline` and `inside` lie on it.
        flow: From `before` to the new frame, or None if no flow is wanted.
        motion: The affine part of the flow on the object.
    """

    sight: Sight
    frame_shape: tuple[int, int]
    colours: np.ndarray
    origin: Grid
    before: np.ndarray
    spline: Spline
    inside: np.ndarray
    flow: np.ndarray | None
    motion: np.ndarray

    def expected(self) -> Spline:
        return self.spline.through(self.carried(self.spline, self.spline.points))

    def carried(self, spline: Spline, curves: np.ndarray) -> np.ndarray:
        """Control points, of `spline`'s rings or of many such, moved with the image beside them."""
        if self.flow is None:
            return curves
        basis = spline.basis(1)
        places = basis.positions(curves)
        shifts = read_at(self.flow, places - _INSET * spline.closed * basis.normals(curves))
        whole = moved(places, self.motion) - places
        own = shifts - whole
        return curves + whole + own / np.sqrt(1 + np.square(own).sum(axis=-1, keepdims=True) / _OWN_MOTION**2)


def flow_between(before: np.ndarray, sight: Sight) -> np.ndarray:
    return optical_flow(_grey(before), _grey(sight.pixels), coarse=True)


def _grey(pixels: np.ndarray) -> np.ndarray:
    return cv2.transform(pixels, np.full((1, pixels.shape[2]), 1 / pixels.shape[2], np.float32))
