"""E = E_image + β_s E_shape + β_pf E_pf on one frame, and the outward forces that lower it.

Energies are per unit of the object's area, and forces per sample, so neither depends on the
object's size. Each force is cut off, so that none can overrule the others everywhere.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_contourtrack.levelset.evolve import evolved
from napari_contourtrack.methods.level_set_prior.region_statistics import Colours, Statistics
from napari_contourtrack.methods.level_set_prior.settings import PriorSettings

_STEP = 0.00625  # how far a full force moves the contour in one evolution step, as a share of the object's size
_BEND = 0.02  # the radius of curvature, likewise, that is a full force when ν is 1
_SHAPE_UNIT = 0.05  # the distance from Φ̄, likewise, that is a full force when β_s is 1
_GAUSSIAN_UNIT = 4.0  # the change in (3) per sample that is a full force
_STATISTICS_UNIT = 2.0  # the E_pf that costs as much as a wrong object, when β_pf is 1
_STRONGEST = 2


@dataclass(frozen=True, eq=False)
class Energy:
    """For all particles at once.

    Attributes:
        force: The image's: (1, rows, columns), or one per particle.
        predicted: The statistics of (11).
        size: The object's √area, in samples.
        band: The samples that any contour can reach.
        depths: (particles, band) Φ̄ as a share of `size`.
        strength: The trust's factor on β_s.
    """

    settings: PriorSettings
    colours: Colours
    force: np.ndarray
    predicted: Statistics
    size: float
    band: np.ndarray
    depths: np.ndarray
    strength: float

    def descended(self, level_sets: np.ndarray) -> np.ndarray:
        """After the few steps of (21)."""
        settings, cells = self.settings, np.flatnonzero(self.band)
        time = settings.evolution_steps * _STEP * self.size
        if not time:
            return level_sets
        force = self._pull + self.force.reshape(-1, self.band.size)[:, cells]
        if settings.statistics_weight:
            kept = self.colours.only(self.band).prediction_force(*self.colours.measure(level_sets > 0), self.predicted)
            kept *= settings.statistics_weight * self.size**2 / _STATISTICS_UNIT
            # Ours acts inwards only: outwards it takes in background whenever the variance is a little low.
            force = force + np.clip(kept, -_STRONGEST, _STRONGEST if settings.published else 0)
        speed = np.zeros((len(level_sets), self.band.size), np.float32)
        speed[:, cells] = np.clip(force, -1, 1) * time
        return evolved(level_sets, speed, along=settings.smoothness * _BEND * self.size * time)

    def of(self, level_sets: np.ndarray) -> tuple[np.ndarray, Statistics]:
        """Each particle's energy, and its measured statistics where any energy needs them."""
        insides = (level_sets > 0).reshape(len(level_sets), -1)
        if self.settings.appearance == "gaussian":
            statistics, areas = self.colours.measure(insides)
            image = self.colours.image_energy(statistics, areas) / _GAUSSIAN_UNIT
        else:
            statistics = self.colours.measure(insides)[0] if self.settings.statistics_weight else self.predicted
            image = -(insides.astype(np.float32) @ self.force.ravel())
        shape = shape_energy(insides[:, self.band.ravel()], self._pull)
        gap = self.settings.statistics_weight / _STATISTICS_UNIT * statistics.gap(self.predicted)
        return (image + shape) / self.size**2 + gap, statistics

    @cached_property
    def _pull(self) -> np.ndarray:
        return self.settings.shape_weight * self.strength * np.clip(self.depths / _SHAPE_UNIT, -_STRONGEST, _STRONGEST)


def gaussian_force(colours: Colours, statistics: Statistics) -> np.ndarray:
    return np.clip(colours.image_force(statistics) / _GAUSSIAN_UNIT, -1, 1)


def shape_energy(insides: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """(16) as Σ Φ̄ (H(Φ̄) − H(Φ)), which is 0 where the shapes agree. Its force is Φ̄ itself, (17)."""
    return (np.abs(prior) * (insides != (prior > 0))).sum(axis=-1)
