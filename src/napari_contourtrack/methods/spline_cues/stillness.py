"""The two cues that need a background which stays put. Each is weighed by how well it fits the prediction."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.cues.affine import IDENTITY, affine_of_flow, inverse
from napari_contourtrack.cues.background import Background, motion_mask, stabilised_change
from napari_contourtrack.cues.flow import optical_flow
from napari_contourtrack.methods.spline_common.scout import Scene
from napari_contourtrack.model.field import Grid

_CLEAR = 4  # samples from the outline beyond which all is taken for background
_LEAST_SAMPLES = 20


@dataclass(frozen=True, eq=False)
class Stillness:
    """
    Attributes:
        background: The model, brought onto the new frame's samples.
        foreground: Log-odds that a sample is the object's; 0 where the model cannot tell.
        moving: From 0 to 1, how much an edge here counts; 1 everywhere if motion does not single the object out.
    """

    background: Background
    foreground: np.ndarray
    moving: np.ndarray

    @classmethod
    def of(cls, background: Background, last: Grid, scene: Scene, depth: np.ndarray) -> Stillness:
        sight = scene.sight
        outside, inside = (depth < -_CLEAR) & sight.seen, (depth > 0) & sight.seen
        camera = _camera(scene, outside)
        zoom = scene.origin.step / last.step
        to_last = camera * zoom
        to_last[:, 2] += last.from_frame(np.array([scene.origin.top, scene.origin.left]))
        background = background.resampled(to_last, sight.grid.shape)

        chance = background.foreground(sight.pixels)
        known = np.isfinite(chance) & sight.seen
        hit, false = _mean(chance, inside & known, 0.8), _mean(chance, outside & known, 1.0)
        foreground = np.zeros(depth.shape, np.float32)
        if hit > false:
            hit, false = np.clip([hit, false], 0.02, _HIT).tolist()
            ratio = (hit * chance + (1 - hit) * (1 - chance)) / (false * chance + (1 - false) * (1 - chance))
            foreground = np.where(known, np.log(ratio) * np.float32(max(1 - false / _FALSE, 0)), 0)

        mask = motion_mask(stabilised_change(sight.pixels, scene.before, camera))
        contrast = _mean(mask, (np.abs(depth) < 1.5) & sight.seen, 0) - _mean(mask, outside, 1)
        trust = float(np.clip(_TRUST * (contrast - 0.2), 0, 0.9))
        return cls(background, foreground, 1 - trust * (1 - mask))

_HIT=0.97
_FALSE=0.4
_TRUST=2.0

def learned(background: Background, pixels: np.ndarray, seen: np.ndarray, depth: np.ndarray) -> Background:
    return background.updated(pixels, seen & (depth < -_CLEAR / 2))


def _camera(scene: Scene, outside: np.ndarray) -> np.ndarray:
    """The background's affine map from the new frame's samples to those of `scene.before`."""
    grid, origin = scene.sight.grid, scene.origin
    fixed = IDENTITY.copy()
    fixed[:, 2] = origin.from_frame(np.array([grid.top, grid.left]))
    flow = scene.flow
    if flow is None:
        flow = optical_flow(scene.before.mean(axis=2), scene.sight.pixels.mean(axis=2), coarse=True)
    camera = inverse(affine_of_flow(flow, outside & ~scene.inside))
    # Flow is a guess where the background is plain, so a fixed camera is preferred if it explains as much.
    misfits = [_mean(stabilised_change(scene.sight.pixels, scene.before, m), outside, 0) for m in (fixed, camera)]
    return fixed if misfits[0] <= 1.2 * misfits[1] else camera


def _mean(values: np.ndarray, where: np.ndarray, otherwise: float) -> float:
    return float(values[where].mean()) if np.count_nonzero(where) >= _LEAST_SAMPLES else otherwise
