"""One step of `adaptive`: predict, blend the network with the level set, and keep the object's own parts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from napari_contourtrack.cues.cue import Memories
from napari_contourtrack.cues.network import NetworkCue, NetworkMemory
from napari_contourtrack.cues.objectness import ObjectnessCue
from napari_contourtrack.imaging.batches import Staged
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.adaptive import taper
from napari_contourtrack.methods.adaptive.convexity import convexity_of, filled
from napari_contourtrack.methods.adaptive.level_set import LevelSet, by_looks
from napari_contourtrack.methods.adaptive.motion import predict, sampling_for
from napari_contourtrack.methods.adaptive.occlusion import Trajectory, WholeObject
from napari_contourtrack.methods.adaptive.parts import own_parts, scatter_of
from napari_contourtrack.methods.adaptive.rules import ALL_RULES, Rule, Rules, limited_to
from napari_contourtrack.methods.adaptive.settings import (
    NETWORK_USES,
    AdaptiveSettings,
    NetworkUse,
    as_for_sheet,
    as_for_video,
    for_learnt,
)
from napari_contourtrack.methods.adaptive.sheet import is_sheet
from napari_contourtrack.methods.protocol import Estimate, SpanInputs, StagedTracker
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import Prediction
from napari_contourtrack.networks.descriptions import STEP

_SURE = 0.5, 0.8  # expected overlaps, between which an object that has shrunk is no longer taken to be half hidden
_MOSTLY = 0.5  # the share of an object that must have been observed to say that it fades or ends


@dataclass(frozen=True, eq=False)
class State:
    """The last frame is learnt from only when the next is tracked, since rivals may yet take pixels on it.

    Attributes:
        asked: Whether the level set's cues scored `last`, and so have it to learn from.
        distinct: How well the object stood out on the last frame, as a share of the keyframe's.
        parting: Whether it is a cell that may divide on the next frame.
    """

    last: OutlinedView
    memories: Memories
    network: NetworkMemory | None
    whole: WholeObject
    trajectory: Trajectory
    asked: bool = False
    distinct: float = 1.0
    parting: bool = False


class Adaptive(StagedTracker[State]):
    def __init__(
        self, settings: AdaptiveSettings, inputs: SpanInputs, use: NetworkUse | None = None, rules: Rules = ALL_RULES
    ) -> None:
        preset = inputs.preset
        if preset is None and inputs.start.frame.levels.colour:  # colour pictures are nearly always filmed
            settings, preset = as_for_video(settings), "video"
        if inputs.traits.cells and is_sheet(inputs.start.outline, inputs.start.frame.shape):
            settings = as_for_sheet(settings)
        use = use or NETWORK_USES.get(preset, NetworkUse())
        if inputs.network and settings.network:
            settings, use = for_learnt(settings, use)
        settings, members = limited_to(rules, settings), use.members if Rule.MIRRORS in rules else 1
        self._rules, self._alone_above = rules, use.alone_above if Rule.NETWORK_ALONE in rules else 1
        self._may_end = settings.tapers and not inputs.goal and Rule.ENDING in rules
        self._settings, self._sampling, self._ends = settings, sampling_for(settings.detail), inputs.ends
        examples = Examples.of(inputs.keyframes, self._sampling)
        key, self._features = examples.start, examples.features
        self._scatter = max(map(scatter_of, examples.views))
        convexities = (convexity_of(each.distance > 0) for each in examples.views)
        self._convexity = settings.convexity and settings.convexity * min(convexities)
        self._level_set = LevelSet(settings, inputs, examples, rules, use.yields_to_background)
        self._network, self._objectness = None, None
        if settings.network and (inputs.goal or use.open_ended):
            self._objectness = ObjectnessCue(inputs.start.frame, key) if settings.objectness else None
            slices = settings.tapers or (None if inputs.traits.slices is None else False)
            self._network = NetworkCue(inputs.start, inputs.goal, inputs.ends[1], slices, members, inputs.network)

        still, network = np.zeros(2), self._network.start() if self._network else None
        whole = WholeObject(Field(key.grid, key.distance), key.place, still)
        self._start = State(key, self._level_set.cues.start(), network, whole, Trajectory(key.place, still))

    def start(self) -> State:
        return self._start

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, last=replace(state.last, distance=signed_distance(kept.values > 0), log_odds=kept.values))

    def staged(self, state: State, frame: Frame, rng: np.random.Generator) -> Staged[tuple[State, Estimate]]:
        prediction, whole = yield from predict(
            state.last, state.whole, frame, self._features, self._sampling, self._rules
        )
        prediction, now, jump = self._with_progress(prediction), prediction.now, prediction.pair.jump
        state, log_odds, signs = yield from self._scored(replace(state, whole=whole), prediction)
        looks = by_looks(state.memories) if state.asked else log_odds
        expected = None if self._settings.tapers else state.trajectory.expected(jump)
        log_odds = own_parts(log_odds, prediction, whole, looks, expected, self._scatter, state.parting, self._rules)
        log_odds = filled(log_odds, self._convexity)

        inside, distinct = log_odds > 0, state.distinct
        last = OutlinedView(now.view, now.planes, signed_distance(inside), log_odds)
        found = last.place if (inside & frame.covers(now.grid)).any() else None
        whole, ended = whole.after(Field(now.grid, last.distance), found), self._may_end and not found
        if found and Rule.HIDING not in self._rules:
            whole = WholeObject(Field(now.grid, last.distance), found, whole.velocity)
        if self._settings.tapers and found:  # a cross-section is whole however small it gets, and has no velocity
            whole = WholeObject(Field(now.grid, last.distance), found, np.zeros(2))
            if now.seen[inside].mean() > _MOSTLY:
                if state.asked and self._level_set.distinctness > taper.LEAST_DISTINCT:
                    distinct = taper.distinctness(looks, last) / self._level_set.distinctness
                ended = self._may_end and self._has_ended(distinct, found.size, state.network)
        state = replace(
            state, last=last, whole=whole, trajectory=state.trajectory.after(found, jump), distinct=distinct
        )
        return state, Estimate(Field(now.grid, -np.abs(log_odds) if ended else log_odds), ended=ended, signs=signs)

    def _scored(self, state: State, prediction: Prediction) -> Staged[tuple[State, np.ndarray, dict[str, float]]]:
        """The log-odds, and the signs of trouble that the network and the level set give."""
        memories, network, seen = state.memories, state.network, prediction.now.seen
        if state.asked:
            memories = self._level_set.cues.learn(memories, state.last)
        if not (self._network and network):
            memories, log_odds = self._level_set.score(memories, prediction, state.whole, state.distinct)
            return replace(state, memories=memories, asked=True), log_odds, {}

        if network.answer:
            network = self._network.learn(network, state.last)
        network, by_network = yield from self._network.staged(network, prediction)
        assert network.answer
        signs = {
            "network's doubt": 1 - network.answer.overlap,
            "members apart": network.answer.apart,
            "cues apart": 0.0,
            "objectness apart": 0.0,
        }
        # The network has no memory of what is hidden, and nothing to go by where the frame was not observed.
        if network.answer.overlap > self._alone_above and not state.whole.hidden and seen.all():
            return replace(state, memories=memories, network=network, asked=False), by_network, signs
        memories, by_cues = self._level_set.score(memories, prediction, state.whole, state.distinct)
        weight = (
            self._settings.network
            * (1 - state.whole.hidden * (1 - np.interp(network.answer.overlap, _SURE, (0, 1))))
            * (1 - self._level_set.fixed_camera(memories))
        )
        share = np.float32(weight) * seen
        signs["cues apart"] = misfit(by_cues > 0, by_network > 0)
        log_odds = by_cues + share * (by_network - by_cues)
        if self._objectness:
            trimming = partial(self._objectness.trimmed, log_odds, prediction, self._settings.objectness)
            log_odds, signs["objectness apart"] = yield trimming
        return replace(state, memories=memories, network=network, asked=True), log_odds, signs

    def _has_ended(self, distinct: float, size: float, network: NetworkMemory | None) -> bool:
        if network and network.answer:
            limits = STEP.thresholds
            return network.answer.presence < limits["present"] or network.answer.overlap < limits["followed"]
        return taper.has_ended(distinct, size / self._start.last.place.size)

    def _with_progress(self, prediction: Prediction) -> Prediction:
        """The end of the stack says nothing about the object, and so does not count."""
        start, end = self._ends
        if end is None:
            return prediction
        return replace(prediction, progress=(prediction.pair.frame.index - start) / (end - start))
