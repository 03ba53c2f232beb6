"""Which part of the network's answer a click is about."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.networks.block import Point
from napari_contourtrack.networks.descriptions import BLOCK

SHALLOW, DEEPEST = 1.5, 5.0  # pixels: the depths of a click between which its answer is believed more and more
_AT_LEAST = 1.5  # the log-odds that the click's own sample gets, whatever the network says
_AT_CLICK = 2  # samples
_KEPT = 3.0  # the log-odds of what is on the click's side already

_MOST_BIAS = 3.0  # log-odds
_FEWEST = 20  # samples along a draft's border, from which the network's bias is taken
_SLIVER = 0.4  # of the click's depth: a change that is thinner is no part of the error
_IN_PLANE, _ACROSS = np.ones((1, 3, 3), bool), np.ones((3, 1, 1), bool)


class Change(NamedTuple):
    """The `log_odds` less what they have to pass, and the `samples` that they change and that touch the click."""

    log_odds: np.ndarray
    samples: np.ndarray


def change_by(
    point: Point, depth: float, block: Block, log_odds: np.ndarray, estimate: np.ndarray, of_draft: bool = False
) -> Change:
    """What a click at this point takes from the answer `log_odds`.

    The further from the click, the surer the network has to be, so that a click does not bring in its other opinions.

    Args:
        depth: How far the click lies from the outline, in pixels.
        of_draft: The estimate is another tool's. Most of its border is right, even where we would draw it otherwise.
    """
    sign, at, step = 1 if point.inside else -1, block.index_of(point.voxel), block.steps[1]
    frames, rows, columns = (np.arange(count) - middle for count, middle in zip(block.shape, at, strict=True))
    distance = np.sqrt((frames[:, None, None] * min(block.aspect, 2)) ** 2 + rows[:, None] ** 2 + columns**2)
    away = distance / (2 * min(depth / step, DEEPEST) + 1 / step)  # 1 at the far side of a round error
    at_click, held = distance < _AT_CLICK, estimate > 0.5

    limits, verb = BLOCK.thresholds, "add" if point.inside else "remove"
    if of_draft:
        to_pass = sign * _along_border(log_odds, held, block.in_volume & (away > 1))
    else:
        to_pass = np.interp(depth, (SHALLOW, DEEPEST), (limits[f"{verb}, shallow"], limits[f"{verb}, deep"]))
    margin = sign * log_odds - to_pass - np.minimum(away, limits["further away"])
    margin += max(_AT_LEAST - margin[block.sample_at(point.voxel)], 0) * np.exp(-2 * away**2)

    changeable = (held != point.inside) & block.in_volume
    change = (margin > 0) & changeable
    if of_draft and _SLIVER * depth >= step:
        change = _without_slivers(change, at_click, _SLIVER * depth / step, block.aspect)
        margin = np.where(change | ~changeable, margin, np.minimum(margin, -0.5))
    margin = np.where(changeable, margin, np.maximum(margin, _KEPT * np.abs(2 * estimate - 1)))
    return Change((sign * margin).astype(np.float32), _joined(change, at_click))


def _along_border(log_odds: np.ndarray, held: np.ndarray, counted: np.ndarray) -> float:
    """The usual log-odds on the estimate's border: by so much is the network more generous than whoever drew that."""
    inner = held & ndimage.binary_dilation(~held, _IN_PLANE) & counted
    outer = ~held & ndimage.binary_dilation(held, _IN_PLANE) & counted
    if min(np.count_nonzero(inner), np.count_nonzero(outer)) <= _FEWEST:
        return 0.0
    return float(np.clip((np.median(log_odds[inner]) + np.median(log_odds[outer])) / 2, -_MOST_BIAS, _MOST_BIAS))


def _without_slivers(change: np.ndarray, at_click: np.ndarray, radius: float, aspect: float) -> np.ndarray:
    """A morphological opening. Without it, a change runs on along the border, where that is right."""
    core = _joined((_depths(change) > radius) | (change & at_click), at_click)
    across = ndimage.binary_dilation(core, _ACROSS, iterations=max(int(radius / aspect), 1))
    return np.asarray(change & ((_depths(core) >= -radius - 1) | across))


def _depths(mask: np.ndarray) -> np.ndarray:
    """On each plane, the distance to the nearest sample of the other side. It is negative outside."""
    return np.stack([signed_distance(plane) for plane in mask]) + mask - 0.5


def _joined(mask: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    parts = ndimage.label(mask)[0]
    return np.asarray(np.isin(parts, parts[seeds & mask]))
