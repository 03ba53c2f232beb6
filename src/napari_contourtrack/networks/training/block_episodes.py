"""A user's work on one object of a volume: outlines, a first answer, and then a click on each largest error."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.levelset.distance import depth_within_frames
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import DrawnPlane, Point
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.training.volume_targets import (
    VolumeTarget,
    carelessly_drawn,
    made_up_estimate,
)


@dataclass(frozen=True, eq=False)
class Question:
    """`weights` says how much each sample counts."""

    inputs: np.ndarray
    truth: np.ndarray
    weights: np.ndarray


Episode = Generator[Question, np.ndarray, None]  # is sent the log-odds that the network answers with


def episode(target: VolumeTarget, rng: np.random.Generator, upright: bool = False) -> Episode:
    """An `upright` one is neither mirrored nor has its brightness reversed, so that an organ's looks can be learnt."""
    estimate = made_up_estimate(target, rng) if target.tracked is None else target.tracked.copy()
    planes = _outlines(target, estimate, rng)
    if rng.random() < (0.02 if target.slices else 0.6):
        frame = rng.choice(np.flatnonzero(target.cover.max(axis=(1, 2)) > 0.5))
        target, estimate, planes = _cut(target, estimate, [], slice(frame, frame + 1))
    elif rng.random() < 0.75:
        target, estimate, planes = _cut(target, estimate, planes, _one_span(target, planes, rng))
    true, user = target.cover > 0.5, _User(target, estimate, planes, rng, upright)

    if len(true) > 1 and rng.random() < 0.85:
        sideways = bool(planes) and all(plane.axis for plane in planes)
        alone = sideways or (bool(planes) and rng.random() < (0.5 if target.tracked is None else 0.2))
        yield from user.ask(user.whole(), with_estimate=not alone, believed=rng.random() < 0.7)
        if alone and rng.random() < 0.4:
            yield from user.ask(user.whole())
    if rng.random() < 0.35:
        user.skip_clicks(int(rng.integers(2, 16)))
    for _ in range(rng.integers(len(true) == 1, 4)):
        point = _next_click(estimate, true, rng)
        if point is None:
            return
        user.planes = [plane for plane in user.planes if point.voxel[plane.axis] != plane.index]
        user.points.append(point)
        yield from user.ask(user.near(point), newest=(point,))


class _User:
    """Holds what has been said of one object, and the estimate, which it changes in place."""

    def __init__(
        self,
        target: VolumeTarget,
        estimate: np.ndarray,
        planes: list[DrawnPlane],
        rng: np.random.Generator,
        upright: bool,
    ) -> None:
        self.planes, self._target, self._estimate, self._rng = planes, target, estimate, rng
        self.points: list[Point] = []
        self._upright = upright
        self._step = target.step * log_uniform(rng, 0.7, 1.4)  # the spacing may be a guess

    def whole(self) -> Box:
        rng = self._rng
        box = Box.of(self._estimate if self._estimate.any() else self._target.cover > 0.5)
        for point in self.points[-1:]:
            box |= Box.at(point.voxel)
        box = network.with_margin(box, self._step)
        if rng.random() < 0.15:  # one of several blocks along a long object
            low, high, reach = box.low.copy(), box.high.copy(), max(box.size[0] * rng.uniform(0.3, 0.8), 6)
            low[0], high[0] = max(low[0], self._target.frame - reach), min(high[0], self._target.frame + reach)
            box = Box(low, high) if high[0] > low[0] + 2 else box
        return box.grown(box.size * rng.uniform(-0.08, 0.12))

    def near(self, point: Point) -> Box:
        whole, rng = self.whole() | Box.at(point.voxel), self._rng
        if rng.random() < 0.45:
            return whole
        reach = max(whole.size[1:].max() * rng.uniform(0.2, 0.45), 10)
        return Box.at(point.voxel).grown(np.array([max(reach / self._step, 4), reach, reach]))

    def ask(
        self, box: Box, with_estimate: bool = True, believed: bool = True, newest: tuple[Point, ...] = ()
    ) -> Episode:
        target, rng = self._target, self._rng
        block = Block.around(box, target.image.shape, self._step, network.SHAPES)
        region = block.region
        estimate = block.sampled(self._estimate[region]) if with_estimate else None
        inputs = network.inputs(block, block.sampled(target.image[region]), estimate, self.planes, self.points, newest)
        if rng.random() < 0.15 and not self._upright:
            inputs[:2] *= -1
        weights = block.in_volume * (1 + 3 * np.abs(inputs[network.NEWEST]))
        flipped = tuple(axis for axis in (-3, -2, -1) if rng.random() < 0.5 and not self._upright)
        truth = block.sampled(target.cover[region])
        log_odds = yield Question(*(np.flip(each, flipped) for each in (inputs, truth, weights)))
        if believed:
            self._estimate[region] = block.on_voxels(np.flip(log_odds, flipped)) > 0
            _obey(self._estimate, self.planes)

    def skip_clicks(self, count: int) -> None:
        """Go to a later stage of the work, as if that many clicks had each mended the error around it."""
        true, target = self._target.cover > 0.5, self._target
        depth = depth_within_frames(self._estimate != true)
        for _ in range(count):
            voxel = _voxel(depth.argmax(), depth)
            if not depth[voxel]:
                return
            reach = (1 + depth[voxel]) * self._rng.uniform(1.5, 3.5) / np.array([target.step, 1, 1])
            region = Box.at(voxel).grown(reach).within(true.shape).region
            ball = sum(
                ((at - middle) / far) ** 2 for at, middle, far in zip(np.ogrid[region], voxel, reach, strict=True)
            )
            np.copyto(self._estimate[region], true[region], where=ball <= 1)
            np.copyto(depth[region], 0, where=ball <= 1)
            self.points.append(Point(voxel, bool(true[voxel])))


def _outlines(target: VolumeTarget, estimate: np.ndarray, rng: np.random.Generator) -> list[DrawnPlane]:
    """The first outline, and perhaps more. Further keyframes bring the estimate near to the truth around them."""
    true, kind = target.cover > 0.5, rng.random()
    planes = [DrawnPlane(0, target.frame, target.drawn)]
    if kind < 0.08 and estimate.any():
        return []
    if kind < 0.2:
        gap = int(rng.integers(3, 6 + len(true) // 3))
        frames = range(int(rng.integers(gap)), len(true), gap)
        planes += [DrawnPlane(0, frame, true[frame]) for frame in frames if frame != target.frame]
        near = np.abs(np.arange(len(true))[:, None] - [plane.index for plane in planes]).min(axis=1)
        trust = np.exp(-near * target.step / (0.5 * target.radius + 2))[:, None, None]
        estimate[:] = trust * target.depth + (1 - trust) * np.where(estimate, 1.5, -1.5) > 0
    elif kind < 0.4:
        deep = np.argwhere(target.depth[target.frame] >= target.depth[target.frame].max() * rng.uniform(0.3, 1))
        indices = dict(zip((1, 2), rng.choice(deep).tolist(), strict=True))
        for axis in rng.permutation([1, 2])[: 1 + (rng.random() < 0.65)].tolist():
            mask = true.take(indices[axis], axis)
            planes.append(DrawnPlane(axis, indices[axis], mask if target.step > 2 else carelessly_drawn(mask, rng)))
    _obey(estimate, planes[: None if rng.random() < 0.5 else 1])
    return planes[1:] if 0.35 < kind < 0.4 else planes


def _one_span(target: VolumeTarget, planes: list[DrawnPlane], rng: np.random.Generator) -> slice:
    """The frames from one keyframe to the next, or to the end. Longer parts of the object are likelier."""
    keys, held = [plane.index for plane in planes if plane.axis == 0], target.cover.max(axis=(1, 2)) > 0.5
    spans = [slice(start, stop + 1) for start, stop in pairwise(sorted({0, *keys, len(held) - 1}))]
    odds = np.array([held[span].sum() if span.stop - span.start > 2 else 0 for span in spans], np.float64)
    return spans[rng.choice(len(spans), p=odds / odds.sum())] if odds.any() else slice(0, len(held))


def _cut(
    target: VolumeTarget, estimate: np.ndarray, planes: list[DrawnPlane], span: slice
) -> tuple[VolumeTarget, np.ndarray, list[DrawnPlane]]:
    within = [
        replace(plane, mask=plane.mask[span]) if plane.axis else replace(plane, index=plane.index - span.start)
        for plane in planes
        if plane.axis or span.start <= plane.index < span.stop
    ]
    image, cover, depth = (each[span] for each in (target.image, target.cover, target.depth))
    return (
        replace(target, image=image, cover=cover, depth=depth, frame=target.frame - span.start),
        estimate[span],
        within,
    )


def _obey(estimate: np.ndarray, planes: list[DrawnPlane]) -> None:
    for plane in planes:
        np.moveaxis(estimate, plane.axis, 0)[plane.index] = plane.mask


def _next_click(estimate: np.ndarray, true: np.ndarray, rng: np.random.Generator) -> Point | None:
    """Mostly at the deepest point of the largest error, and otherwise anywhere well within one."""
    depth = np.maximum(depth_within_frames(true & ~estimate), depth_within_frames(estimate & ~true))
    if not depth.any():
        return None
    voxel = _voxel(rng.choice(np.flatnonzero(depth >= depth.max() * (1 if rng.random() < 0.75 else 0.5))), depth)
    return Point(voxel, bool(true[voxel]))


def _voxel(place: np.intp, volume: np.ndarray) -> tuple[int, int, int]:
    frame, row, column = np.unravel_index(place, volume.shape)
    return int(frame), int(row), int(column)
