"""What the cell network is shown in order to find all cells of a frame. Training and use share this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame, View
from napari_contourtrack.imaging.window import Window

WIDTH = 15  # samples across a usual cell
MULTIPLE = 8  # of which the sides of the network's input are
INSIDE, SEAM, CORE = range(3)  # its answers: on a cell, where two cells meet, and in the middle of one

_FINEST = 0.45  # pixels between samples: finer ones would show nothing more, and cost much
_CORE = 0.5  # of a cell's greatest depth
_GROUND_STRIDE, _GROUND_REACH = 4, 3.5 * WIDTH  # samples
_OUTLYING = 0.25  # of the contrast: what differs more from the ground around it is no part of that

Mask = tuple[Window, np.ndarray]


@dataclass(frozen=True, eq=False)
class Look:
    """What a few outlined cells say of all: how large they are, and how they differ from the ground.

    Attributes:
        step: The pixels between two samples.
        weights: Of the channels. They make a usual cell differ from the ground by about 1.
    """

    step: float
    weights: np.ndarray

    @classmethod
    def of(cls, frame: Frame, examples: Sequence[Mask]) -> Look:
        width = float(np.median([_width(mask) for _, mask in examples]))
        reach, differences = max(round(width / 2), 2), []
        for window, mask in examples:
            around = window.grown(2 * reach) & Window.whole(frame.shape)
            view, outside = frame.view(Grid.over(around)), np.ones(around.shape, np.uint8)
            outside[window.within(around)] = ~mask
            away = cv2.distanceTransform(outside, cv2.DIST_L2, 3)
            ground = view.pixels[away >= min(reach / 2, away.max())]
            smooth = np.atleast_3d(_blurred(view.pixels, width / WIDTH))
            differences.append(smooth[away <= width / WIDTH] - np.median(ground, axis=0))
        colour = np.median([each.mean(axis=0) for each in differences], axis=0)
        colour = colour / length if (length := np.linalg.norm(colour)) else np.ones_like(colour)
        contrast = np.median([math.sqrt(np.square(each @ colour).mean()) for each in differences])
        return cls(max(width / WIDTH, _FINEST), (colour / (contrast or 1)).astype(np.float32))

    def inputs(self, view: View) -> np.ndarray:
        """(channels, rows, columns), for a view whose samples are about `step` apart."""
        grey = view.pixels @ self.weights
        grey = (grey - _ground(grey, view.seen)) * view.seen
        detail = grey - _blurred(grey, 0.4 * WIDTH)
        local = detail / np.sqrt(_blurred(detail * detail, 0.4 * WIDTH) + 0.05**2)
        return np.stack([1.3 * np.arcsinh(grey), 0.6 * np.arcsinh(6 * grey), 0.8 * local]).astype(np.float32)


def true_answers(masks: Sequence[Mask], shape: tuple[int, int], width: float) -> np.ndarray:
    """(rows, columns, 3), from 0 to 1: what the network should say of cells of about this width."""
    truth, reach = np.zeros((*shape, 3), np.float32), 1.6 * width / WIDTH
    near, next_nearest = np.zeros((2, *shape), np.float32)
    for window, tight in masks:
        around = window.grown(reach + 1) & Window.whole(shape)
        mask, box = np.zeros(around.shape, np.uint8), around.slices
        mask[window.within(around)] = tight
        depth, away = (cv2.distanceTransform(each, cv2.DIST_L2, 3) for each in (mask, 1 - mask))
        core = np.clip((depth / depth.max() - _CORE) * 4 + 0.5, 0, 1) * mask
        parts = cv2.connectedComponents((core > 0.2).view(np.uint8))[1]
        truth[box][..., CORE] += core * (parts == parts.flat[depth.argmax()])
        truth[box][..., INSIDE] += mask
        nearness = np.clip(reach + 0.7 - away, 0, 1)
        next_nearest[box] = np.maximum(next_nearest[box], np.minimum(near[box], nearness))
        near[box] = np.maximum(near[box], nearness)
    truth[..., SEAM] = next_nearest
    return truth


def _width(mask: np.ndarray) -> float:
    """Between that of a disc of the same area and that of the largest disc within, so that thin cells stay visible."""
    depth = cv2.distanceTransform(np.pad(mask, 1).view(np.uint8), cv2.DIST_L2, 3)
    return math.sqrt(2 * math.sqrt(mask.sum() / math.pi) * 2 * float(depth.max()))


def _ground(grey: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """The brightness where there is no cell, which changes slowly over the frame."""
    few = (slice(_GROUND_STRIDE // 2, None, _GROUND_STRIDE),) * 2
    smooth = _blurred(grey, 1)
    values, busy, seen = smooth[few], _blurred(np.abs(smooth - _blurred(smooth, 2)), 3)[few], seen[few]
    if not seen.any():
        return grey
    calm = seen & (busy <= np.quantile(busy[seen], 0.4))
    ground = np.full_like(values, np.median(values[calm]))
    for _ in range(3):
        weights = seen * (0.2 + calm) / (1 + np.square((values - ground) / _OUTLYING))
        weights = weights.astype(np.float32)
        reach = _GROUND_REACH / _GROUND_STRIDE
        ground += _blurred(weights * (values - ground), reach) / (_blurred(weights, reach) + 0.02)
    return cv2.resize(ground, grey.shape[::-1], interpolation=cv2.INTER_LINEAR)


def _blurred(image: np.ndarray, width: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), width)
