"""A bootstrap filter: particles follow the stochastic equation, and are weighed by their histograms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.histogram import Histograms
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.palette import distances_to
from napari_contourtrack.methods.level_set_base.motion import LastSeen, Motion
from napari_contourtrack.methods.level_set_base.selection import selected
from napari_contourtrack.methods.level_set_base.tracker import ImageTerms, LevelSetTracker
from napari_contourtrack.methods.level_set_flow.dynamics import outlines_between, trajectory
from napari_contourtrack.methods.level_set_flow.noise import loss_of, noise_of
from napari_contourtrack.methods.level_set_flow.settings import SHARPNESS, FlowSettings
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud, advance

_MEMORY = 0.1  # the share of the last frame in what is usual


@dataclass(frozen=True, eq=False)
class Particles:
    """One per row.

    Attributes:
        distances: Of the inside's histogram from the object's, (8).
        usual: The running means of the distance, and of the object's size in pixels.
    """

    level_sets: np.ndarray
    distances: np.ndarray
    usual: np.ndarray


class FlowTracker(LevelSetTracker[Particles]):
    def __init__(self, settings: FlowSettings, inputs: SpanInputs) -> None:
        super().__init__(settings, inputs, settings.sharpness / SHARPNESS, settings.drift == "carried")
        self.settings = settings

    def particles(self, level_sets: np.ndarray, like: Particles | None) -> Particles:
        if like is not None:
            return replace(like, level_sets=level_sets)
        distances = _distances((level_sets > 0) & self.key.seen, self.cue.start())
        return Particles(level_sets, distances, _beside(distances, self.key.place.size))

    def level_sets(self, particles: Particles) -> np.ndarray:
        return particles.level_sets

    def motion(self, particles: Particles, last: LastSeen, frame: Frame) -> Motion:
        settings = self.settings
        if settings.drift != "carried":
            last = replace(last, velocity=np.zeros(2))
        smoothing = None if settings.drift == "photometric" else settings.flow_smoothing
        return Motion.of(last, frame, self.features, self.sampling, smoothing, settings.lost_noise)

    def filter(
        self, cloud: Cloud[Particles], motion: Motion, image: ImageTerms, rng: np.random.Generator
    ) -> tuple[Cloud[Particles], Extras]:
        seen = image.histograms
        distance, size = cloud.particles.usual.mean(axis=0)
        loss = loss_of(motion.last, cloud.particles.distances.mean() - distance, size)
        noise = noise_of(self.settings, motion, seen, loss, rng)
        path: list[np.ndarray] = []

        def move(particles: Particles, rng: np.random.Generator) -> tuple[Particles, np.ndarray]:
            path.extend(trajectory(particles.level_sets, self.settings, motion, image.force, noise, rng))
            path[-1] = selected(path[-1], image.evidence, motion.size, rng)
            distances = _distances((path[-1] > 0) & motion.view.seen, seen)
            usual = particles.usual + _MEMORY * (_beside(particles.distances, motion.last.size) - particles.usual)
            return Particles(path[-1], distances, usual), -self.settings.sharpness * distances

        cloud = advance(cloud, move, rng)
        columns = {
            "histogram_distance": float(cloud.weights @ cloud.particles.distances),
            "normal_noise": noise.normal * motion.view.grid.step,
            "tangential_noise": noise.tangential * motion.view.grid.step,
        }
        return cloud, Extras(columns=columns, between=outlines_between(path, cloud.weights, self.settings, motion))


def _beside(distances: np.ndarray, size: float) -> np.ndarray:
    return np.column_stack([distances, np.full(len(distances), size)])


def _distances(insides: np.ndarray, seen: Histograms) -> np.ndarray:
    return distances_to(seen.references[0], seen.bins, insides)
