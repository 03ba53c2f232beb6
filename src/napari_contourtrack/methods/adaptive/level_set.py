"""What `adaptive` makes of a frame without the network: the other cues' sum, leaned by size, and tightened."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from napari_contourtrack.cues.appearance import AppearanceCue
from napari_contourtrack.cues.background import BackgroundCue
from napari_contourtrack.cues.carried import CarriedCue
from napari_contourtrack.cues.cue import Memories, WeighedCues
from napari_contourtrack.cues.likeness import LastLikenessCue
from napari_contourtrack.cues.nearest_shape import NearestShapeCue
from napari_contourtrack.imaging.features import blurred
from napari_contourtrack.levelset.tighten import edge_costs, tightened
from napari_contourtrack.methods.adaptive import taper
from napari_contourtrack.methods.adaptive.occlusion import WholeObject
from napari_contourtrack.methods.adaptive.rules import Rule, Rules
from napari_contourtrack.methods.adaptive.settings import AdaptiveSettings
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.motion.prediction import Prediction

# What a second keyframe or training shapes add to the weights in the settings.
_GOAL_SIZE = 1.0
_GOAL_GROWTH = 0.25  # with less time for a leak to spread, there is less cause to lean against one
_TAUGHT_SHAPE = 0.15

_FIXED = 0.4  # the share of frames without motion that marks a fixed camera; on plain walls, flow invents some
_FIXED_GROWTH = 0.45  # the background then stops leaks, so there is less cause to lean against them

_VOTE_SCALE = 0.68, 1.2, 1.2  # in a vote, a pixel's own noisy brightness counts less than the other planes
_VOTE_FLOOR = 0.005
_UNSEEN = 2.0  # the firmest log-odds of a sample that was not observed
_ANTIALIAS = 0.45  # samples: tightening leaves steps, and this blur puts the outline between them


class LevelSet:
    """
    Attributes:
        distinctness: How well the object stands out on its keyframe.
        grip: From 0 if it does not at all, to 1. A blank image cannot hold an outline up against what wears it away.
    """

    def __init__(
        self, settings: AdaptiveSettings, inputs: SpanInputs, examples: Examples, rules: Rules, filmed: bool
    ) -> None:
        self._settings, self._rules, self._filmed = settings, rules, filmed and Rule.FIXED_CAMERA in rules
        self._colours, self.cues = examples.features.colours, _cues(settings, inputs, examples)
        self._size, self._goal_size = examples.start.place.size, examples.views[-1].place.size if inputs.goal else None
        self.distinctness = taper.distinctness(by_looks(self.cues.start()), examples.start)
        self.grip = min(max(self.distinctness / taper.LEAST_DISTINCT, 0), 1) if Rule.GRIP in rules else 1

    def score(
        self, memories: Memories, prediction: Prediction, whole: WholeObject, distinct: float
    ) -> tuple[Memories, np.ndarray]:
        settings, now = self._settings, prediction.now
        erosion = taper.erosion(distinct) if Rule.FADING in self._rules else 0
        memories, log_odds = self.cues.score(memories, _leaning(prediction, whole, erosion))
        log_odds += self._bias(prediction.place.size, prediction.progress) + _FIXED_GROWTH * self.fixed_camera(memories)
        if not now.seen.all():
            log_odds = np.where(now.seen, log_odds, np.minimum(now.distance, _UNSEEN))
        cost = self.grip * settings.smoothness * bool(now.seen.any())
        log_odds = tightened(log_odds, edge_costs(now.planes[: self._colours], cost, settings.edge_contrast))
        return memories, _steadied(
            blurred(log_odds, _ANTIALIAS), now.distance, settings.steadiness * (1 - whole.hidden)
        )

    def fixed_camera(self, memories: Memories) -> float:
        """From 0 to 1, how far the camera is relied on to stand still."""
        still = memories["background"].still if "background" in memories else 0
        return min(still / _FIXED, 1) if self._filmed else 0

    def _bias(self, size: float, progress: float) -> float:
        expected, weight, growth = self._size, self._settings.size_weight, self._settings.growth
        if self._goal_size:
            expected += progress * (self._goal_size - expected)
            if Rule.GOAL in self._rules:
                weight, growth = weight + _GOAL_SIZE, growth + _GOAL_GROWTH
        elif self._settings.tapers:  # towards a frame where it is absent, as a ball's cross-sections do
            expected *= math.sqrt(1 - progress**2)
        return self.grip * growth - weight * math.log(size / expected)


def by_looks(memories: Memories) -> np.ndarray:
    """The log-odds by colour and texture alone, on the view that was last scored."""
    return memories["appearance"].by_looks.values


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


def _leaning(prediction: Prediction, whole: WholeObject, erosion: float) -> Prediction:
    """The expected outline: worn away as a solid fades, and open where a hidden part may come out."""
    now = prediction.now
    if not (erosion or whole.hidden):
        return prediction
    size = prediction.place.size / now.grid.step
    distance = now.distance - erosion * size
    if whole.hidden:
        distance = whole.opened(distance, now.grid, size)
    return replace(prediction, now=replace(now, distance=distance))


def _steadied(log_odds: np.ndarray, expected: np.ndarray, strength: float) -> np.ndarray:
    """Lean against any change of area that the flow has not foreseen."""
    foreseen = np.count_nonzero(expected > 0)
    for _ in range(2 if foreseen and strength else 0):
        change = math.log((np.count_nonzero(log_odds > 0) or 1) / foreseen)
        log_odds = log_odds - strength * min(max(change, -1), 1)
    return log_odds
