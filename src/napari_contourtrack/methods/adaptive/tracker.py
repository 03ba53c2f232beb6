"""One step of `adaptive`: predict, add up the cues' log-odds, tighten, and keep the object's own parts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.cues.likeness import likeness
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.tighten import edge_costs, tightened
from napari_contourtrack.methods.adaptive.appearance import Appearance
from napari_contourtrack.methods.adaptive.course import Course, Whole
from napari_contourtrack.methods.adaptive.example import Example
from napari_contourtrack.methods.adaptive.looks import Looks, blurred
from napari_contourtrack.methods.adaptive.parts import Parts
from napari_contourtrack.methods.adaptive.place import Place, sides_of
from napari_contourtrack.methods.adaptive.prediction import Prediction, Sight, predict
from napari_contourtrack.methods.adaptive.scenery import Scenery
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings
from napari_contourtrack.methods.adaptive.shapes import Shapes
from napari_contourtrack.methods.protocol import Brief, Estimate
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame

_WIDTH = 0.023
_MISMATCH = 0.09
_FAR = 0.65
_CONTRAST = 0.8
_VOTE = (0.5, 1.0, 1.0)
_VOTE0 = 0.5
_VOTE1 = 1.3
_NEAR = 0.15
_WITHER = 0.05
_FAINT = 0.6
_END = 0.45
_ENDS = 0.5
_SMALLEST = 0.2
_GOAL_SIZE = 1.0


@dataclass(frozen=True, eq=False)
class State:
    """The last frame is learnt from only when the next is tracked, since rivals may yet take pixels on it.

    Attributes:
        leaves: The classifier's leaves on the last frame; None if the object was not found there.
        recent: The classifier's counts on recent frames.
        distinctness: How well the object stood out on the last frame, as a share of the keyframe's.
    """

    last: Sight
    leaves: np.ndarray | None
    recent: np.ndarray
    scenery: Scenery
    whole: Whole
    course: Course
    distinctness: float = 1.0


class Adaptive:
    def __init__(self, settings: AdaptiveSettings, brief: Brief) -> None:
        keys = [brief.start, *([brief.goal] if brief.goal else [])]
        examples = [Example.of(key, settings.detail) for key in keys]
        self._settings = settings
        self._looks = Looks.of(examples[0].view)
        self._appearance = Appearance(self._looks, examples)
        self._shapes = Shapes([*(key.outline for key in keys), *brief.training]) if settings.shape_weight else None
        self._first, self._goal_size = examples[0], examples[-1].place.size if brief.goal else None
        self._ends = brief.start.frame.index, brief.goal.frame.index if brief.goal else brief.gone_at

        start, grid = self.start(), self._first.view.grid
        leaves = self._appearance.leaves(start.last.planes, grid, self._first.place)
        by_looks, _ = self._appearance.log_odds(start.recent, leaves, 0)
        self._distinctness = _distinctness(by_looks, self._first.distance, self._first.place.size / grid.step)

    def start(self) -> State:
        view, distance, place = self._first.view, self._first.distance, self._first.place
        return State(
            Sight(view.grid, self._looks.planes(view), view.seen, distance),
            None,
            self._appearance.start(),
            Scenery.unknown(view.grid, self._looks.colours),
            Whole(Field(view.grid, distance), place, np.zeros(2)),
            Course(place, np.zeros(2)),
        )

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, last=replace(state.last, distance=signed_distance(kept.values > 0)))

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, state = self._settings, self._learnt(state)
        guess = predict(state.last, state.whole, frame, self._looks, settings.detail)
        sight, grid = guess.sight, guess.sight.grid
        leaves = self._appearance.leaves(sight.planes, grid, guess.place)
        progress = self._progress(frame)
        by_looks, by_layout = self._appearance.log_odds(state.recent, leaves, progress)

        log_odds = self._by_flow(guess, state.distinctness) + self._bias(guess.place.size, progress)
        log_odds += settings.appearance_weight * by_looks + settings.layout_weight * by_layout
        if self._shapes:
            shape = self._shapes.nearest(sight.distance > 0, guess.place.relative(grid))
            log_odds += settings.shape_weight * np.clip(10 * shape, -2, 2)
        scenery, colours = state.scenery, sight.planes[: self._looks.colours]
        if settings.background_weight:
            sides = sides_of(sight.distance, sight.seen, 1)
            scenery, by_scenery = scenery.judge(grid, colours, guess.flow, guess.own, sides)
            log_odds += settings.background_weight * by_scenery

        log_odds = np.where(sight.seen, log_odds, np.minimum(sight.distance, 2))
        log_odds = blurred(tightened(log_odds, edge_costs(colours, settings.smoothness, _CONTRAST)), 0.55)
        log_odds = self._own_parts(self._steadied(log_odds, guess), guess, by_looks * sight.seen, state.course)

        inside = log_odds > 0
        sight = replace(sight, distance=signed_distance(inside))
        found = Place.of(inside, grid) if (inside & frame.covers(grid)).any() else None
        distinctness = state.distinctness
        if found and settings.tapers and sight.seen[inside].mean() > 0.5 and self._distinctness > 0.3:
            distinctness = _distinctness(by_looks, sight.distance, found.size / grid.step) / self._distinctness
        if self._has_ended(found, distinctness):
            return state, Estimate(Field(grid, -np.abs(log_odds)), ended=True)
        whole = guess.whole.after(Field(grid, sight.distance), found)
        if found and settings.tapers:
            whole = Whole(Field(grid, sight.distance), found, np.zeros(2))
        state = State(sight, found and leaves, state.recent, scenery, whole, state.course.after(found), distinctness)
        return state, Estimate(Field(grid, log_odds))

    def _learnt(self, state: State) -> State:
        last = state.last
        if state.leaves is not None:
            sides = sides_of(last.distance, last.seen, 1)
            state = replace(state, recent=self._appearance.learnt(state.recent, state.leaves, sides))
        if self._settings.background_weight:
            clear = (last.distance < -2) & last.seen
            state = replace(state, scenery=state.scenery.learnt(last.planes[: self._looks.colours], clear))
        return state

    def _progress(self, frame: Frame) -> float:
        start, end = self._ends
        return 0.0 if end is None else (frame.index - start) / (end - start)

    def _bias(self, size: float, progress: float) -> float:
        settings, expected, weight = self._settings, self._first.place.size, self._settings.size_weight
        if self._goal_size:
            expected, weight = expected + progress * (self._goal_size - expected), weight + _GOAL_SIZE
        elif settings.tapers:  # towards a frame where it is absent, as a ball's cross-sections do
            expected *= math.sqrt(1 - progress**2)
        return settings.growth - weight * math.log(size / expected)

    def _by_flow(self, guess: Prediction, distinctness: float) -> np.ndarray:
        """The carried outline: firm where the two frames match, and open where a hidden part may come out."""
        settings, sight, whole = self._settings, guess.sight, guess.whole
        size = guess.place.size / sight.grid.step
        distance = sight.distance - _WITHER * size * min(max(_FAINT - distinctness, 0), 1)
        if whole.hidden:
            distance = np.maximum(distance, -size)
            distance += whole.hidden * np.maximum(np.minimum(whole.reach(sight.grid), -0.02 * size) - distance, 0)
        now = cv2.merge(list(sight.planes[:3]))
        mismatch = sum(np.square(sight.planes[c] - guess.before[..., c]) for c in range(self._looks.colours))
        firmness = 2 * settings.flow_weight / (1 + blurred(mismatch, 1.5) / _MISMATCH**2)
        log_odds = firmness * np.tanh(distance / (_WIDTH * max(size, 20))) + _FAR * np.clip(
            5 * distance / size, -3, 1.5
        )
        if settings.likeness_weight:
            scale = np.array([_VOTE0, _VOTE1, _VOTE1], np.float32)
            example = np.dstack([guess.before * scale, np.sign(distance)])
            log_odds += settings.likeness_weight * likeness(now * scale, example, 2)
        return log_odds

    def _steadied(self, log_odds: np.ndarray, guess: Prediction) -> np.ndarray:
        """Lean against any change of area that the flow has not foreseen."""
        foreseen = np.count_nonzero(guess.sight.distance > 0)
        strength = self._settings.steadiness * (1 - guess.whole.hidden)
        for _ in range(2 if foreseen and strength else 0):
            change = math.log(max(np.count_nonzero(log_odds > 0), 1) / foreseen)
            log_odds = log_odds - strength * min(max(change, -1), 1)
        return log_odds

    def _own_parts(self, log_odds: np.ndarray, guess: Prediction, by_looks: np.ndarray, course: Course) -> np.ndarray:
        grid, distance, whole = guess.sight.grid, guess.sight.distance, guess.whole
        parts = Parts(log_odds > 0, grid)
        near = distance > -_NEAR * guess.place.size / grid.step
        kept, looks = parts.touch(near), parts.mean(by_looks)
        if whole.hidden:  # a scrap of the object must look like it, and a new part all the more
            share = parts.areas / whole.place.size**2
            kept = parts.touch(distance > 0) & ((looks > 0) | (share > 0.25))
            kept |= parts.touch(near | (whole.reach(grid) > 0)) & (looks > 0.5) & (share > 0.02)
        if not self._settings.tapers:
            kept = parts.without_look_alikes(kept, course.expected)
            kept &= (looks * parts.areas)[kept].sum() > -parts.areas[kept].sum()
        kept[0] = True
        return parts.only(kept, log_odds)

    def _has_ended(self, found: Place | None, distinctness: float) -> bool:
        if not self._settings.tapers or self._goal_size:
            return False
        share = found.size / self._first.place.size if found else 0
        return share < _SMALLEST or distinctness + _ENDS * share < _END


def _distinctness(by_looks: np.ndarray, distance: np.ndarray, size: float) -> float:
    """How much more the inside looks like the object than a band around it does."""
    around = (distance < 0) & (distance > -max(0.15 * size, 2))
    return float(by_looks[distance > 0].mean() - (by_looks[around].mean() if around.any() else 0))
