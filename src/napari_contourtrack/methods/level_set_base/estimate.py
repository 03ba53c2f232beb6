"""From a cloud of level sets to what the engine and the user see."""

from __future__ import annotations

import cv2
import numpy as np

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.band import REACH
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Estimate
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Extras

_SHOWN = 8
_LEAST_SPREAD = 0.7  # in samples: particles that agree are still no surer than the grid
_LOGIT_PER_PROBIT = 1.7
_RIM, _SPREAD_BLUR, _FURTHEST = 1.5, 2.0, 12  # samples: where the scatter is read, smoothed over, and shown
_SHORTEST_FALL = 0.3  # samples: a narrower ridge would pass between them
_FAINT = 1e-4


def mean_of(level_sets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tensordot(weights.astype(np.float32), level_sets, 1)


def estimate_of(grid: Grid, level_sets: np.ndarray, weights: np.ndarray, own: Extras) -> Estimate:
    """The mean contour, as sure as the particles agree."""
    mean = mean_of(level_sets, weights)
    squares = np.zeros((2, mean.size), np.float32)
    _add_squares(level_sets.reshape(len(weights), -1), mean.ravel(), weights.astype(np.float32), squares)
    spread, scatter = np.sqrt(squares).reshape(2, *mean.shape)
    log_odds = _LOGIT_PER_PROBIT * mean / np.hypot(spread, np.float32(_LEAST_SPREAD))
    rim = np.abs(mean) < 1
    extras = Extras(
        particles=outlines_of(grid, level_sets[np.argsort(-weights, kind="stable")[:_SHOWN]]),
        images={"spread": _spread_image(grid, mean, scatter)},
        columns={
            "spread": float(scatter[rim].mean() * grid.step) if rim.any() else np.nan,
            "effective_particles": float(1 / np.square(weights).sum()),
            **own.columns,
        },
        between=own.between,
    )
    return Estimate(Field(grid, log_odds), extras=extras)


def _spread_image(grid: Grid, mean: np.ndarray, scatter: np.ndarray) -> Field:
    """On the outline, the particles' scatter in pixels. To either side it falls by e over each such distance.

    Level sets differ as much far from their contours as on them, so the scatter itself does not say where they run.
    """
    rim = (np.abs(mean) < _RIM).astype(np.float32)
    total, count = (cv2.GaussianBlur(each, (0, 0), _SPREAD_BLUR) for each in (scatter * rim, rim))
    width = (total + _FAINT * total.sum() / max(count.sum(), 1)) / (count + _FAINT)
    away = np.where(np.abs(mean) < REACH - 1, np.abs(mean), np.maximum(np.abs(signed_distance(mean > 0)), REACH - 1))
    image = width * np.exp(-away / np.hypot(width, _SHORTEST_FALL)) * (away < _FURTHEST) * grid.step
    return Field(grid, image.astype(np.float32)).cropped(Window.of_mask(away < _FURTHEST).grown(1))


def outlines_of(grid: Grid, level_sets: np.ndarray) -> tuple[Outline, ...]:
    """The contours of those that have one. They are traced as one tall image, since each call has a high price."""
    box = Window.of_mask(level_sets.max(axis=0) > 0).grown(1) & Window.whole(grid.shape)
    tiles = np.pad(level_sets[:, *box.slices], ((0, 0), (0, 1), (0, 0)), constant_values=-REACH)
    height, grid = tiles.shape[1], grid.cropped(box)
    rings: dict[int, list[np.ndarray]] = {}
    for ring in raster.trace(np.vstack(list(tiles))):
        tile = int(ring[:, 0].mean() + 1) // height
        rings.setdefault(tile, []).append(grid.to_frame(ring - (tile * height, 0)))
    return tuple(Outline(rings[tile]) for tile in sorted(rings))


@kernel
def _add_squares(level_sets: np.ndarray, mean: np.ndarray, weights: np.ndarray, squares: np.ndarray) -> None:
    """The mean squared departure from `mean`: by the particles' weights, and with all alike."""
    weighed, even, share = squares[0], squares[1], np.float32(1 / len(weights))
    for n in range(len(weights)):
        for k in range(len(mean)):
            square = (level_sets[n, k] - mean[k]) * (level_sets[n, k] - mean[k])
            weighed[k] += weights[n] * square
            even[k] += share * square
