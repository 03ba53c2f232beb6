"""Objects of generated volumes, each with a first outline, and with what the passes or a careless tool made of it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.block import Box
from napari_contourtrack.imaging.slice_step import apparent_step
from napari_contourtrack.levelset.distance import depth_within_frames
from napari_contourtrack.networks.scenes import VOLUME_KINDS, random_scene
from napari_contourtrack.networks.scenes.canvas import blurred_frames
from napari_contourtrack.networks.scenes.chance import log_uniform, rough_noise, sign, smooth_noise, wandering
from napari_contourtrack.networks.training.targets import Target, visibility

Passes = Callable[[np.ndarray, int, np.ndarray], np.ndarray]  # a volume, a frame and its mask, to the masks of all

_LEAST_AREA = 16  # pixels on the first outline
_UNSEEN = 0.15  # the chance that an object is outlined though its border cannot be seen
_TRACKED = 0.11  # the share that the passes run on: one such run costs as much as learning from ten blocks
_KEPT = 150, 500  # so many without and with the passes' result are kept, to be used again


@dataclass(frozen=True, eq=False)
class VolumeTarget:
    """
    Attributes:
        cover: The share of each voxel that is the object's.
        depth: The distance of each voxel from the true outline of its own frame, positive inside.
        drawn: The first outline, on `frame`, as a mask. It may be a little wrong.
        tracked: The passes' result from that outline, if they were run.
    """

    image: np.ndarray
    cover: np.ndarray
    depth: np.ndarray
    step: float
    frame: int
    drawn: np.ndarray
    slices: bool = True
    tracked: np.ndarray | None = None

    @property
    def radius(self) -> float:
        return float(np.sqrt(np.count_nonzero(self.drawn) / np.pi))


def volume_targets(rng: np.random.Generator, passes: Passes) -> Iterator[VolumeTarget]:
    plain, tracked = (deque[VolumeTarget](maxlen=count) for count in _KEPT)
    for target in _new_targets(rng):
        if rng.random() < _TRACKED:
            target = replace(target, tracked=passes(target.image, target.frame, target.drawn))
        (plain if target.tracked is None else tracked).append(target)
        yield target
        for kept in plain, plain, tracked:
            if len(kept) > 20:
                yield kept[rng.integers(len(kept))]


def carelessly_drawn(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An outline as a quick hand or a box gives it."""
    if rng.random() < 0.5 or not mask.any() or mask.all():
        return mask
    depth = signed_depth(mask[None])
    radius = np.sqrt(np.count_nonzero(mask) / np.pi)
    amount = (0.4 + 0.1 * radius) * log_uniform(rng, 0.3, 1.5)
    drawn = (depth + amount * (rng.normal(0, 0.6) + smooth_noise(rng, depth.shape, 2 + 0.6 * radius, 1)))[0] > 0
    return drawn if 2 * np.count_nonzero(drawn) > np.count_nonzero(mask) else mask


def made_up_estimate(target: VolumeTarget, rng: np.random.Generator) -> np.ndarray:
    """The object with a tracker's errors, which grow with the distance from the first outline."""
    shape, radius, key = target.depth.shape, target.radius, target.frame
    held = np.flatnonzero((target.cover > 0.5).any(axis=(1, 2)))
    severity, away = log_uniform(rng, 0.2, 1.5), np.arange(shape[0]) - key
    depth, gone = np.empty_like(target.depth), np.zeros(shape[0], np.float32)
    for side, length in (away <= 0, key - held[0] + 1), (away > 0, held[-1] - key + 1):
        way = np.abs(away[side]) / length
        lag = np.exp(-np.clip(rng.normal(0.05, 0.25) * severity * way, -0.5, 0.8))
        depth[side] = target.depth[np.clip(np.rint(key + away[side] * lag).astype(int), 0, shape[0] - 1)]
        depth[side] += (rng.normal(0, 0.13) * severity * radius * way)[:, None, None]
        if rng.random() < 0.25 * severity:  # given up too early
            depth[side & (np.abs(away) > length * rng.uniform(0.15, 1))] = -99
        gone[side] = np.minimum(0.25 + way, 1.3)
    size = radius * rng.uniform(0.4, 1) + 1
    noise = rough_noise(rng, shape, size, 1.5 * size / target.step) + 0.3 * wandering(rng, shape[0], 2)
    depth += severity * (0.5 + 0.1 * radius) * gone[:, None, None] * noise
    estimate = depth > 0
    for _ in range(rng.poisson(1.1)):
        _add_leak_or_gap(estimate, target, rng)
    estimate[key] = target.drawn
    return estimate


def _add_leak_or_gap(estimate: np.ndarray, target: VolumeTarget, rng: np.random.Generator) -> None:
    rim = np.flatnonzero(np.abs(target.depth) < 1)
    centre = np.array(np.unravel_index(rng.choice(rim), estimate.shape))
    reach = (target.radius + 2) * log_uniform(rng, 0.3, 1.4) * np.exp(rng.normal(0, 0.3, 3)) / [target.step / 1.4, 1, 1]
    region = Box.at(centre).grown(1.4 * reach).within(estimate.shape).region
    frames, rows, columns = (
        (at - middle) / far for at, middle, far in zip(np.ogrid[region], centre, reach, strict=True)
    )
    field = 1 - np.sqrt(frames**2 + rows**2 + columns**2)
    field += 0.15 * smooth_noise(rng, field.shape, reach[1] / 2, reach[0] / 2)
    if rng.random() < 0.6:  # along the borders that the image shows
        grey = blurred_frames(np.ascontiguousarray(target.image[region]), 1)
        unlike = np.abs(grey - grey[tuple(rng.choice(np.argwhere(field > field.max() - 0.5)))])
        field = np.minimum(field + 0.2, np.median(unlike) * rng.uniform(0.7, 2) - unlike)
    estimate[region][field > 0] = sign(rng) > 0


def _new_targets(rng: np.random.Generator) -> Iterator[VolumeTarget]:
    while True:
        scene = random_scene(rng, VOLUME_KINDS)
        sizes = np.bincount(scene.labels.ravel()).astype(float)[1:]
        if not sizes.any():
            continue
        image = np.tensordot(rng.dirichlet(np.ones(len(scene.image))).astype(np.float32), scene.image, 1)
        step = scene.step or apparent_step(image)
        count = min(int(np.count_nonzero(sizes)), 2)
        for label in rng.choice(len(sizes), count, replace=False, p=sizes**0.7 / np.sum(sizes**0.7)) + 1:
            cover = _as_outlined(scene.labels == label, step, rng)
            areas = np.count_nonzero(cover > 0.5, axis=(1, 2))
            if areas.max() < _LEAST_AREA or areas.max() > 0.7 * cover[0].size:
                continue
            if rng.random() > _UNSEEN + visibility(Target(image[..., None], cover, scene.slices)):
                continue
            kept = _kept_frames(areas, rng)
            cover, areas = cover[kept], areas[kept]
            frame = int(areas.argmax() if rng.random() < 0.6 else rng.choice(np.flatnonzero(areas > areas.max() / 3)))
            toned = image[kept] ** np.float32(log_uniform(rng, 0.7, 1.4))
            drawn = carelessly_drawn(cover[frame] > 0.5, rng)
            yield VolumeTarget(toned, cover, signed_depth(cover > 0.5), step, frame, drawn, scene.slices)


def _kept_frames(areas: np.ndarray, rng: np.random.Generator) -> slice:
    """People often track only the slices that hold the object."""
    held = np.flatnonzero(areas)
    return slice(held[0], held[-1] + 1) if len(held) > 3 and rng.random() < 0.25 else slice(None)


def _as_outlined(masks: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
    """People smooth over inlets, keep inside or outside the edge, and differ a little from place to place."""
    if rng.random() < 0.2:
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(rng.choice([3, 5, 7])),) * 2)
        masks = np.stack([cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, disc) for mask in masks])
    if rng.random() < 0.5:
        return blurred_frames(masks.astype(np.float32), 0.55)
    length = log_uniform(rng, 4, 14)
    unevenness = rng.uniform(0, 0.17) * smooth_noise(rng, masks.shape, length, length / step)
    level = np.clip(rng.uniform(0.25, 0.6) + unevenness, 0.1, 0.85)
    blurred = blurred_frames(masks.astype(np.float32), rng.uniform(1, 1.8))
    return np.clip(0.5 + 5 * (blurred - level), 0, 1)


def signed_depth(masks: np.ndarray) -> np.ndarray:
    outside = np.stack([cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 3) for mask in masks])
    return np.where(masks, depth_within_frames(masks) - 0.5, 0.5 - np.minimum(outside, 99))
