"""One step: the motion of the whole, the deformation along normal lines, and regulation by the shape subspace."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.background import Background
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import Brief, Estimate
from napari_contourtrack.methods.spline_common import report
from napari_contourtrack.methods.spline_common.lens import covered, on_frame, on_grid
from napari_contourtrack.methods.spline_common.scout import Scout, Trail
from napari_contourtrack.methods.spline_cues import motion, deformation
from napari_contourtrack.methods.spline_cues.settings import CuesSettings
from napari_contourtrack.methods.spline_cues.stillness import Stillness, learned
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.record import Extras
from napari_contourtrack.spline.likelihood import Observation
from napari_contourtrack.spline.lines import BARRED, Lines, step_scores

_EDGE=0.4
_PASSES=1

@dataclass(frozen=True, eq=False)
class State:
    trail: Trail
    background: Background


class CuesTracker:
    def __init__(self, settings: CuesSettings, brief: Brief) -> None:
        self.settings = settings
        self.scout = Scout.of(brief, settings.control_points, settings.recency)

    def start(self) -> State:
        trail = self.scout.first
        sight = trail.sight
        depth = signed_distance(covered(on_grid(trail.spline, sight.grid), sight.grid.shape))
        return State(trail, learned(Background.unknown(sight.pixels.shape), sight.pixels, sight.seen, depth))

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        s = self.settings
        scene = self.scout.approach(state.trail, frame, s.velocity == "flow")
        sight, grid = scene.sight, scene.sight.grid
        if s.velocity == "flow":
            expected = scene.spline.through(scene.carried(scene.spline, scene.spline.points))
        else:
            expected = scene.spline.through(motion.by_intensity(scene, s.particles, s.noise, rng))
        depth = signed_distance(covered(expected, grid.shape))
        still = Stillness.of(state.background, state.trail.sight.grid, scene, depth)
        regions = s.regions * self.scout.regions(state.trail, scene, depth) + s.foreground * .5 * still.foreground * expected.closed
        observation = Observation(np.dstack([sight.edges * (still.moving / _EDGE)[..., None], regions]), s.edge_width, s.clutter)
        cloud = motion.filtered(expected, observation, s.particles, s.noise, rng)
        spline = expected.through(np.tensordot(cloud.weights, cloud.particles, 1))
        for _ in range(_PASSES):
            spline = self.scout.tidied(spline.rings(), scene)
            if spline is None:
                return state, report.not_found(grid)
            depth = signed_distance(covered(spline, grid.shape))
            lines = Lines.across(spline, 1.5*s.reach)
            scores = step_scores(lines.read(regions)) + s.edges * deformation.edge_scores(lines, sight.edges*still.moving[...,None])
            scores += np.log(deformation._TAIL + np.exp(-lines.offsets**2 / (2 * s.template_width**2)))
            offsets, spread = lines.best(np.where(lines.within(s.reach, depth), scores, BARRED), s.stiffness)
            spline = self.scout.tidied(lines.basis.split(lines.at(offsets)), scene)
            if spline is None:
                return state, report.not_found(grid)
        background = learned(still.background, sight.pixels, sight.seen, signed_distance(covered(spline, grid.shape)))
        return State(self.scout.leave(state.trail, scene, spline), background), report.found(spline, grid, lines.at(offsets), spread, Extras())

    def concede(self, state: State, kept: Field) -> State:
        return replace(state, trail=self.scout.conceded(state.trail, kept))
