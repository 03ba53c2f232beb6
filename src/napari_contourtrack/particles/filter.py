"""One step of a particle filter, for any model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, TypeVar

import numpy as np

from napari_contourtrack.particles.weights import effective_sample_size, normalised, resample

# An array with one particle per row, or a dataclass of such arrays.
Particles = TypeVar("Particles")


@dataclass(frozen=True, eq=False)
class Cloud(Generic[Particles]):
    particles: Particles
    log_weights: np.ndarray

    @classmethod
    def even(cls, particles: Particles, count: int) -> Cloud[Particles]:
        return cls(particles, normalised(np.zeros(count)))

    @property
    def weights(self) -> np.ndarray:
        return np.exp(self.log_weights)

    @property
    def best(self) -> int:
        return int(self.log_weights.argmax())

    @property
    def effective_size(self) -> float:
        return effective_sample_size(self.weights)


def advance(
    cloud: Cloud[Particles],
    move: Callable[[Particles, np.random.Generator], tuple[Particles, np.ndarray]],
    rng: np.random.Generator,
    resample_below: float = 0.5,
) -> Cloud[Particles]:
    """Resample if the weights have degenerated, then move and weigh.

    Args:
        move: The model. It takes all particles to the next frame, and returns them anew with the log
            of each one's importance weight.
        resample_below: Resample when the effective sample size is at most this share of the particles.
    """
    count = len(cloud.log_weights)
    if cloud.effective_size <= resample_below * count:
        cloud = Cloud.even(take(cloud.particles, resample(cloud.weights, rng)), count)
    particles, log_likelihood = move(cloud.particles, rng)
    return Cloud(particles, normalised(cloud.log_weights + log_likelihood))


def take(particles: Any, chosen: np.ndarray) -> Any:
    """The particles with these indices."""
    if isinstance(particles, np.ndarray):
        return particles[chosen]
    return replace(particles, **{f.name: take(getattr(particles, f.name), chosen) for f in fields(particles)})
