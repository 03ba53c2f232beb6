"""Carry the last frame's outline onto the next frame by optical flow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.cues.flow import optical_flow, pulled
from napari_contourtrack.methods.adaptive.course import Whole
from napari_contourtrack.methods.adaptive.grids import working_grid
from napari_contourtrack.methods.adaptive.looks import Looks
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.place import Place, extent

_MOMENTUM = 0.6  # the share of the last velocity by which the grid moves before the flow is measured


@dataclass(frozen=True, eq=False)
class Sight:
    """One frame on a working grid: its looks, where it was observed, and the object's signed distance in samples."""

    grid: Grid
    planes: np.ndarray
    seen: np.ndarray
    distance: np.ndarray


@dataclass(frozen=True, eq=False)
class Prediction:
    """The new frame, with the distance that the flow has carried onto it.

    Attributes:
        before: The first three planes of the frame before, carried likewise, with channels last.
        flow: Where each sample was on the frame before, as an offset in samples.
        own: The object's typical offset.
    """

    sight: Sight
    before: np.ndarray
    flow: np.ndarray
    own: np.ndarray
    place: Place
    whole: Whole


def predict(last: Sight, whole: Whole, frame: Frame, looks: Looks, detail: int) -> Prediction:
    window, size = extent(last.distance, last.grid), whole.place.size * whole.visible**0.5
    if whole.hidden or window.empty:
        window, size = window | whole.window, whole.place.size
    behind = working_grid(window, size, detail, last.grid)
    ahead = np.rint(_MOMENTUM * whole.velocity / behind.step)
    grid = behind.shifted(*ahead * behind.step)

    view = frame.view(grid)
    planes = looks.planes(view)
    old = Field(last.grid, np.dstack([*last.planes[:3], last.distance * (last.grid.step / grid.step)])).on(behind)
    missing = frame.covers(grid) & ~view.seen
    if missing.any():  # what was there before stands in, so that the flow finds nothing to follow
        planes[:3, missing] = old[missing, :3].T
    flow = optical_flow(planes[0] + 0.5, old[..., 0] + 0.5, coarse=True)
    carried = pulled(old, flow)
    flow -= ahead.astype(np.float32)

    distance = np.ascontiguousarray(carried[..., 3])
    inside = distance > 0
    samples = np.flatnonzero(inside & view.seen)
    own = -whole.velocity / grid.step
    if len(samples):
        own = np.median(flow.reshape(-1, 2)[samples[:: len(samples) // 300 + 1]], axis=0)
    whole = whole.coasted(-own * grid.step, frame.shape)
    place = Place.of(inside, grid).towards(whole.place, whole.hidden) if inside.any() else whole.place
    return Prediction(Sight(grid, planes, view.seen, distance), carried[..., :3], flow, own, place, whole)
