"""One step: predict each particle, refine it by Metropolis sweeps if there are any, and weigh it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.methods.spline_base import estimate
from napari_contourtrack.methods.spline_base.geometry import on_frame
from napari_contourtrack.methods.spline_base.motion import LastFound
from napari_contourtrack.methods.spline_base.tracker import SplineTracker
from napari_contourtrack.methods.spline_metropolis.settings import CondensationSettings, MetropolisSettings
from napari_contourtrack.methods.spline_metropolis.space import Space
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.likelihood import LINES_PER_SPAN, Dynamics, Observation, metropolis


@dataclass(frozen=True, eq=False)
class State:
    """The particles are control points in frame coordinates, divided into rings as `layout`'s are."""

    last: LastFound
    layout: Spline
    cloud: Cloud[np.ndarray]


class SplineFilter(SplineTracker):
    def __init__(self, settings: CondensationSettings | MetropolisSettings, inputs: SpanInputs) -> None:
        self.settings = settings
        self.sweeps = settings.sweeps if isinstance(settings, MetropolisSettings) else 0
        super().__init__(settings, inputs)
        examples = inputs.shapes.other_rings() if settings.shape_space == "training" else []
        if settings.shape_space == "training" and not (examples and inputs.training):
            raise ContourTrackError(
                "The shape space 'training' needs training shapes of the object's kind, regions or open curves. "
                "Give some, or set shape_space to 'affine' or 'free'."
            )
        self.space = None if settings.shape_space == "free" else Space.of(self.first, examples)

    def start(self) -> State:
        last, count = self.on_keyframe(), self.settings.particles
        return State(last, last.spline, Cloud.even(np.tile(last.spline.points, (count, 1, 1)), count))

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, layout = self.settings, state.layout
        motion = self.motion(state.last, frame, settings.flow)
        grid, basis = motion.grid, layout.basis(LINES_PER_SPAN)
        memories, regions, edges = self.observe(state.last, motion.prediction(motion.expected()))
        observation = Observation.of(edges, regions, settings.edge_width, settings.clutter)
        dynamics = Dynamics.of(layout, settings.noise, settings.stiffness)
        columns = {}

        def move(curves: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
            curves = motion.carried(layout, motion.pair.origin.from_frame(curves))
            if self.space is not None:
                curves = self.space.diffused(curves, settings.noise, rng)
            elif not self.sweeps:
                curves = curves + dynamics.draw(len(curves), rng)
            if not self.sweeps:
                return curves, observation.by_line(basis, curves).sum(axis=1)
            proposal = settings.noise / np.sqrt(self.sweeps)
            curves, scores, columns["rejection_ratio"] = metropolis(
                curves, basis, observation, dynamics, proposal, self.sweeps, rng
            )
            return curves, scores.sum(axis=1)

        cloud = advance(state.cloud, move, rng, resample_below=1)
        # The sweeps have already brought the image to bear on every particle, so all count alike.
        weights = np.full(settings.particles, 1 / settings.particles) if self.sweeps else cloud.weights
        mean = layout.through(np.tensordot(weights, cloud.particles, 1))
        spline = self.tidied(mean.rings(), motion)
        if spline is None:
            return state, Estimate.nothing(grid)
        extras = Extras(estimate.shown(cloud, layout, grid), columns=columns)
        found = estimate.found(spline, grid, *self._spread(mean, cloud.particles, weights, observation), extras)
        cloud = replace(cloud, particles=grid.to_frame(cloud.particles))
        return self._gathered(self.found(spline, motion, edges, memories), on_frame(mean, grid), cloud), found

    def concede(self, state: State, kept: Field) -> State:
        last = self.conceded(state.last, kept)
        if self.space is None:
            return self._gathered(last, state.layout, state.cloud)
        # The particles must keep their rings, so each control point follows the nearest part of what is left.
        places, left = state.layout.basis(1).positions(state.layout.points), np.concatenate(last.spline.rings())
        shift = left[KDTree(left).query(places)[1]] - places
        cloud = replace(state.cloud, particles=state.cloud.particles + shift)
        return State(last, state.layout.through(state.layout.points + shift), cloud)

    def _spread(
        self, mean: Spline, curves: np.ndarray, weights: np.ndarray, observation: Observation
    ) -> tuple[np.ndarray, np.ndarray]:
        """Places on the curve, and how far across it the truth may lie there.

        A few particles understate that, so what the image leaves open of the dynamics' noise is added.
        """
        basis = mean.basis(LINES_PER_SPAN)
        places, normals = basis.positions(mean.points), basis.normals(mean.points)
        scatter = weights @ np.square(((basis.positions(curves) - places) * normals).sum(axis=2))
        support = np.maximum(observation.by_line(basis, mean.points[None])[0], 0)
        return places, np.sqrt(scatter + self.settings.noise**2 / (1 + support) ** 2 + 1 / 12)

    def _gathered(self, last: LastFound, mean: Spline, cloud: Cloud[np.ndarray]) -> State:
        """Free particles take on the tidied spline's control points, each keeping its departure from the mean."""
        if self.space is not None:
            return State(last, mean, cloud)
        nearest = KDTree(mean.points).query(last.spline.points)[1]
        particles = last.spline.points + (cloud.particles - mean.points)[:, nearest]
        return State(last, last.spline, replace(cloud, particles=particles))
