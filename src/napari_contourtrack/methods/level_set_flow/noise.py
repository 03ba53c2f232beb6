"""How much noise the particles get, and where: the open ends of the paper's conclusion."""

import numpy as np

from napari_contourtrack.cues.flow import pulled
from napari_contourtrack.levelset.stochastic import Noise, brownian_modes
from napari_contourtrack.methods.level_set_common.framing import Leap, Sight
from napari_contourtrack.methods.level_set_common.looks import Observation
from napari_contourtrack.methods.level_set_flow.settings import FlowSettings

_USUAL_DOUBT = 0.02  # an error in the flow, as a share of the object's size, at which σ₁ is as set
_STRANGE, _SHRUNK = 0.3, 0.3  # the rise in the histogram distance, and the share of its size, that lose the object


def loss_of(sight: Sight, surprise: float, usual_size: float) -> float:
    """From 0 to 1: how far the object is on its way to being lost, by looking unlike itself or by dwindling.

    `surprise` is how much further than usual the particles' histograms lay from the object's, on average.
    """
    if sight.missing:
        return 1.0
    return float(np.clip(max(surprise / _STRANGE, (1 - sight.size / usual_size) / _SHRUNK), 0, 1))


def noise_of(settings: FlowSettings, leap: Leap, seen: Observation, loss: float, rng: np.random.Generator) -> Noise:
    """σ₁ at every sample, split into its Brownian motions, and σ₂."""
    shape = leap.view.grid.shape
    normal = np.full(shape, settings.normal_noise * leap.size * (1 + settings.lost_noise * loss), np.float32)
    tangential = settings.tangential_noise * leap.size
    typical = float(normal[0, 0])
    if settings.noise_from_data:
        factor = np.clip(np.sqrt(leap.transport.doubt / np.float32(_USUAL_DOUBT * leap.size)), 0.5, 2)
        normal *= pulled(factor, -leap.transport.arriving())
        typical *= _on_contour(factor, leap)
        tangential *= 0.5 + seen.likeness
    return Noise(brownian_modes(shape, settings.noise_length * leap.size, rng) * normal, typical, tangential)


def _on_contour(values: np.ndarray, leap: Leap) -> float:
    """The mean, along the last outline, of values on the new grid before it moved."""
    points = np.argwhere(np.abs(leap.sight.level_set) <= max(np.abs(leap.sight.level_set).min(), 1))
    places = np.rint((points - leap.pull[:2, 2]) / leap.pull[0, 0]).astype(int).clip(0, np.subtract(values.shape, 1))
    return float(values[tuple(places.T)].mean())
