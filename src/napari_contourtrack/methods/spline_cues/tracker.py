"""One step: the motion of the whole, the deformation along normal lines, and regulation by the shape subspace."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.cues.cue import Cue, Memories
from napari_contourtrack.cues.foreground import ForegroundCue, edge_weights
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.network import network_evidence
from napari_contourtrack.methods.protocol import Estimate, SpanInputs
from napari_contourtrack.methods.spline_base import estimate
from napari_contourtrack.methods.spline_base.geometry import depth_in
from napari_contourtrack.methods.spline_base.motion import LastFound
from napari_contourtrack.methods.spline_base.shapes import main_landmarks
from napari_contourtrack.methods.spline_base.tracker import SplineTracker
from napari_contourtrack.methods.spline_cues import deformation, pose
from napari_contourtrack.methods.spline_cues.regulation import LONGEST, Regulator
from napari_contourtrack.methods.spline_cues.selection import selected
from napari_contourtrack.methods.spline_cues.settings import CuesSettings
from napari_contourtrack.model.record import Extras
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.priors.subspace import Subspace
from napari_contourtrack.priors.template import Template
from napari_contourtrack.spline.likelihood import Observation
from napari_contourtrack.spline.lines import BARRED, Lines, edge_scores, step_scores
from napari_contourtrack.spline.polyline import signed_area

_IDLE = 1e-6  # the background is kept even where it has no say, since it tells of the camera and of occluders


@dataclass(frozen=True, eq=False)
class State:
    last: LastFound
    subspace: Subspace
    network: Memories


class CuesTracker(SplineTracker):
    def __init__(self, settings: CuesSettings, inputs: SpanInputs) -> None:
        self.settings, self._closed = settings, inputs.start.outline.closed
        super().__init__(settings, inputs)
        others = inputs.shapes.other_rings()
        self.subspace = Subspace.of(main_landmarks(self.first, others))
        own = [] if self.rough or sum(map(signed_area, self.first.rings())) <= 0 else [self.first.rings()]
        self.template = Template.of(own + others) if self._closed and settings.template and own + others else None
        self.network = network_evidence(settings.network * settings.sharpness, inputs)

    def further_cues(self, examples: Examples) -> dict[str, tuple[float, Cue | None]]:
        weight = self.settings.foreground * self._closed
        return {"background": (weight or _IDLE, ForegroundCue(examples, following=not self.settings.published))}

    def start(self) -> State:
        return State(self.on_keyframe(), self.subspace, self.network.start())

    def step(self, state: State, frame: Frame, rng: np.random.Generator) -> tuple[State, Estimate]:
        settings, by_flow = self.settings, self.settings.velocity == "flow"
        motion = self.motion(state.last, frame, by_flow)
        expected = motion.expected() if by_flow else pose.by_intensity(motion, settings.particles, rng)
        prediction, grid = motion.prediction(expected, motion.image_flow()), motion.grid
        memories, regions, edges = self.observe(state.last, prediction)
        background, depth = memories["background"], prediction.now.distance
        moving = edges * edge_weights(prediction, self.features.colours, background.camera)[..., None]
        network, evidence = self.network.score(state.network, prediction)
        if self.template is not None and not settings.published:
            regions += settings.template * self.template.laid(depth, regions)

        if settings.published:  # edges alone weigh the poses, and the best is kept
            cloud = pose.filtered(expected, self._observation(edges, np.zeros_like(regions)), settings, rng)
            rings = expected.through(cloud.particles[cloud.best]).rings()
        else:
            cloud = pose.filtered(expected, self._observation(moving, regions), settings, rng)
            posed = expected.through(np.tensordot(cloud.weights, cloud.particles, 1))
            rings = posed.rings() + deformation.new_parts(regions, depth)
        whole = self.tidied(rings, motion)
        if whole is None:
            return state, Estimate.nothing(grid)

        lines = Lines.across(whole, LONGEST * settings.reach)
        regulator = Regulator.of(state.subspace, lines)
        searched = lines.within(settings.reach * regulator.lengths(), depth_in(whole, regions.shape))
        offsets, spread = lines.best(
            np.where(searched, self._scores(lines, moving, regions), BARRED), settings.stiffness
        )
        detected, hidden = deformation.detected(lines, offsets, edges), np.zeros(len(offsets))
        if not settings.published:
            hidden = deformation.hidden(lines, offsets, motion, state.last, edges, background)
        if evidence.any():
            offsets, shift = selected(lines, offsets, searched, evidence * prediction.now.seen, settings.particles, rng)
            spread = np.hypot(spread, shift / 2)  # where network and cues differ, either may be right
        offsets, spread = regulator.regulated(offsets, spread, detected, hidden, settings.regulation)
        places = lines.at(offsets)
        spline = self.tidied(lines.basis.split(places), motion)
        if spline is None:
            return state, Estimate.nothing(grid)
        subspace = state.subspace.updated(regulator.shape(offsets), settings.shape_memory)
        found = estimate.found(spline, grid, places, spread, Extras(estimate.shown(cloud, expected, grid)))
        last = self.found(spline, motion, edges, memories)
        return State(last, subspace, self.network.learn(network, last.view)), found

    def concede(self, state: State, kept: Field) -> State:
        last = self.conceded(state.last, kept)
        return replace(state, last=last, network=self.network.learn(state.network, last.view))

    def _observation(self, edges: np.ndarray, regions: np.ndarray) -> Observation:
        return Observation.of(edges, regions, self.settings.edge_width, self.settings.clutter)

    def _scores(self, lines: Lines, edges: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """The logarithm of the deformation map (21), along the lines."""
        settings = self.settings
        near = deformation.template_scores(lines, settings.deformation)
        if settings.published and self.template is not None:
            near = np.log(np.exp(near) + settings.template * self.template.on_contours(lines))
        return settings.edges * edge_scores(lines.edges_along(edges)) + step_scores(lines.read(regions)) + near
