"""The step that both level-set filters take, around their own models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from napari_contourtrack.levelset.band import redistanced
from napari_contourtrack.methods.level_set_common.estimate import estimate_of, mean_of
from napari_contourtrack.methods.level_set_common.framing import Leap, Sight
from napari_contourtrack.methods.level_set_common.looks import Looks, Observation
from napari_contourtrack.methods.level_set_common.settings import LevelSetSettings
from napari_contourtrack.methods.protocol import CERTAIN, Estimate, SpanInputs
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud, Particles

_BACKGROUND = -0.5  # a mean photometric force within the outline that says there is no object in it
_DWINDLED = 0.3  # of the keyframe's size: an object that vanishes from so little has come to its end


@dataclass(frozen=True, eq=False)
class State(Generic[Particles]):
    """The particles lie on the sight's grid."""

    cloud: Cloud[Particles]
    sight: Sight
    looks: Looks


class LevelSetTracker(ABC, Generic[Particles]):
    """Frames the object, reads the image, and sums the particles up. Subclasses move and weigh them."""

    def __init__(self, settings: LevelSetSettings, inputs: SpanInputs) -> None:
        self.count = settings.particles
        self.key = Sight.of(inputs.start, settings.detail)
        self.looks = Looks.of(self.key, settings)

    @abstractmethod
    def particles(self, level_sets: np.ndarray, like: Particles | None) -> Particles:
        """Particles with these level sets: otherwise `like` those, or else as on the keyframe."""

    @abstractmethod
    def level_sets(self, particles: Particles) -> np.ndarray: ...

    @abstractmethod
    def leap(self, particles: Particles, sight: Sight, frame: Frame) -> Leap: ...

    @abstractmethod
    def filter(
        self, cloud: Cloud[Particles], leap: Leap, seen: Observation, rng: np.random.Generator
    ) -> tuple[Cloud[Particles], Extras]:
        """The cloud on the leap's grid, and the method's own columns and outlines between frames."""

    def start(self) -> State[Particles]:
        level_sets = np.repeat(self.key.level_set[None], self.count, axis=0)
        return State(Cloud.even(self.particles(level_sets, None), self.count), self.key, self.looks)

    def step(
        self, state: State[Particles], frame: Frame, rng: np.random.Generator
    ) -> tuple[State[Particles], Estimate]:
        leap = self.leap(state.cloud.particles, state.sight, frame)
        seen, grid = state.looks.observe(leap.view), leap.view.grid
        cloud, extras = self.filter(state.cloud, leap, seen, rng)
        level_sets = self.level_sets(cloud.particles)
        mean = mean_of(level_sets, cloud.weights)
        shown = seen.force[(mean > 0) & leap.view.seen]
        if mean.max() <= 0 or shown.sum() < _BACKGROUND * len(shown):
            ended = state.sight.size < _DWINDLED * self.key.size
            nothing = Field(grid, np.full(grid.shape, -CERTAIN, np.float32))
            return replace(state, sight=state.sight.missed()), Estimate(nothing, ended=ended)
        sight = leap.landed(mean, seen.force)
        return State(cloud, sight, state.looks.updated(seen, sight)), estimate_of(
            grid, level_sets, cloud.weights, extras
        )

    def concede(self, state: State[Particles], kept: Field) -> State[Particles]:
        """Move every contour as far as rivals moved the mean, which keeps the particles apart."""
        if state.sight.missing or not (kept.values > 0).any():
            return state
        before, after = redistanced(np.stack([state.sight.level_set, kept.values]))
        level_sets = redistanced(self.level_sets(state.cloud.particles) + (after - before))
        cloud = replace(state.cloud, particles=self.particles(level_sets, state.cloud.particles))
        return replace(state, cloud=cloud, sight=replace(state.sight, level_set=after))
