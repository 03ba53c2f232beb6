"""The default method: a level set carried by optical flow and corrected by histograms."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from pydantic import Field as Setting

from napari_contourtrack.cues.flow import optical_flow, pulled
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import PRESETS, Brief, Estimate, Method, Settings
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame, View
from napari_contourtrack.model.outline import bounds, mask_on
from napari_contourtrack.model.window import Window


class AdaptiveSettings(Settings):
    detail: int = Setting(64, ge=16, le=256, description="Samples across the object.")


@dataclass(frozen=True)
class State:
    view: View
    mask: np.ndarray


class Adaptive:
    def __init__(self, settings: AdaptiveSettings, brief: Brief) -> None:
        box = bounds(brief.start.outline)
        grid = Grid.over(box.grown(max(*box.shape, 20) / 2), max(max(box.shape) / settings.detail / 1.5, 0.34))
        self._first = State(brief.start.frame.view(grid), mask_on(brief.start.outline, grid))
        self._odds = self._learn(self._first)

    def _learn(self, state: State) -> np.ndarray:
        bins = (state.view.grey * 31).clip(0, 31).astype(int)
        a, b = (np.bincount(bins[m], minlength=32) + 1.0 for m in (state.mask, ~state.mask))
        return np.log(a / a.sum() / b * b.sum()).clip(-2, 2).astype(np.float32)

    def start(self) -> State:
        return self._first

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        grid, box = state.view.grid, Window.of_mask(state.mask)
        if not box.empty:
            centre = np.array([box.top + box.bottom, box.left + box.right]) / 2 - np.array(grid.shape) / 2
            grid = grid.shifted(*(centre.round() * grid.step))
        view = frame.view(grid)
        flow = optical_flow(view.grey, Field(state.view.grid, state.view.grey).on(grid))
        prior = pulled(Field(state.view.grid, signed_distance(state.mask)).on(grid), flow)
        odds = cv2.GaussianBlur(prior / 2 + self._odds[(view.grey * 31).clip(0, 31).astype(int)], (0, 0), 1)
        return State(view, odds > 0), Estimate(Field(grid, odds))

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, mask=kept.values > 0)


METHOD = Method("Follows motion and appearance together.", AdaptiveSettings, {p: {} for p in PRESETS}, Adaptive)
