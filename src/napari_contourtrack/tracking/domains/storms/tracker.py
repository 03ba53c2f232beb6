"""Any method as a tracker of storms.

The method sees frames that travel with the centre, so to it the storm stands still, however long the step.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.protocol import CERTAIN, Estimate, SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.shifted_frame import shifted_extras, shifted_field, shifted_frame, shifted_outline
from napari_contourtrack.model.storm import Centre
from napari_contourtrack.tracking.domains.storms.centre import CentreFinder, CentreState
from napari_contourtrack.tracking.domains.storms.resumption import Resumption
from napari_contourtrack.tracking.domains.storms.scale import StackScale
from napari_contourtrack.tracking.domains.storms.shield import Shield


@dataclass(frozen=True, eq=False)
class StormState:
    """
    Attributes:
        area: The shield's, in pixels.
        grid, shift: The method's last grid, and how far its frame was shifted. No grid if it is to start afresh.
    """

    centre: CentreState
    method: Any
    area: float
    grid: Grid | None = None
    shift: np.ndarray | None = None


class StormTracker:
    def __init__(
        self,
        make: Callable[[SpanInputs], Tracker[Any]],
        inputs: SpanInputs,
        frames: range,
        scale: StackScale,
        resumed: Resumption | None,
    ) -> None:
        start, goal = inputs.start, inputs.goal
        self._finder = finder = CentreFinder(start, goal, frames, scale, resumed)
        self._frames, self._levels = frames, start.frame.levels
        self._first = Shield.of(start, finder.first, finder.clouds)
        self._last = Shield.of(goal, finder.goal, finder.clouds) if goal and finder.goal else self._first
        self._half = math.ceil(1.5 * max(self._first.farthest, self._last.farthest))
        goal = self._centred(goal, finder.goal) if goal and finder.goal else None
        self._method = make(replace(inputs, start=self._centred(start, finder.first), goal=goal))

    def start(self) -> StormState:
        return StormState(self._finder.start(), self._method.start(), self._first.area)

    def step(self, state: StormState, frame: Frame, rng: np.random.Generator) -> tuple[StormState, Estimate]:
        path, centre, hours = self._finder.step(state.centre, frame, rng)
        if self._finder.goal is None and (path.dissipated or _has_left(centre, frame.shape)):
            nothing = Field(Grid(0, 0, 1.0, (1, 1)), np.full((1, 1), -CERTAIN, np.float32))
            return replace(state, centre=path), Estimate(nothing, ended=True)
        shift = self._shift(centre)
        method, own = self._method.step(state.method, self._travelling(frame, shift), rng)
        shield = self._first.towards(self._last, (self._frames.index(frame.index) + 1) / (len(self._frames) + 1))
        log_odds = shield.found(
            frame, centre, self._finder.clouds, shifted_field(own.log_odds, -shift), state.area, hours
        )
        area = np.count_nonzero(log_odds.values > 0) * log_odds.grid.step**2
        if own.ended or not (own.log_odds.values > 0).any():  # the keyframe, too, has its centre in the middle
            state = StormState(path, self._method.start(), area)
        else:
            state = self.concede(StormState(path, method, area, own.log_odds.grid, shift), log_odds)
        extras = shifted_extras(replace(own.extras, between={}), -shift)
        extras = replace(extras, columns={**centre.columns, **extras.columns})
        if frame.index == self._frames[-1] and self._frames.step > 0 and self._finder.goal is None:
            extras = replace(extras, resumption=self._finder.resumption(path).numbers)
        return state, Estimate(log_odds, extras=extras, signs=own.signs)

    def concede(self, state: StormState, kept: Field) -> StormState:
        if state.grid is None or state.shift is None:
            return state
        values = shifted_field(kept, state.shift).on(state.grid, -CERTAIN)
        if not (values > 0).any():
            return StormState(state.centre, self._method.start(), state.area)
        return replace(state, method=self._method.concede(state.method, Field(state.grid, values)))

    def _shift(self, centre: Centre) -> np.ndarray:
        return self._half - np.rint(centre.point)

    def _travelling(self, frame: Frame, shift: np.ndarray) -> Frame:
        """Infrared is calibrated, so what seems a change of the light is the weather."""
        levels = frame.levels if np.isnan(frame.levels.black).any() else self._levels
        return replace(shifted_frame(frame, shift, (2 * self._half + 1,) * 2), levels=levels, jump=None)

    def _centred(self, key: Keyframe, centre: Centre) -> Keyframe:
        shift = self._shift(centre)
        return Keyframe(self._travelling(key.frame, shift), shifted_outline(key.outline, shift))


def _has_left(centre: Centre, shape: tuple[int, int]) -> bool:
    """Whether the centre is more likely beyond the frame's edge than not, by a margin for one that grazes it."""
    return bool(max(*-centre.point, *centre.point - shape) > math.sqrt(centre.variance))
