"""From a cloud of level sets to what the engine and the user see."""

from __future__ import annotations

import numpy as np

from napari_contourtrack.levelset.band import REACH
from napari_contourtrack.methods.protocol import Estimate
from napari_contourtrack.model import raster
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Extras
from napari_contourtrack.model.window import Window

_SHOWN = 8
_LEAST_SPREAD = 0.7  # in samples: particles that agree are still no surer than the grid
_LOGIT_PER_PROBIT = 1.7


def mean_of(level_sets: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.tensordot(weights.astype(np.float32), level_sets, 1)


def estimate_of(grid: Grid, level_sets: np.ndarray, weights: np.ndarray, own: Extras) -> Estimate:
    """The mean contour, as sure as the particles agree. The spread is their standard deviation, in pixels."""
    mean = mean_of(level_sets, weights)
    spread = np.sqrt(mean_of(np.square(level_sets - mean), weights))
    log_odds = _LOGIT_PER_PROBIT * mean / np.hypot(spread, np.float32(_LEAST_SPREAD))
    box = Window.of_mask(np.abs(mean) < REACH - 0.01)
    rim = np.abs(mean) < 1
    extras = Extras(
        particles=outlines_of(grid, level_sets[np.argsort(-weights, kind="stable")[:_SHOWN]]),
        images={"spread": Field(grid, spread * np.float32(grid.step)).cropped(box.grown(1))},
        columns={
            "spread": float(spread[rim].mean() * grid.step) if rim.any() else np.nan,
            "effective_particles": float(1 / np.square(weights).sum()),
            **own.columns,
        },
        between=own.between,
    )
    return Estimate(Field(grid, log_odds), extras=extras)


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
