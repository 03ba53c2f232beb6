"""What the block network sees: a box of the volume, an estimate of the object, and all that the user has said there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from napari_contourtrack.imaging.barriers import barriers
from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.networks.descriptions import BLOCK

CHANNELS = len(BLOCK.inputs)
GATED = 3  # the first so many also reach the answer directly, at full resolution
ESTIMATE, BY_ESTIMATE, OUTLINES, CARRIED, CLICKS, NEWEST = 2, 4, 5, 6, 7, 8
_SIDES = {8: (32, 48, 72), 16: (32, 48, 64), 24: (32, 56), 32: (32, 48), 48: (32, 40)}  # by the number of frames
SHAPES = tuple((frames, side, side) for frames, sides in _SIDES.items() for side in sides)

_BINS = 32
_CARRIED = 7.0  # samples over which an outline fades
_FEWEST = 6  # samples from which brightness is learnt
_TYPICAL = 0.2  # how far the object's own brightness lies from 0
_WIDEST_ERROR = 8.0  # samples


@dataclass(frozen=True, eq=False)
class DrawnPlane:
    """All of the object that lies in `volume.take(index, axis)`. `mask` begins at `corner` of that plane."""

    axis: int
    index: int
    mask: np.ndarray
    corner: tuple[int, int] = (0, 0)


@dataclass(frozen=True)
class Point:
    """A voxel that is known to be the object's, or not to be."""

    voxel: tuple[int, int, int]
    inside: bool


def with_margin(box: Box, slice_step: float) -> Box:
    """Room around an estimate: to see its surroundings, and for the object to go on beyond its ends."""
    width = float(box.size[1:].max())
    return box.grown(np.array([max(0.2 * box.size[0], 0.3 * width / slice_step, 2), *[0.17 * width + 4] * 2]))


def inputs(
    block: Block,
    image: np.ndarray,
    estimate: np.ndarray | None,
    planes: Sequence[DrawnPlane],
    points: Sequence[Point] = (),
    newest: Sequence[Point] = (),
) -> np.ndarray:
    """float32 (channels, *block.shape).

    Args:
        image: The block's samples, with or without channels at the end.
        estimate: The share of each sample that is held to be the object's.
        newest: Those of `points` that the estimate has yet to obey.
    """
    channels = np.zeros((CHANNELS, *block.shape), np.float32)
    coarse, fine, estimated, by_outlines, by_estimate, outlines, carried, clicks, errors, valid, aspect = channels[:-3]
    valid[:] = block.in_volume
    aspect[:] = np.clip(math.log(block.aspect), -1.5, 2.5) / 2
    if estimate is not None:
        estimated[:] = 2 * estimate - 1
    for plane in planes:
        _add_plane(block, plane, outlines, carried)
    for point in points:
        _add_point(block, point, 1.2, clicks)
    for point in newest:
        _add_point(block, point, 1.5 + 1.3 * _depth_in_error(block, point, estimated), errors)
    for channel in carried, clicks, errors:
        np.clip(channel, -1, 1, out=channel)

    drawn, held = (outlines > 0.3) & block.in_volume, ((estimated > 0.3) | (clicks > 0.3)) & block.in_volume
    own = drawn if np.count_nonzero(drawn) >= _FEWEST else drawn | held
    grey = _grey(image, own if own.any() else block.in_volume)
    coarse[:], fine[:] = _brightness(grey, own if own.any() else block.in_volume)
    bins = np.clip((coarse / 5 + fine / 2 + 1) * (_BINS / 2), 0, _BINS - 1).astype(np.intp)
    by_outlines[:] = _log_odds(bins, drawn, outlines < -0.3)
    by_estimate[:] = _log_odds(bins, held, estimated < -0.3)
    channels[-3:] = _joined(channels, block, newest)
    return channels


def _joined(channels: np.ndarray, block: Block, newest: Sequence[Point]) -> np.ndarray:
    """What convolutions are slow to work out: whether a path of even brightness leads from here to there."""
    grey = np.stack([cv2.GaussianBlur(plane, (3, 3), 0.7) for plane in channels[:2].mean(axis=0)])
    estimated, outlines, clicks = channels[ESTIMATE], channels[OUTLINES], channels[CLICKS]
    # A sample on the outline is a mixture of both sides, and would lead anywhere.
    own = (outlines > 0.8) & (np.abs(grey) < _TYPICAL) | (clicks > 0.8)
    inside = barriers(grey, own, block.in_volume & (outlines > -0.8))
    outside = barriers(grey, (outlines < -0.95) | (clicks < -0.8), block.in_volume & (outlines < 0.8))
    joined = np.zeros((3, *block.shape), np.float32)
    joined[0] = 1.5 * np.exp(-np.minimum(3 * inside, 20))
    joined[1] = np.tanh(4 * (np.minimum(outside, 3) - np.minimum(inside, 3)))
    for point in newest:
        seed, sign = np.zeros(block.shape, bool), 1 if point.inside else -1
        seed[block.sample_at(point.voxel)] = True
        joined[2] += 1.5 * sign * np.exp(-np.minimum(2 * barriers(grey, seed, sign * estimated < 0.5), 20))
    return joined


def _add_plane(block: Block, plane: DrawnPlane, outlines: np.ndarray, carried: np.ndarray) -> None:
    axis, count = plane.axis, block.shape[plane.axis]
    at = (plane.index - block.first[axis]) / block.steps[axis]
    if not -0.5 <= at < count - 0.5:
        return
    parts = (part for each, part in enumerate(block.region) if each != axis)
    region = tuple(
        slice(part.start - first, part.stop - first) for part, first in zip(parts, plane.corner, strict=True)
    )
    signed = 2 * block.sampled_plane(plane.mask[region], axis) - 1
    np.moveaxis(outlines, axis, 0)[math.floor(at + 0.5)] = signed
    length = block.aspect**0.5 if axis == 0 else 1
    fading = np.exp(-np.abs(np.arange(count, dtype=np.float32) - np.float32(at)) * np.float32(length / _CARRIED))
    np.moveaxis(carried, axis, 0)[:] += fading[:, None, None] * signed


def _add_point(block: Block, point: Point, width: float, channel: np.ndarray) -> None:
    widths = np.array([max(width / block.aspect, 0.45), width, width])
    at = block.index_of(point.voxel)
    low = np.clip(np.floor(at - 3 * widths), 0, block.shape).astype(int)
    high = np.clip(np.ceil(at + 3 * widths) + 1, 0, block.shape).astype(int)
    frames, rows, columns = (np.exp(-0.5 * ((np.arange(low[k], high[k]) - at[k]) / widths[k]) ** 2) for k in range(3))
    bump = frames[:, None, None] * rows[:, None] * columns
    channel[low[0] : high[0], low[1] : high[1], low[2] : high[2]] += bump if point.inside else -bump


def _depth_in_error(block: Block, point: Point, estimated: np.ndarray) -> float:
    """How far a click lies from the estimate's outline. People click in the middle of an error, so this is its size."""
    frame, row, column = block.index_of(point.voxel)
    plane = estimated[int(np.clip(round(frame), 0, len(estimated) - 1))]
    rows, columns = np.nonzero((plane > 0) == point.inside)
    return float(np.hypot(rows - row, columns - column).min(initial=_WIDEST_ERROR))


def _grey(image: np.ndarray, own: np.ndarray) -> np.ndarray:
    """Of several channels, the mixture that tells the object from the rest best."""
    if image.ndim == 3 or image.shape[3] == 1:
        return image.reshape(own.shape)
    every = image.reshape(-1, image.shape[3])[::3].astype(float)
    spread = np.cov(every.T)
    spread += np.diag(0.2 * np.diag(spread) + 1e-6 * spread.trace() + 1e-30)
    return np.asarray(image @ np.linalg.solve(spread, image[own].mean(axis=0) - every.mean(axis=0)), np.float32)


def _brightness(grey: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The object near 0 and most of the rest below, on two scales, so that faint borders show beside strong ones."""
    values = grey[own]
    values = values[:: 1 + len(values) // 2000]
    middle = np.median(values)
    apart = grey - middle
    overall = max(float(np.abs(apart[:, ::2, ::2]).mean()), 1e-20)
    inner = float(np.clip(1.5 * np.median(np.abs(values - middle)), 0.04 * overall, 0.5 * overall))
    fine = np.tanh(apart / np.float32(3 * inner))
    coarse = apart / np.float32(overall)
    coarse = np.clip(coarse / np.sqrt(np.sqrt(1 + coarse * coarse)), -4, 4)
    return (-coarse, -fine) if coarse.sum() > 0 else (coarse, fine)


def _log_odds(bins: np.ndarray, inside: np.ndarray, outside: np.ndarray) -> np.ndarray | float:
    shares = []
    for side in inside, outside:
        counts = np.bincount(bins[side], minlength=_BINS)
        if counts.sum() < _FEWEST:
            return 0.0
        shares.append(gaussian_filter1d(counts / counts.sum(), 0.9) + 0.03 / _BINS)
    return np.asarray(np.log(shares[0] / shares[1]) / 3, np.float32)[bins]
