"""Tracking on a grid that goes round the globe, and so has no east or west edge.

The tracker sees the frame repeated side by side, and what it finds is folded back onto the one frame.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN, Estimate, SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline, bounds, zero_level
from napari_contourtrack.model.shifted_frame import shifted_extras, shifted_field, shifted_frame, shifted_outline
from napari_contourtrack.model.storm import Centre

_LAPS = 4  # how often an object may go round, either way


@dataclass(frozen=True, eq=False)
class GlobeState:
    """`log_odds` are the tracker's last, before folding."""

    tracker: Any
    log_odds: Field | None = None


@dataclass(frozen=True)
class Globe:
    """`periods` are the grid's, and `shape` is that of its frames."""

    periods: tuple[int, int]
    shape: tuple[int, int]

    def frame(self, frame: Frame) -> Frame:
        rows, columns = (side + 2 * _LAPS * period for side, period in zip(self.shape, self.periods, strict=True))
        return shifted_frame(frame, np.zeros(2), (rows, columns), self.periods)

    def keyframe(self, key: Keyframe, near: np.ndarray | None = None) -> Keyframe:
        """In one piece, on the middle lap or on the one nearest to a point."""
        whole = Keyframe(self.frame(key.frame), self._joined(key))
        target = (_LAPS + 0.5) * np.array(self.periods) if near is None else near
        outline = shifted_outline(whole.outline, -self.laps(whole.place.centre - target + np.divide(self.periods, 2)))
        placed = Keyframe(whole.frame, outline)
        if (centre := key.outline.centre) is None:
            return placed
        beside = centre - self.laps(centre - placed.place.centre + np.divide(self.periods, 2))
        return Keyframe(whole.frame, outline.with_centre(beside))

    def laps(self, point: np.ndarray) -> np.ndarray:
        """The whole periods, in pixels, that lie before a point."""
        return np.floor((point + 0.5) / np.maximum(self.periods, 1)) * self.periods

    def columns(self, columns: Mapping[str, float]) -> Mapping[str, float]:
        """With any centre among them brought onto the frame."""
        centre = Centre.among(columns)
        if centre is None:
            return columns
        row, column = (centre.point - self.laps(centre.point)).tolist()
        return {**columns, **Centre(row, column, centre.error).columns}

    def holds(self, window: Window) -> bool:
        """Whether the window lies within one lap."""
        first, last = np.array([(window.top, window.left), (window.bottom - 1, window.right - 1)])
        return bool((self.laps(first) == self.laps(last)).all())

    def folded(self, field: Field, outside: float) -> Field:
        """On the frame's own pixels, from edge to edge."""
        box = field.grid.window
        values = field.on(Grid.over(box)).astype(np.float32)
        corner = [box.top, box.left]
        for axis, period in enumerate(self.periods):
            if period:
                around = np.full((period, values.shape[1 - axis]), outside, np.float32)
                np.maximum.at(around, (corner[axis] + np.arange(values.shape[axis])) % period, values.swapaxes(0, axis))
                values, corner[axis] = np.ascontiguousarray(around.swapaxes(0, axis)), 0
        return Field(Grid(corner[0], corner[1], 1.0, (values.shape[0], values.shape[1])), values)

    def _joined(self, key: Keyframe) -> Outline:
        """An outline that is drawn beyond an edge is whole already. One that is cut at the edges is put together."""
        outline, window = key.outline, bounds(key.outline)
        sides = window.shape
        if not outline.closed or not any(0 < period <= side for period, side in zip(self.periods, sides, strict=True)):
            return outline
        field = self.folded(key.pixels, 0)
        values, by = field.values, np.zeros(2)
        for axis, period in enumerate(self.periods):
            if period:
                taken = np.flatnonzero(values.any(axis=1 - axis))
                by[axis] = first = taken[(np.diff(taken, append=taken[0] + period).argmax() + 1) % len(taken)]
                values = np.roll(values, -first, axis)
        return zero_level(Field(field.grid.shifted(*by), values - 0.5)) or outline


class GlobeTracker:
    def __init__(self, make: Callable[[SpanInputs], Tracker[Any]], inputs: SpanInputs, globe: Globe) -> None:
        start = globe.keyframe(inputs.start)
        goal = inputs.goal and globe.keyframe(inputs.goal, near=start.place.centre)
        self._tracker, self._globe = make(replace(inputs, start=start, goal=goal)), globe

    def start(self) -> GlobeState:
        return GlobeState(self._tracker.start())

    def step(self, state: GlobeState, frame: Frame, rng: np.random.Generator) -> tuple[GlobeState, Estimate]:
        globe = self._globe
        tracker, estimate = self._tracker.step(state.tracker, globe.frame(frame), rng)
        found = estimate.log_odds
        box, back = self._place(found)
        extras = shifted_extras(estimate.extras, back)
        extras = replace(extras, columns=globe.columns(extras.columns))
        daughters = tuple(shifted_field(each, self._place(each)[1]) for each in estimate.daughters)
        if globe.holds(box) or (estimate.outline and not estimate.outline.closed):
            log_odds, outline = shifted_field(found, back), estimate.outline and shifted_outline(estimate.outline, back)
        else:
            log_odds, outline, extras = globe.folded(found, -CERTAIN), None, replace(extras, between={})
        estimate = replace(estimate, log_odds=log_odds, outline=outline, extras=extras, daughters=daughters)
        return GlobeState(tracker, found), estimate

    def concede(self, state: GlobeState, kept: Field) -> GlobeState:
        assert state.log_odds is not None
        grid, back = state.log_odds.grid, self._place(state.log_odds)[1]
        laps = [kept.on(grid.shifted(*back + lap * np.array(self._globe.periods)), -CERTAIN) for lap in (-1, 0, 1)]
        return replace(state, tracker=self._tracker.concede(state.tracker, Field(grid, np.max(laps, axis=0))))

    def _place(self, log_odds: Field) -> tuple[Window, np.ndarray]:
        """The object's box, and the shift that brings its middle onto the frame."""
        box = extent(log_odds.values, log_odds.grid)
        box = log_odds.grid.window if box.empty else box
        return box, -self._globe.laps(np.array([box.top + box.bottom - 1, box.left + box.right - 1]) / 2)
