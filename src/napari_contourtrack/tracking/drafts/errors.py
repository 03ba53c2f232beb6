"""Where the image does not bear a draft out."""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.special import expit

from napari_contourtrack.imaging.block import Block
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.runtime import ask_block
from napari_contourtrack.tracking.whole.scope import uses_weights
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_BENEFIT = 1.5  # log-odds by which a draft is believed where nothing speaks for it or against it
_SUREST = 10.0
_BY_LOOKS, _BY_DEPTH = 5.0, 0.4  # log-odds per unit of the brightness's own, and per sample from the border


def error_chances(volume: SpanVolume, block: Block) -> np.ndarray:
    """For each sample, the chance that the draft has it on the wrong side."""
    image, estimate, planes, points = volume.image(block), volume.estimate(block), volume.planes(block), volume.points
    inputs, sides = network.inputs(block, image, estimate, planes, points), 2 * estimate - 1
    if uses_weights(volume.project):
        # The network keeps near to an estimate, so it is shown its own answer, and gets further the second time.
        first = expit(2 * np.clip(ask_block(inputs, 0, volume.network), -_SUREST, _SUREST))
        log_odds = ask_block(network.inputs(block, image, first, planes, points), 2, volume.network)
    else:
        log_odds = _by_brightness(block, inputs, estimate > 0.5)
    confirmed = np.maximum(np.abs(inputs[network.CLICKS]), np.clip(sides * inputs[network.CARRIED], 0, 1))
    wrong = expit(-np.sign(sides) * log_odds - _BENEFIT) * np.abs(sides) * (1 - confirmed) * block.in_volume
    return np.asarray(wrong, np.float32)


def _by_brightness(block: Block, inputs: np.ndarray, held: np.ndarray) -> np.ndarray:
    """Log-odds from how much each sample looks like the rest of the draft. Far outside it, that says little."""
    spacing = np.array([block.aspect, 1, 1])
    looks = ndimage.gaussian_filter(inputs[network.BY_ESTIMATE], 1.2 / spacing)
    return np.asarray(_BY_LOOKS * looks - _BY_DEPTH * ndimage.distance_transform_edt(~held, spacing))
