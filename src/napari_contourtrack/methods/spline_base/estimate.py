"""From a spline and how unsure it is to what the engine takes."""

import cv2
import numpy as np

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.methods.protocol import CERTAIN, Estimate
from napari_contourtrack.methods.spline_base.geometry import on_frame
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.distance import distance_to

_MOST_SHOWN = 8  # particles
_LOGISTIC = 1.7  # the slope at which the logistic function is nearest to a standard normal's integral
_HALF_WIDTH = 1.0  # of an open curve's band, in samples or pixels, whichever is wider


def found(spline: Spline, grid: Grid, places: np.ndarray, spread: np.ndarray, extras: Extras) -> Estimate:
    """The estimate of a spline in sample coordinates, whose standard deviation at `places` is `spread`."""
    distance = distance_to(spline, grid.shape)
    depth = (
        np.where(raster.fill(spline.rings(), grid.shape), distance, -distance)
        if spline.closed
        else _HALF_WIDTH / min(grid.step, 1) - distance
    )
    log_odds = np.clip(_LOGISTIC * depth / _nearby(places, spread, grid.shape), -CERTAIN, CERTAIN)
    return Estimate(Field(grid, log_odds.astype(np.float32)), on_frame(spline, grid).outline(), extras=extras)


def shown(cloud: Cloud[np.ndarray], layout: Spline, grid: Grid) -> tuple[Outline, ...]:
    """The heaviest particles' outlines. They are control points in samples, divided into rings as `layout`'s are."""
    basis, heaviest = layout.basis(2), np.argsort(-cloud.log_weights, kind="stable")[:_MOST_SHOWN]
    curves = grid.to_frame(basis.positions(cloud.particles[heaviest]))
    return tuple(Outline(basis.split(curve), closed=layout.closed) for curve in curves)


def _nearby(places: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """An image of the values at the nearest places, smoothed, and of their mean far from any."""
    block = 4
    totals = np.zeros((shape[0] // block + 1, shape[1] // block + 1, 2), np.float32)
    rows, columns = np.clip(places // block, 0, np.subtract(totals.shape[:2], 1)).astype(int).T
    np.add.at(totals, (rows, columns), np.column_stack([values, np.ones(len(values))]))
    totals = cv2.GaussianBlur(totals, (0, 0), 1.0) + np.float32(1e-3) * np.array([values.mean(), 1], np.float32)
    return cv2.resize(totals[..., 0] / totals[..., 1], None, fx=block, fy=block)[: shape[0], : shape[1]]
