"""What the block network and the passes each say of one block, and how these are weighed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import DrawnPlane
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.runtime import ask_block
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_PASSES_WEIGHT = BLOCK.thresholds["passes"]
_GUIDED = 0.8  # the weight of the answer that has seen the passes' result, against the one that has not
_BIAS = BLOCK.thresholds["bias"]
_WHEN_ADAPTED = 0.7, 0.0  # the passes' weight and the bias, beside a network that has learnt the object
_BESIDE = 0.9  # how much of the passes' weight is taken away beside a side outline
_SIDE_REACH = 0.35  # of the block's side: how far that holds
_SUREST = 8.0
_NEIGHBOURS = np.ones((3, 3, 3), bool)


@dataclass(frozen=True, eq=False)
class BlockOdds:
    """Log-odds on a block's samples.

    Attributes:
        guided: The network's, given the passes' result.
        alone: The network's, from the user's outlines and clicks alone.
        joint: The two together, without parts that hang on nothing.
        passes_weight: What the passes' result adds on its own side.
    """

    guided: np.ndarray
    alone: np.ndarray
    joint: np.ndarray
    passes_weight: np.ndarray


def odds_on(volume: SpanVolume, block: Block, planes: list[DrawnPlane]) -> tuple[BlockOdds, np.ndarray]:
    """Also the samples that are inside once the passes' result has been weighed in."""
    image, estimate = volume.image(block), volume.estimate(block)
    blind = network.inputs(block, image, None, planes, volume.points)
    drawn, near_sides = blind[network.OUTLINES] > 0, _nearness_to_side_outlines(block, planes)
    mirrors = (0,) if volume.network else (1, 2) if near_sides.any() else (1,)
    alone = np.mean([_asked(volume, blind, mirror) for mirror in mirrors], axis=0) if drawn.any() else None
    if alone is not None and not any(volume.keyframes.values()):  # no passes have run
        estimate = (alone > 0).astype(np.float32)
    guided = _asked(volume, network.inputs(block, image, estimate, planes, volume.points))
    alone = guided if alone is None else alone

    # The passes know nothing of side outlines. Nor have they an opinion beyond their end, which is mostly too early.
    weight, bias = _WHEN_ADAPTED if volume.network else (_PASSES_WEIGHT, _BIAS)
    share = _GUIDED * (1 - near_sides)
    passes_weight = weight * (1 - near_sides) * (estimate.max(axis=(1, 2), keepdims=True) > 0.5)
    joint = (share * guided + (1 - share) * alone + bias * (1 - near_sides)).astype(np.float32)
    inside = joint + passes_weight * (2 * estimate - 1) > 0

    parts = ndimage.label(inside, _NEIGHBOURS)[0]
    held = np.zeros(parts.max() + 1, bool)
    held[parts[drawn | (estimate > 0.5) | (blind[network.CLICKS] > 0.3)]] = True
    stray = inside & ~held[parts]
    joint[stray] = -1
    return BlockOdds(guided, alone, joint, passes_weight.astype(np.float32)), inside & ~stray & block.in_volume


def _asked(volume: SpanVolume, inputs: np.ndarray, mirror: int = 0) -> np.ndarray:
    return np.clip(ask_block(inputs, mirror, volume.network), -_SUREST, _SUREST)


def _nearness_to_side_outlines(block: Block, planes: list[DrawnPlane]) -> np.ndarray:
    """For each row and column of samples: from near 1 on a side outline's plane to 0 far from any."""
    nearness = np.zeros((1, *block.shape[1:]), np.float32)
    for plane in planes:
        if plane.axis:
            axis = plane.axis
            away = np.indices(nearness.shape)[axis] - (plane.index - block.first[axis]) / block.steps[axis]
            nearness = np.maximum(nearness, _BESIDE * np.exp(-((away / (_SIDE_REACH * block.shape[axis])) ** 4)))
    return nearness
