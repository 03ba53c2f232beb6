"""The state of a particle, and one step of it: time update, importance sampling, weight."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.levelset import pose
from napari_contourtrack.levelset.band import REACH, redistanced
from napari_contourtrack.levelset.stochastic import brownian_modes
from napari_contourtrack.levelset.warp import sampled, warped
from napari_contourtrack.methods.level_set_base.motion import Motion
from napari_contourtrack.methods.level_set_base.selection import selected
from napari_contourtrack.methods.level_set_base.tracker import ImageTerms
from napari_contourtrack.methods.level_set_prior.energy import Energy, gaussian_force
from napari_contourtrack.methods.level_set_prior.pose_steps import pose_steps
from napari_contourtrack.methods.level_set_prior.region_statistics import Colours, Statistics
from napari_contourtrack.methods.level_set_prior.settings import PriorSettings
from napari_contourtrack.methods.level_set_prior.trust import Trust
from napari_contourtrack.priors.lle import LlePrior
from napari_contourtrack.priors.pca import PcaPrior
from napari_contourtrack.priors.registration import Pairs
from napari_contourtrack.priors.shapes import Blend, Shapes

_STATISTICS_GAIN = np.array([0.1, 1.0])  # how far inside and outside follow a measurement: backgrounds change
# Under full trust the size is state too, lest a leak or an occluder rescale the prior frame by frame.
_STIFFNESS, _SIZE_MEMORY, _FASTEST_GROWTH = 5.0, 0.9, 0.1
_NOISE_LENGTH = 0.3  # how far along the outline ε stays alike, as a share of the object's size
_MOST_NOISE = REACH - 0.5  # samples: more would start parts beyond the band


@dataclass(frozen=True, eq=False)
class Particles:
    """One per row.

    Attributes:
        poses: T: from the keyframe's grid to the present one.
        supports: See `Trust`.
        log_weights: The last step's. The greatest marks the MAP shape.
    """

    shapes: Shapes
    poses: np.ndarray
    statistics: Statistics
    supports: np.ndarray
    log_likelihoods: np.ndarray
    log_weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Model:
    settings: PriorSettings
    prior: LlePrior | PcaPrior | None
    trust: Trust
    motion: Motion
    channels: np.ndarray
    image: ImageTerms

    def move(self, last: Particles, rng: np.random.Generator) -> tuple[Particles, np.ndarray]:
        settings, motion, trust, best = self.settings, self.motion, self.trust, int(last.log_weights.argmax())
        level_sets, predicted, near = last.shapes.level_sets, last.statistics.drifted(rng), None
        if self.prior is not None:
            near = self.prior.near(last.shapes, best, pose.angle_of(last.poses), _STIFFNESS * trust.earned)
            level_sets = self._predicted(level_sets, near.prediction(rng, curious=not settings.published), rng)

        colours = Colours.of(self.channels, motion.view.seen)
        force = gaussian_force(colours, predicted) if settings.appearance == "gaussian" else self.image.force[None]
        nudges, log_pose = pose_steps(level_sets, force, settings, motion, trust.earned, rng)
        moves = nudges @ motion.pose
        # One warp does both: it undoes the flow first, so the nudges are taken to where the object was before.
        pulls = np.linalg.inv(moves) @ motion.pose @ motion.pull
        level_sets = redistanced(warped(level_sets, pulls, motion.view.grid.shape, motion.prediction.flow))

        band = (level_sets.min(axis=0) < REACH) & (level_sets.max(axis=0) > -REACH)
        depths, supports = np.zeros((1, band.sum()), np.float32), last.supports
        if near is not None:
            depths = near.followed(self._shapes(level_sets, last, force), moves).reconstruction().at(band) / motion.size
            supports = trust.updated(supports, depths, force[:, band])
        energy = Energy(settings, colours, force, predicted, motion.size, band, depths, trust.strength)
        shapes = self._shapes(self._varied(energy.descended(level_sets), rng), last, force)

        energies, measured = energy.of(shapes.level_sets)
        log_likelihoods = -settings.sharpness * energies
        log_weights = log_likelihoods + log_pose + self._log_shape_transition(last.shapes, best, shapes, moves)
        log_weights[shapes.level_sets.max(axis=(1, 2)) <= 0] = -np.inf
        statistics = predicted.towards(measured, np.ones(2) if settings.published else _STATISTICS_GAIN)
        return Particles(shapes, moves @ last.poses, statistics, supports, log_likelihoods, log_weights), log_weights

    def _predicted(self, own: np.ndarray, neighbours: Blend, rng: np.random.Generator) -> np.ndarray:
        """(9) with the particle's own shape. Each particle draws its p₀, so some keep their shape and some leap."""
        mean = self.settings.own_shape**self.trust.strength
        shares = rng.beta(mean + 1e-9, 1 - mean + 1e-9, len(own)).astype(np.float32)
        known = np.array(np.broadcast_to(neighbours.on(own.shape[1:]), own.shape), np.float32, order="C")
        _blend(known.reshape(len(own), -1), own.reshape(len(own), -1), shares)
        return known

    def _varied(self, level_sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(23) with ε above 0, since the descent leaves the particles all but alike; then the network chooses."""
        free, size = 1 - self.trust.earned, self.motion.size  # the network knows nothing of what is hidden
        width, evidence = free * self.settings.shape_noise * size, free * self.image.evidence
        if not evidence.any():
            return level_sets
        modes = brownian_modes(evidence.shape, _NOISE_LENGTH * size, rng) * (np.abs(level_sets).min(axis=0) < REACH)
        noise = np.tensordot(rng.normal(0, width, (len(level_sets), len(modes))).astype(np.float32), modes, 1)
        return redistanced(selected(level_sets + noise.clip(-_MOST_NOISE, _MOST_NOISE), evidence, size, rng))

    def _shapes(self, level_sets: np.ndarray, last: Particles, force: np.ndarray) -> Shapes:
        shapes = Shapes.of(level_sets)
        if not self.trust.earned:
            return shapes
        # An occluder pushes on a part of the contour; growth pushes on most of it.
        push = np.median(sampled(force, shapes.points)[0], axis=1)
        remembered = last.shapes.radii / pose.scale_of(self.motion.pull) * np.exp(_FASTEST_GROWTH * push**3)
        return replace(shapes, radii=shapes.radii + _SIZE_MEMORY * self.trust.earned * (remembered - shapes.radii))

    def _log_shape_transition(self, last: Shapes, best: int, shapes: Shapes, moves: np.ndarray) -> np.ndarray:
        """(28): near the particle's own last shape, or near the last MAP shape."""
        each, poses = np.arange(len(shapes)), pose.nearest_similarity(moves, last.centres)
        own, leader = (
            Pairs(last, which, shapes, each, poses).registered(1).distances()
            / self.settings.shape_change
            / self.motion.size
            for which in (each, np.full_like(each, best))
        )
        return np.logaddexp(-own, np.log(self.settings.best_shape_weight + 1e-300) - leader)


@kernel
def _blend(known: np.ndarray, own: np.ndarray, shares: np.ndarray) -> None:
    """Cut each of the `known` level sets off at the band, and move it its share of the way to the particle's own."""
    for n in range(len(known)):
        for k in range(known.shape[1]):
            value = min(max(known[n, k], np.float32(-REACH)), np.float32(REACH))
            known[n, k] = value + shares[n] * (own[n, k] - value)
