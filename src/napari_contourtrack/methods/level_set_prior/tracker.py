"""Predict each particle from the training shapes, move it a little towards the image, and weigh it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods.level_set_base.motion import LastSeen, Motion
from napari_contourtrack.methods.level_set_base.tracker import ImageTerms, LevelSetTracker
from napari_contourtrack.methods.level_set_prior.model import Model, Particles
from napari_contourtrack.methods.level_set_prior.region_statistics import Colours
from napari_contourtrack.methods.level_set_prior.settings import SHARPNESS, PriorSettings
from napari_contourtrack.methods.level_set_prior.trust import FIRST_SUPPORT, Trust
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.model.record import Extras
from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.priors.lle import LlePrior
from napari_contourtrack.priors.pca import PcaPrior
from napari_contourtrack.priors.shapes import Shapes

_FLOW_SMOOTHING = (0.06, 0.3)  # with no trust in the shape prior, and with all: an occluder must not dent the shape


class PriorTracker(LevelSetTracker[Particles]):
    def __init__(self, settings: PriorSettings, inputs: SpanInputs) -> None:
        super().__init__(settings, inputs, settings.sharpness / SHARPNESS, settings.motion == "flow")
        self.settings = settings
        self.prior: LlePrior | PcaPrior | None = None
        self.known = 0
        if settings.prior != "none":
            shapes = inputs.shapes.level_sets()
            lle = settings.prior == "lle"
            self.prior = LlePrior(shapes, settings.neighbours) if lle else PcaPrior.learn(shapes, settings.modes)
            self.known = len(shapes)

    def particles(self, level_sets: np.ndarray, like: Particles | None) -> Particles:
        if like is not None:
            return replace(like, shapes=Shapes.of(level_sets))
        view, zeros = self.key, np.zeros(len(level_sets))
        statistics, _ = Colours.of(self.cue.values(view), view.seen).measure(level_sets > 0)
        poses = np.tile(np.eye(3), (len(level_sets), 1, 1))
        return Particles(Shapes.of(level_sets), poses, statistics, zeros + FIRST_SUPPORT, zeros, zeros)

    def level_sets(self, particles: Particles) -> np.ndarray:
        return particles.shapes.level_sets

    def motion(self, particles: Particles, last: LastSeen, frame: Frame) -> Motion:
        smoothing = float(np.interp(self._trust(particles).earned, (0, 1), _FLOW_SMOOTHING))
        by_flow = self.settings.motion == "flow"
        return Motion.of(last, frame, self.features, self.sampling, smoothing if by_flow else None, search=1)

    def filter(
        self, cloud: Cloud[Particles], motion: Motion, image: ImageTerms, rng: np.random.Generator
    ) -> tuple[Cloud[Particles], Extras]:
        model = Model(
            self.settings,
            self.prior,
            self._trust(cloud.particles),
            motion,
            self.cue.values(motion.prediction.now),
            image,
        )
        cloud = advance(cloud, model.move, rng, resample_below=np.inf)  # on every frame, as the paper does
        columns = {"log_likelihood": float(cloud.particles.log_likelihoods.mean()), "shape_trust": model.trust.earned}
        return cloud, Extras(columns=columns)

    def _trust(self, particles: Particles) -> Trust:
        if self.settings.published:
            return Trust(earned=0, strength=1)
        return Trust.of(particles.supports, self.known, self.settings.least_trust)
