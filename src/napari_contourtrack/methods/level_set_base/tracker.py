"""The step that both level-set filters take, around their own models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from napari_contourtrack.cues.cue import Memories
from napari_contourtrack.cues.histogram import Histograms, LocalHistogramCue
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.band import REACH, redistanced
from napari_contourtrack.methods.level_set_base.estimate import estimate_of, mean_of
from napari_contourtrack.methods.level_set_base.motion import LastSeen, Motion, example_of, sampling_for
from napari_contourtrack.methods.level_set_base.settings import LevelSetSettings
from napari_contourtrack.methods.network import network_evidence
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud, Particles

_BACKGROUND = -0.5  # a mean photometric force within the outline that says there is no object in it
_DWINDLED = 0.3  # of the keyframe's size: an object that vanishes from so little has come to its end


@dataclass(frozen=True, eq=False)
class State(Generic[Particles]):
    """The particles lie on the grid of `last`."""

    cloud: Cloud[Particles]
    last: LastSeen
    histograms: Histograms
    network: Memories


@dataclass(frozen=True, eq=False)
class ImageTerms:
    """What the new frame says. Both images are 0 where nothing is seen.

    Attributes:
        force: The histograms' verdict, which moves the particles.
        evidence: The network's weighted log-odds, which only choose among them.
    """

    histograms: Histograms
    force: np.ndarray
    evidence: np.ndarray


class LevelSetTracker(ABC, Generic[Particles]):
    """Follows the motion, scores the image, and sums the particles up. Subclasses move and weigh them."""

    def __init__(self, settings: LevelSetSettings, inputs: SpanInputs, sharpness: float, carried: bool) -> None:
        """`sharpness` is over its default, and `carried` says whether the grid moves on with the object."""
        self.count, self.sampling = settings.particles, sampling_for(inputs.start, settings.detail, carried)
        self.network = network_evidence(settings.network * sharpness, inputs, settings.sam2 * sharpness)
        examples = example_of(inputs.start, self.sampling)
        self.key, self.features = examples.start, examples.features
        # Nothing is seen beyond the frame, so nothing there would stop the contours from growing.
        self.overhang = max(inputs.start.window.shape)
        self.cue = LocalHistogramCue(examples, settings.adaptation, settings.texture)

    @abstractmethod
    def particles(self, level_sets: np.ndarray, like: Particles | None) -> Particles:
        """Particles with these level sets: otherwise `like` those, or else as on the keyframe."""

    @abstractmethod
    def level_sets(self, particles: Particles) -> np.ndarray: ...

    @abstractmethod
    def motion(self, particles: Particles, last: LastSeen, frame: Frame) -> Motion: ...

    @abstractmethod
    def filter(
        self, cloud: Cloud[Particles], motion: Motion, image: ImageTerms, rng: np.random.Generator
    ) -> tuple[Cloud[Particles], Extras]:
        """The cloud on the new grid, and the method's own columns and outlines between frames."""

    def start(self) -> State[Particles]:
        level_sets = np.repeat(self.key.distance[None], self.count, axis=0)
        cloud = Cloud.even(self.particles(level_sets, None), self.count)
        return State(cloud, LastSeen.of(self.key, 0, np.zeros(2)), self.cue.start(), self.network.start())

    def step(
        self, state: State[Particles], frame: Frame, rng: np.random.Generator
    ) -> tuple[State[Particles], Estimate]:
        motion = self.motion(state.cloud.particles, state.last, frame)
        (seen, force), view = self.cue.score(state.histograms, motion.prediction), motion.view
        force *= view.seen
        network, evidence = self.network.score(state.network, motion.prediction)
        evidence *= view.seen & (not state.last.missing)  # the network looks only where the object was
        cloud, extras = self.filter(state.cloud, motion, ImageTerms(seen, force, evidence), rng)
        level_sets = self.level_sets(cloud.particles)
        reach = Window.whole(frame.shape).grown(self.overhang)
        if view.grid.window & reach != view.grid.window:
            level_sets = _cut_to(reach, level_sets, view.grid)
            cloud = replace(cloud, particles=self.particles(level_sets, cloud.particles))
        mean = mean_of(level_sets, cloud.weights)
        shown = force[(mean > 0) & view.seen]
        if mean.max() <= 0 or shown.sum() < _BACKGROUND * len(shown):
            ended = state.last.size < _DWINDLED * self.key.place.size
            return replace(state, last=state.last.missed()), Estimate.nothing(view.grid, ended=ended)
        last = motion.arrived(mean, force)
        estimate = estimate_of(view.grid, level_sets, cloud.weights, extras)
        return State(cloud, last, self.cue.learn(seen, last.view), self.network.learn(network, last.view)), estimate

    def concede(self, state: State[Particles], kept: Field) -> State[Particles]:
        """Move every contour as far as rivals moved the mean, which keeps the particles apart."""
        if state.last.missing or not (kept.values > 0).any():
            return state
        before, after = redistanced(np.stack([state.last.view.distance, kept.values]))
        level_sets = redistanced(self.level_sets(state.cloud.particles) + (after - before))
        cloud = replace(state.cloud, particles=self.particles(level_sets, state.cloud.particles))
        last = replace(state.last, view=replace(state.last.view, distance=after))
        return replace(state, cloud=cloud, last=last, network=self.network.learn(state.network, last.view))


def _cut_to(window: Window, level_sets: np.ndarray, grid: Grid) -> np.ndarray:
    rows, columns = grid.axes
    down = np.minimum(rows - window.top, window.bottom - rows)
    across = np.minimum(columns - window.left, window.right - columns)
    within = np.minimum(down, across) / grid.step
    return np.minimum(level_sets, np.maximum(within, -REACH).astype(np.float32))
