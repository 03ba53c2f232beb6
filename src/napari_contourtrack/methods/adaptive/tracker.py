"""One step of `adaptive`: predict, add up the cues' log-odds, tighten, ask the network, and keep the object's parts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.appearance import AppearanceCue
from napari_contourtrack.cues.background import BackgroundCue
from napari_contourtrack.cues.carried import CarriedCue
from napari_contourtrack.cues.cue import Memories, WeighedCues
from napari_contourtrack.cues.features import blurred
from napari_contourtrack.cues.likeness import LastLikenessCue
from napari_contourtrack.cues.nearest_shape import NearestShapeCue
from napari_contourtrack.cues.network import NetworkCue, NetworkMemory
from napari_contourtrack.cues.outlined import Examples, OutlinedView
from napari_contourtrack.cues.prediction import Prediction
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.tighten import edge_costs, tightened
from napari_contourtrack.methods.adaptive import taper
from napari_contourtrack.methods.adaptive.motion import predict, sampling_for
from napari_contourtrack.methods.adaptive.occlusion import Trajectory, WholeObject
from napari_contourtrack.methods.adaptive.parts import own_parts, scatter_of
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.raster import misfit

# What a second keyframe or training shapes add to the weights in the settings.
_GOAL_SIZE = 1.0
_GOAL_GROWTH = 0.25  # with less time for a leak to spread, there is less cause to lean against one
_TAUGHT_SHAPE = 0.15

_VOTE_SCALE = 0.68, 1.2, 1.2  # in a vote, a pixel's own noisy brightness counts less than the other planes
_VOTE_FLOOR = 0.005
_PRESENT = 0.3  # the network's chance of presence below which a solid has ended
_UNSEEN = 2.0  # the firmest log-odds of a sample that was not observed
_ANTIALIAS = 0.45  # samples: tightening leaves steps, and this blur puts the outline between them


@dataclass(frozen=True, eq=False)
class State:
    """The last frame is learnt from only when the next is tracked, since rivals may yet take pixels on it.

    Attributes:
        learnt: Whether the cues have learnt from `last` already.
        distinct: How well the object stood out on the last frame, as a share of the keyframe's.
    """

    last: OutlinedView
    memories: Memories
    network: NetworkMemory | None
    whole: WholeObject
    trajectory: Trajectory
    learnt: bool = False
    distinct: float = 1.0


class Adaptive:
    def __init__(self, settings: AdaptiveSettings, inputs: SpanInputs) -> None:
        self._settings, self._sampling, self._ends = settings, sampling_for(settings.detail), inputs.ends
        examples = Examples.of(inputs.keyframes, self._sampling)
        key, self._features = examples.start, examples.features
        self._size, self._goal_size = key.place.size, examples.views[-1].place.size if inputs.goal else None
        self._scatter = max(map(scatter_of, examples.views))
        self._cues, self._network = _cues(settings, inputs, examples), None
        if settings.network:
            slices = settings.tapers or (None if inputs.preset is None else False)
            self._network = NetworkCue(inputs.start, inputs.goal, inputs.ends[1], slices, settings.members)

        memories, still = self._cues.start(), np.zeros(2)
        self._distinctness = taper.distinctness(memories["appearance"].by_looks, key)
        # Smoothing and `growth` wear an outline away unless the image holds it up, and a blank one cannot.
        self._grip = min(max(self._distinctness / taper.LEAST_DISTINCT, 0), 1)
        whole = WholeObject(Field(key.grid, key.distance), key.place, still)
        network = self._network.start() if self._network else None
        self._start = State(key, memories, network, whole, Trajectory(key.place, still), learnt=True)

    def start(self) -> State:
        return self._start

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, last=replace(state.last, distance=signed_distance(kept.values > 0), log_odds=kept.values))

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, memories, network = self._settings, state.memories, state.network
        if not state.learnt:
            memories = self._cues.learn(memories, state.last)
            network = self._network.learn(network, state.last) if self._network and network else None
        prediction, whole = predict(state.last, state.whole, frame, self._features, self._sampling)
        prediction, now, jump = self._with_progress(prediction), prediction.now, prediction.pair.jump

        memories, log_odds = self._cues.score(memories, self._leaning(prediction, whole, state.distinct))
        log_odds, signs = self._settled(log_odds, prediction, whole), dict[str, float]()
        if self._network and network:
            network, by_network = self._network.score(network, prediction)
            log_odds, signs = self._with_network(log_odds, by_network, network, prediction, whole)
        by_looks, expected = memories["appearance"].by_looks, state.trajectory.expected(jump)
        log_odds = own_parts(
            log_odds, prediction, whole, by_looks, None if settings.tapers else expected, self._scatter
        )

        inside, distinct, ended = log_odds > 0, state.distinct, False
        last = OutlinedView(now.view, now.planes, signed_distance(inside), log_odds)
        found = last.place if (inside & frame.covers(now.grid)).any() else None
        whole = whole.after(Field(now.grid, last.distance), found)
        if settings.tapers and found:  # a cross-section is whole however small it gets, and has no velocity
            whole = WholeObject(Field(now.grid, last.distance), found, np.zeros(2))
            if self._distinctness > taper.LEAST_DISTINCT and now.seen[inside].mean() > 0.5:
                distinct = taper.distinctness(by_looks, last) / self._distinctness
        if settings.tapers and not self._goal_size:
            ended = not found or self._has_ended(distinct, found.size / self._size, network, now.seen[inside].mean())
        state = State(last, memories, network, whole, state.trajectory.after(found, jump), distinct=distinct)
        return state, Estimate(Field(now.grid, -np.abs(log_odds) if ended else log_odds), ended=ended, signs=signs)

    def _has_ended(self, distinct: float, size: float, network: NetworkMemory | None, seen: float) -> bool:
        if network and network.answer:
            return seen > 0.5 and network.answer.presence < _PRESENT
        return taper.has_ended(distinct, size)

    def _with_progress(self, prediction: Prediction) -> Prediction:
        """The end of the stack says nothing about the object, and so does not count."""
        start, end = self._ends
        if end is None:
            return prediction
        return replace(prediction, progress=(prediction.pair.frame.index - start) / (end - start))

    def _leaning(self, prediction: Prediction, whole: WholeObject, distinct: float) -> Prediction:
        """The expected outline: worn away as a solid fades, and open where a hidden part may come out."""
        now, erosion = prediction.now, taper.erosion(distinct)
        if not (erosion or whole.hidden):
            return prediction
        size = prediction.place.size / now.grid.step
        distance = now.distance - erosion * size
        return replace(
            prediction, now=replace(now, distance=whole.opened(distance, now.grid, size) if whole.hidden else distance)
        )

    def _settled(self, log_odds: np.ndarray, prediction: Prediction, whole: WholeObject) -> np.ndarray:
        """The cues' sum, with the leanings of size and the cost of the outline's length."""
        settings, now = self._settings, prediction.now
        log_odds += self._bias(prediction.place.size, prediction.progress)
        if not now.seen.all():
            log_odds = np.where(now.seen, log_odds, np.minimum(now.distance, _UNSEEN))
        colours = now.planes[: self._features.colours]
        costs = edge_costs(colours, self._grip * settings.smoothness * bool(now.seen.any()), settings.edge_contrast)
        log_odds = blurred(tightened(log_odds, costs), _ANTIALIAS)
        return _steadied(log_odds, now.distance, settings.steadiness * (1 - whole.hidden))

    def _with_network(
        self,
        by_cues: np.ndarray,
        by_network: np.ndarray,
        network: NetworkMemory,
        prediction: Prediction,
        whole: WholeObject,
    ) -> tuple[np.ndarray, dict[str, float]]:
        """The blend of the two, and the signs of trouble that they give."""
        assert network.answer is not None
        # The network has no memory of what is hidden, and nothing to go by where the frame was not observed.
        share = np.float32(self._settings.network * (1 - whole.hidden)) * prediction.now.seen
        signs = {"network's doubt": 1 - network.answer.overlap, "cues apart": misfit(by_cues > 0, by_network > 0)}
        return by_cues + share * (by_network - by_cues), signs

    def _bias(self, size: float, progress: float) -> float:
        expected, weight, growth = self._size, self._settings.size_weight, self._settings.growth
        if self._goal_size:
            expected += progress * (self._goal_size - expected)
            weight, growth = weight + _GOAL_SIZE, growth + _GOAL_GROWTH
        elif self._settings.tapers:  # towards a frame where it is absent, as a ball's cross-sections do
            expected *= math.sqrt(1 - progress**2)
        return self._grip * growth - weight * math.log(size / expected)


def _cues(settings: AdaptiveSettings, inputs: SpanInputs, examples: Examples) -> WeighedCues:
    shape_weight = settings.shape_weight + _TAUGHT_SHAPE * bool(inputs.training)
    carried = CarriedCue(examples.features.colours, settings.stiffness, settings.flow_weight, settings.distance_weight)
    weights = settings.appearance_weight, settings.layout_weight, settings.change_weight
    return WeighedCues(
        carried=(1, carried),
        appearance=(1, AppearanceCue(examples, *weights, settings.adaptation)),
        likeness=(settings.likeness_weight, LastLikenessCue(_VOTE_SCALE, _VOTE_FLOOR)),
        shape=(shape_weight, NearestShapeCue(inputs.shapes.level_sets(strict=False)) if shape_weight else None),
        background=(settings.background_weight, BackgroundCue(examples) if settings.background_weight else None),
    )


def _steadied(log_odds: np.ndarray, expected: np.ndarray, strength: float) -> np.ndarray:
    """Lean against any change of area that the flow has not foreseen."""
    foreseen = np.count_nonzero(expected > 0)
    for _ in range(2 if foreseen and strength else 0):
        change = math.log((np.count_nonzero(log_odds > 0) or 1) / foreseen)
        log_odds = log_odds - strength * min(max(change, -1), 1)
    return log_odds
