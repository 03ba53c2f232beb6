"""The stochastic level-set equation of Avenel, Mémin and Pérez (2009), their (16):

    dφ = (w |∇φ| + σ₂²/2 φ_ss + σ₁²/2 φ_nn) dt + σ₁ |∇φ| dB

Noise along the contour moves no point of it to first order; it remains as the curvature term.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.levelset.evolve import evolved

_WAVES = 12


@dataclass(frozen=True, eq=False)
class Noise:
    """In samples per √frame.

    Attributes:
        modes: (dimensions, rows, columns): how far each Brownian motion moves the contour outwards at each
            sample. The sum of their squares is σ₁² there.
        normal: The typical σ₁ on the contour.
        tangential: σ₂.
    """

    modes: np.ndarray
    normal: float
    tangential: float


def brownian_modes(shape: tuple[int, int], length: float, rng: np.random.Generator) -> np.ndarray:
    """Waves whose squares sum to one, and whose random sums stay alike over `length` samples; everywhere if it is 0."""
    if not length:
        return np.ones((1, *shape), np.float32)
    down, right = rng.normal(0, 1 / length, (2, _WAVES, 1, 1)).astype(np.float32)
    phases = down * np.arange(shape[0], dtype=np.float32)[:, None] + right * np.arange(shape[1], dtype=np.float32)
    return np.concatenate([np.cos(phases), np.sin(phases)]) / np.float32(np.sqrt(_WAVES))


def diffused(
    level_sets: np.ndarray, drift: np.ndarray, noise: Noise, dt: float, rng: np.random.Generator
) -> np.ndarray:
    """One Euler-Maruyama step of `dt` frames for all particles, with the outward speed `drift` as w."""
    steps = rng.normal(0, np.sqrt(dt), (len(level_sets), len(noise.modes))).astype(np.float32)
    speed = np.tensordot(steps, noise.modes, 1)
    speed += np.float32(dt) * drift
    return evolved(level_sets, speed, along=noise.tangential**2 / 2 * dt, across=noise.normal**2 / 2 * dt)
