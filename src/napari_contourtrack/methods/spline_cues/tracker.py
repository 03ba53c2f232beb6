"""One step: the motion of the whole, the deformation along normal lines, and regulation by the shape subspace."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.background import Background
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.methods.spline_common import report
from napari_contourtrack.methods.spline_common.lens import depth_in, on_grid
from napari_contourtrack.methods.spline_common.scene import Scene
from napari_contourtrack.methods.spline_common.scout import Scout, Trail
from napari_contourtrack.methods.spline_common.shapes import examples_of, main_landmarks
from napari_contourtrack.methods.spline_cues import deformation, motion
from napari_contourtrack.methods.spline_cues.regulation import LONGEST, Regulator
from napari_contourtrack.methods.spline_cues.settings import CuesSettings
from napari_contourtrack.methods.spline_cues.stillness import Stillness, learned
from napari_contourtrack.methods.spline_cues.template import Template
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.record import Extras
from napari_contourtrack.priors.subspace import Subspace
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.likelihood import Observation
from napari_contourtrack.spline.lines import BARRED, Lines, edge_scores, step_scores
from napari_contourtrack.spline.polyline import signed_area


@dataclass(frozen=True, eq=False)
class State:
    trail: Trail
    background: Background
    subspace: Subspace


class CuesTracker:
    def __init__(self, settings: CuesSettings, inputs: SpanInputs) -> None:
        self.settings = settings
        self.scout = Scout.of(inputs, settings.control_points, settings.adaptation)
        drawn, examples = self.scout.first.spline, examples_of(inputs)
        self.subspace = Subspace.of(main_landmarks(drawn, examples))
        own = [] if self.scout.rough or sum(map(signed_area, drawn.rings())) <= 0 else [drawn.rings()]
        self.template = Template.of(own + examples) if drawn.closed and settings.template and own + examples else None

    def start(self) -> State:
        trail = self.scout.first
        depth = depth_in(on_grid(trail.spline, trail.sight.grid), trail.sight.grid.shape)
        return State(trail, learned(Background.unknown(trail.sight.pixels.shape), trail.sight, depth), self.subspace)

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, by_flow = self.settings, self.settings.velocity == "flow"
        scene = self.scout.approach(state.trail, frame, by_flow)
        sight, grid = scene.sight, scene.sight.grid
        expected = scene.expected() if by_flow else motion.by_intensity(scene, settings.particles, rng)
        depth = depth_in(expected, grid.shape)
        still = Stillness.of(state.background, state.trail.sight.grid, scene, depth)
        edges, regions = sight.edges * still.moving[..., None], self._regions(state.trail, scene, still, depth)

        observation = Observation.of(edges, regions, settings.edge_width, settings.clutter)
        cloud = motion.filtered(expected, observation, settings.particles, settings.noise, rng)
        posed = expected.through(np.tensordot(cloud.weights, cloud.particles, 1))
        whole = self.scout.tidied(posed.rings() + deformation.new_parts(regions, depth), scene)
        if whole is None:
            return state, report.not_found(grid)

        regulator, offsets, spread = self._deformed(state, scene, whole, edges, regions, still)
        places = regulator.lines.at(offsets)
        spline = self.scout.tidied(regulator.lines.basis.split(places), scene)
        if spline is None:
            return state, report.not_found(grid)
        following = State(
            self.scout.leave(scene, spline),
            learned(still.background, sight, depth_in(spline, grid.shape)),
            state.subspace.updated(regulator.shape(offsets), settings.shape_memory),
        )
        return following, report.found(spline, grid, places, spread, Extras(report.shown(cloud, expected, grid)))

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, trail=self.scout.conceded(state.trail, kept))

    def _regions(self, trail: Trail, scene: Scene, still: Stillness, depth: np.ndarray) -> np.ndarray:
        """The log-odds of being inside, by looks, foreground and template. An open curve has no inside."""
        if not scene.spline.closed:
            return np.zeros_like(depth)
        regions = self.scout.regions(trail, scene, self.settings.regions) + self.settings.foreground * still.foreground
        if self.template is not None:
            regions += self.settings.template * self.template.laid(depth, regions)
        return regions

    def _deformed(
        self, state: State, scene: Scene, whole: Spline, edges: np.ndarray, regions: np.ndarray, still: Stillness
    ) -> tuple[Regulator, np.ndarray, np.ndarray]:
        """Lines across `whole`, the boundary's offset on each, and its standard deviation."""
        settings = self.settings
        lines = Lines.across(whole, LONGEST * settings.reach)
        regulator = Regulator.of(state.subspace, lines)
        scores = (
            settings.edges * edge_scores(lines.edges_along(edges))
            + step_scores(lines.read(regions))
            + deformation.template_scores(lines, settings.deformation)
        )
        searched = lines.within(settings.reach * regulator.lengths(), depth_in(whole, regions.shape))
        offsets, spread = lines.best(np.where(searched, scores, BARRED), settings.stiffness)
        detected = deformation.detected(lines, offsets, scene.sight.edges)
        hidden = deformation.hidden(lines, offsets, scene, state.trail.sight, still)
        return regulator, *regulator.regulated(offsets, spread, detected, hidden, settings.regulation)
