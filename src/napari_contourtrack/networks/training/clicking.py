"""The click network learns from a simulated user, who drags a box or clicks, and then clicks on what is wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.networks.click import Prompts, click_inputs, crop_for
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.training.mistakes import displaced, leaked
from napari_contourtrack.networks.training.targets import LEAST_AREA, Target

_BOXED = 0.45  # the share of users who start with a box
_CLICKING = 0.7  # the chance of a further click after an answer; otherwise the answer is only refined
_AFRESH = 0.3  # the chance that a question comes without the last answer, as each call's first does
_SPOILT = 0.2  # and that the last answer is spoilt, as a tracked outline may be
_GOOD, _MOST_ANSWERS = 0.94, 6


class Clicking:
    """One object on one frame."""

    def __init__(self, image: np.ndarray, cover: np.ndarray, rng: np.random.Generator) -> None:
        self._frame, self._truth, self._rng = Frame.of(image), Field(Grid(0, 0, 1, cover.shape), cover), rng
        self._last: Field | None = None
        self._left, self._prompts = int(rng.integers(2, _MOST_ANSWERS + 1)), Prompts()
        points = np.argwhere(cover > 0.5)
        self._length = np.ptp(points, axis=0).max() + 1
        if rng.random() < _BOXED:
            slack = rng.uniform(-0.05, 0.05, (2, 2)) + (rng.random() < 0.25) * rng.uniform(0, 0.15, (2, 2)) * [
                [-1],
                [1],
            ]
            box = np.array([points.min(axis=0), points.max(axis=0)]) + slack * np.ptp(points, axis=0)
            self._prompts = Prompts(np.rint(box).clip(0, np.subtract(cover.shape, 1)))
        else:
            self._click(np.zeros(cover.shape, bool))

    def ask(self, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        prompts, grid = self._prompts, crop_for(self._prompts, self._last, side)
        if prompts.box is None and self._last is None:  # the object's size is not known
            length = max(self._length * log_uniform(self._rng, 1.1, 3.5), 1.3 * max(prompts.window.shape))
            grid = Grid.square(prompts.window, length, side)
        inputs = click_inputs(self._frame, prompts, self._last, grid)
        self._inputs = Field(grid, np.moveaxis(inputs, 0, 2))
        return inputs, self._truth.on(grid), self._frame.covers(grid)

    def answer(self, log_odds: np.ndarray, overlap: float) -> bool:
        rng, self._left = self._rng, self._left - 1
        if not self._left or overlap > _GOOD:
            return False
        if spoilt := rng.random() < _SPOILT and (log_odds > 0).any():
            brightness = np.ascontiguousarray(self._inputs.values[..., 0])
            log_odds = displaced(log_odds, rng) if rng.random() < 0.5 else leaked(log_odds, brightness, rng)
        self._last = Field(self._inputs.grid, np.where(self._frame.covers(self._inputs.grid), log_odds, np.float32(-8)))
        if spoilt or rng.random() < _CLICKING:
            self._click(self._last.on(self._truth.grid, -8) > 0)
            if Window.of_mask(log_odds > 0).empty or (not spoilt and rng.random() < _AFRESH):
                self._last = None
        return True

    def _click(self, found: np.ndarray) -> None:
        """Deep within the largest mistake, though seldom at its very middle."""
        true = self._truth.values > 0.5
        errors = (np.pad(error, 1).view(np.uint8) for error in (true & ~found, found & ~true))
        depths = np.array([cv2.distanceTransform(error, cv2.DIST_L2, 3)[1:-1, 1:-1] for error in errors])
        if depths.any():
            side, *click = self._rng.choice(np.argwhere(depths >= depths.max() * self._rng.choice([1, 0.85, 0.5])))
            name = ("inside", "outside")[side]
            self._prompts = replace(self._prompts, **{name: np.vstack([getattr(self._prompts, name), click])})


def clickings(targets: Iterator[Target], rng: np.random.Generator) -> Iterator[Clicking]:
    for target in targets:
        areas = target.areas
        for frame in rng.choice(np.flatnonzero(areas >= max(LEAST_AREA, 0.5 * areas.max())), 2):
            yield Clicking(target.image[frame], target.cover[frame], rng)
