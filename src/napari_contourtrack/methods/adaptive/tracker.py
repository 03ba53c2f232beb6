"""One step of `adaptive`: predict, add up the cues' log-odds, tighten, and keep the object's own parts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.flow import pulled
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.tighten import edge_costs, tightened
from napari_contourtrack.methods.adaptive import taper
from napari_contourtrack.methods.adaptive.appearance import Appearance
from napari_contourtrack.methods.adaptive.carried import carried_odds
from napari_contourtrack.methods.adaptive.course import Course, Whole
from napari_contourtrack.methods.adaptive.example import Example
from napari_contourtrack.methods.adaptive.grids import sides_of
from napari_contourtrack.methods.adaptive.looks import Looks, blurred
from napari_contourtrack.methods.adaptive.parts import own_parts, scatter_of
from napari_contourtrack.methods.adaptive.prediction import Prediction, Sight, predict
from napari_contourtrack.methods.adaptive.scenery import Scenery
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings
from napari_contourtrack.methods.adaptive.shapes import Shapes
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.place import Place

# What a second keyframe or training shapes add to the weights in the settings.
_GOAL_SIZE = 1.0
_GOAL_GROWTH = 0.25  # with less time for a leak to spread, there is less cause to lean against one
_TAUGHT_SHAPE = 0.15


@dataclass(frozen=True, eq=False)
class State:
    """The last frame is learnt from only when the next is tracked, since rivals may yet take pixels on it.

    Attributes:
        leaves: The classifier's leaves on the last frame; None if there is nothing to learn from it.
        by_looks: The classifier's log-odds there.
        recent: Its counts on recent frames.
        distinct: How well the object stood out on the last frame, as a share of the keyframe's.
    """

    last: Sight
    leaves: np.ndarray | None
    by_looks: np.ndarray
    recent: np.ndarray
    scenery: Scenery
    whole: Whole
    course: Course
    distinct: float = 1.0


class Adaptive:
    def __init__(self, settings: AdaptiveSettings, inputs: SpanInputs) -> None:
        keys = [inputs.start, *([inputs.goal] if inputs.goal else [])]
        examples = [Example.of(key, settings.detail) for key in keys]
        view, distance, place = examples[0].view, examples[0].distance, examples[0].place
        self._settings = settings
        self._looks = Looks.of(view)
        self._appearance = Appearance(self._looks, examples, settings.adaptation)
        self._shape_weight = settings.shape_weight + _TAUGHT_SHAPE * bool(inputs.training)
        self._shapes = Shapes([*(key.outline for key in keys), *inputs.training] if self._shape_weight else [])
        self._size, self._goal_size = place.size, examples[-1].place.size if inputs.goal else None
        self._scatter = max(map(scatter_of, examples))
        self._ends = inputs.start.frame.index, inputs.goal.frame.index if inputs.goal else inputs.gone_at

        sight, recent = Sight(view.grid, self._looks.planes(view), view.seen, distance), self._appearance.start()
        by_looks, _ = self._appearance.log_odds(recent, self._appearance.leaves(sight.planes, view.grid, place), 0)
        self._distinctness = taper.distinctness(by_looks, distance, place.size / view.grid.step)
        # Smoothing and `growth` wear an outline away unless the image holds it up, and a blank one cannot.
        self._grip = min(max(self._distinctness / taper.LEAST_DISTINCT, 0), 1)
        scenery, still = Scenery.unknown(view.grid, self._looks.colours), np.zeros(2)
        whole = Whole(Field(view.grid, distance), place, still)
        self._start = State(sight, None, by_looks, recent, scenery, whole, Course(place, still))

    def start(self) -> State:
        return self._start

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, last=replace(state.last, distance=signed_distance(kept.values > 0)))

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, state = self._settings, self._learnt(state)
        guess = predict(state.last, state.whole, frame, self._looks, settings.detail)
        sight, grid = guess.sight, guess.sight.grid
        state, log_odds = self._weigh(state, guess, self._progress(frame))

        log_odds = np.where(sight.seen, log_odds, np.minimum(sight.distance, 2))
        costs = edge_costs(
            sight.planes[: self._looks.colours], self._grip * settings.smoothness, settings.edge_contrast
        )
        log_odds = _steadied(blurred(tightened(log_odds, costs), 0.45), guess, settings.steadiness)
        log_odds = own_parts(log_odds, guess, state.by_looks, None if settings.tapers else state.course, self._scatter)

        inside = log_odds > 0
        state = replace(state, last=replace(sight, distance=signed_distance(inside)))
        found = Place.of(inside, grid) if (inside & frame.covers(grid)).any() else None
        whole = guess.whole.after(Field(grid, state.last.distance), found)
        state = replace(state, leaves=state.leaves if found else None, whole=whole, course=state.course.after(found))
        if settings.tapers:
            state = self._tapered(state, found)
            if not self._goal_size and (not found or taper.has_ended(state.distinct, found.size / self._size)):
                return state, Estimate(Field(grid, -np.abs(log_odds)), ended=True)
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

    def _weigh(self, state: State, guess: Prediction, progress: float) -> tuple[State, np.ndarray]:
        """The sum of the cues, and the state with what they have seen of the new frame."""
        settings, sight, grid, scenery = self._settings, guess.sight, guess.sight.grid, state.scenery
        leaves = self._appearance.leaves(sight.planes, grid, guess.place)
        by_looks, by_layout = self._appearance.log_odds(state.recent, leaves, progress)

        log_odds = carried_odds(guess, settings, self._looks.colours, taper.erosion(state.distinct))
        log_odds += settings.appearance_weight * by_looks + settings.layout_weight * by_layout
        log_odds += self._bias(guess.place.size, progress)
        if settings.change_weight:
            before = pulled(Field(state.last.grid, state.by_looks).on(grid), guess.flow)
            log_odds += settings.change_weight * (by_looks - before)
        if self._shape_weight:
            shape = self._shapes.nearest(sight.distance > 0, guess.place.relative(grid))
            log_odds += self._shape_weight * np.clip(10 * shape, -2, 2)
        if settings.background_weight:
            colours, sides = sight.planes[: self._looks.colours], sides_of(sight.distance, sight.seen, 1)
            scenery, by_scenery = scenery.judge(grid, colours, guess.flow, guess.own, sides)
            log_odds += settings.background_weight * by_scenery
        return replace(state, leaves=leaves, by_looks=by_looks, scenery=scenery), log_odds

    def _progress(self, frame: Frame) -> float:
        """From 0 on the keyframe to 1 on the next. The end of the stack says nothing, and so does not count."""
        start, end = self._ends
        return 0.0 if end is None else (frame.index - start) / (end - start)

    def _bias(self, size: float, progress: float) -> float:
        expected, weight, growth = self._size, self._settings.size_weight, self._settings.growth
        if self._goal_size:
            expected += progress * (self._goal_size - expected)
            weight, growth = weight + _GOAL_SIZE, growth + _GOAL_GROWTH
        elif self._settings.tapers:  # towards a frame where it is absent, as a ball's cross-sections do
            expected *= math.sqrt(1 - progress**2)
        return self._grip * growth - weight * math.log(size / expected)

    def _tapered(self, state: State, found: Place | None) -> State:
        """A cross-section is whole however small it gets, and has no velocity."""
        if found is None:
            return state
        last, distinct = state.last, state.distinct
        if self._distinctness > taper.LEAST_DISTINCT and last.seen[last.distance > 0].mean() > 0.5:
            size = found.size / last.grid.step
            distinct = taper.distinctness(state.by_looks, last.distance, size) / self._distinctness
        return replace(state, whole=Whole(Field(last.grid, last.distance), found, np.zeros(2)), distinct=distinct)


def _steadied(log_odds: np.ndarray, guess: Prediction, steadiness: float) -> np.ndarray:
    """Lean against any change of area that the flow has not foreseen."""
    foreseen, strength = np.count_nonzero(guess.sight.distance > 0), steadiness * (1 - guess.whole.hidden)
    for _ in range(2 if foreseen and strength else 0):
        change = math.log((np.count_nonzero(log_odds > 0) or 1) / foreseen)
        log_odds = log_odds - strength * min(max(change, -1), 1)
    return log_odds
