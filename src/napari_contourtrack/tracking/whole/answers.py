"""Ask the block network about a span, in as many blocks as the object is long, outwards from its keyframe."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.model.outline import Outline, bounds, zero_level
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import Plane
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.runtime import ask_block
from napari_contourtrack.tracking.whole.passes import tracked_from
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, box_of, indices_of, plane_of, window_of

_PASSES_SAY = BLOCK.thresholds["passes"]
_GUIDED = 0.8  # the weight of the answer that has seen the passes' result, against the one that has not
_BIAS = 0.0
_BESIDE = 0.9  # how much of the passes' weight is taken away beside a side outline
_SIDE_REACH = 0.35  # of the block's side: how far that holds
_SUREST = 8.0
_FRAMES, _SIDE = 44, 40  # the samples along and across the longest block
_KEPT = 0.8  # of a block that the object runs out of. The next begins there.
_WIDENINGS = 2
_FEWEST = 4  # samples on a block's face that show the object to go on
_NEIGHBOURS = np.ones((3, 3, 3), bool)


@dataclass(frozen=True, eq=False)
class Opinions:
    """Log-odds on a block's samples.

    Attributes:
        guided: The network's, given the passes' result.
        alone: The network's, from the user's outlines and clicks alone.
        joint: The two together, without parts that hang on nothing.
        say: What the passes' result adds on its own side.
    """

    guided: np.ndarray
    alone: np.ndarray
    joint: np.ndarray
    say: np.ndarray


@dataclass(frozen=True, eq=False)
class Answer:
    """What a block says of some of its frames.

    Attributes:
        areas: About how many pixels the object has on each of them.
        opinions: None without the network.
    """

    block: Block
    indices: range
    areas: np.ndarray
    opinions: Opinions | None = None


def answers(volume: SpanVolume, learned: bool) -> Iterator[Answer]:
    """Where the object goes on beyond the passes' end, they are run again, and `volume.guessed` takes their result."""
    if not any(volume.keyframes.values()):
        volume.guessed |= _rounded(volume)
    backwards = not volume.keyframes.get(0) and volume.keyframes.get(volume.shape[0] - 1)
    left, reached = range(volume.shape[0])[:: -1 if backwards else 1], None
    while left:
        ahead, box = _next_part(volume, left, reached)
        if box is None:
            return
        answer, section = _answer(volume, box, ahead, reached) if learned else _unasked(volume, box, ahead)
        yield answer
        last = answer.indices[-1]
        left = range(last + left.step, left.stop, left.step)
        reached = (last, section) if section else None
        if section and left and not volume.outline(left[0]) and left[0] not in volume.keyframes:
            further = [index for index in left[: len(ahead)] if index not in volume.keyframes]
            found = _tracked_on(volume, last, section, range(left[0], further[-1] + left.step, left.step))
            volume.guessed |= {index: outline for index, outline in found.items() if not volume.outline(index)}


def _tracked_on(volume: SpanVolume, index: int, outline: Outline, ahead: range) -> dict[int, Outline | None]:
    """What the passes find on the frames ahead, from an outline on the one before them."""
    first = volume.frames.start
    frames = range(ahead.start + first, ahead.stop + first, ahead.step)
    outlines = tracked_from(volume.project, volume.obj, index + first, outline, frames)
    return {frame - first: found for frame, found in outlines.items()}


def _rounded(volume: SpanVolume) -> dict[int, Outline | None]:
    """Where no pass could start: on each frame, the ellipse whose axes are the side outlines' lines."""
    guessed: dict[int, Outline | None] = {}
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    for index in range(volume.shape[0]):
        if chords := list(volume.chords(index)):
            window = reduce(or_, chords)
            middle = np.array([window.top + window.bottom - 1, window.left + window.right - 1]) / 2
            radii = np.array([side if side > 1 else max(window.shape) for side in window.shape]) / 2
            guessed[index] = Outline([middle + radii * np.stack([np.cos(turn), np.sin(turn)], axis=1)])
    return guessed


def _next_part(volume: SpanVolume, left: range, reached: tuple[int, Outline] | None) -> tuple[range, Box | None]:
    """The frames that the next block may hold, and the box around the object there."""
    if reached:
        box = box_of(bounds(reached[1]), reached[0])
    else:
        boxes = ((skipped, volume.box([index])) for skipped, index in enumerate(left))
        skipped, first = next(((skipped, each) for skipped, each in boxes if each), (0, None))
        if first is None:
            return left, None
        left, box = left[max(skipped - _FRAMES // 8, 0) :], first
    width = (box | (volume.box(left[:_FRAMES]) or box)).size[1:].max()
    ahead = left[: int(_FRAMES * max(1.5 * (1.35 * width + 8) / _SIDE / volume.step, 1))]
    return ahead, box | (volume.box(ahead) or box)


def _unasked(volume: SpanVolume, box: Box, ahead: range) -> tuple[Answer, None]:
    block = Block.around(
        _within(network.with_margin(box, volume.step), ahead), volume.shape, volume.step, network.SHAPES
    )
    indices = _covered(block, ahead)
    return Answer(block, indices, _areas(block, volume.estimate(block) > 0.5, indices)), None


def _answer(
    volume: SpanVolume, box: Box, ahead: range, reached: tuple[int, Outline] | None
) -> tuple[Answer, Outline | None]:
    """Also the object's outline on the answer's last frame, if it goes on from there."""
    box = _within(network.with_margin(box, volume.step), ahead, reached)
    for widenings in range(_WIDENINGS, -1, -1):
        block = Block.around(box, volume.shape, volume.step, network.SHAPES)
        planes = volume.planes(block) + ([plane_of(reached[1], reached[0], block)] if reached else [])
        opinions, inside = _opinions(volume, block, planes)
        wider = _widened(box, block, inside) if widenings else None
        if wider is None:
            break
        box = wider

    indices, far_face = _covered(block, ahead), inside[_last_sample(block, ahead.step)]
    at_end = indices[-1] == (volume.shape[0] - 1 if ahead.step > 0 else 0)
    if at_end or np.count_nonzero(far_face) < _FEWEST:
        return Answer(block, indices, _areas(block, inside, indices), opinions), None
    indices = indices[: max(int(_KEPT * len(indices)), 2)]
    window = window_of(block.region)
    sides = 2 * volume.mask(indices[-1], window) - 1
    section = block.on_frame(opinions.joint, indices[-1]) + block.on_frame(opinions.say, indices[-1]) * sides
    answer = Answer(block, indices, _areas(block, inside, indices), opinions)
    return answer, zero_level(Field(Grid.over(window), section.astype(np.float32)))


def _opinions(volume: SpanVolume, block: Block, planes: list[Plane]) -> tuple[Opinions, np.ndarray]:
    """Also the samples that are inside once the passes have had their say."""
    image, estimate = volume.image(block), volume.estimate(block)
    blind = network.inputs(block, image, None, planes, volume.points)
    drawn, near_sides = blind[network.OUTLINES] > 0, _nearness_to_side_outlines(block, planes)
    mirrors = (1, 2) if near_sides.any() else (1,)
    alone = np.mean([_asked(blind, mirror) for mirror in mirrors], axis=0) if drawn.any() else None
    if alone is not None and not any(volume.keyframes.values()):  # no passes have run
        estimate = (alone > 0).astype(np.float32)
    guided = _asked(network.inputs(block, image, estimate, planes, volume.points))
    alone = guided if alone is None else alone

    # The passes know nothing of side outlines. Nor have they an opinion beyond their end, which is mostly too early.
    share = _GUIDED * (1 - near_sides)
    say = _PASSES_SAY * (1 - near_sides) * (estimate.max(axis=(1, 2), keepdims=True) > 0.5)
    joint = (share * guided + (1 - share) * alone + _BIAS).astype(np.float32)
    inside = joint + say * (2 * estimate - 1) > 0

    parts = ndimage.label(inside, _NEIGHBOURS)[0]
    held = np.zeros(parts.max() + 1, bool)
    held[parts[drawn | (estimate > 0.5) | (blind[network.CLICKS] > 0.3)]] = True
    stray = inside & ~held[parts]
    joint[stray] = -1
    return Opinions(guided, alone, joint, say.astype(np.float32)), inside & ~stray & block.in_volume


def _asked(inputs: np.ndarray, mirror: int = 0) -> np.ndarray:
    return np.clip(ask_block(inputs, mirror), -_SUREST, _SUREST)


def _nearness_to_side_outlines(block: Block, planes: list[Plane]) -> np.ndarray:
    """For each row and column of samples: from near 1 on a side outline's plane to 0 far from any."""
    nearness = np.zeros((1, *block.shape[1:]), np.float32)
    for plane in planes:
        if plane.axis:
            axis = plane.axis
            away = np.indices(nearness.shape)[axis] - (plane.index - block.first[axis]) / block.steps[axis]
            nearness = np.maximum(nearness, _BESIDE * np.exp(-((away / (_SIDE_REACH * block.shape[axis])) ** 4)))
    return nearness


def _widened(box: Box, block: Block, inside: np.ndarray) -> Box | None:
    """A box with more room on each side at which the object runs out of the block, if there is one."""
    low, high = box.low.copy(), box.high.copy()
    for axis in 1, 2:
        part, room = block.region[axis], 0.4 * block.steps[axis] * block.shape[axis]
        if part.start > 0 and np.count_nonzero(inside.take(0, axis)) >= _FEWEST:
            low[axis] = part.start - room
        if part.stop < block.volume[axis] and np.count_nonzero(inside.take(-1, axis)) >= _FEWEST:
            high[axis] = part.stop + room
    return None if np.array_equal([low, high], [box.low, box.high]) else Box(low, high)


def _within(box: Box, ahead: range, reached: tuple[int, Outline] | None = None) -> Box:
    """The box, from the first of the frames ahead or the one before, and not beyond their last."""
    low, high, first = box.low.copy(), box.high.copy(), reached[0] if reached else ahead[0]
    if ahead.step > 0:
        low[0], high[0] = first, min(high[0], ahead[-1] + 1)
    else:
        low[0], high[0] = max(low[0], ahead[-1]), first + 1
    return Box(low, high)


def _covered(block: Block, ahead: range) -> range:
    held = indices_of(block)
    return range(ahead[0], held.stop if ahead.step > 0 else held.start - 1, ahead.step)


def _areas(block: Block, inside: np.ndarray, indices: range) -> np.ndarray:
    areas = block.by_frame(np.count_nonzero(inside & block.in_volume, axis=(1, 2)) * block.steps[1] ** 2)
    return areas[np.subtract(indices, block.region[0].start)]


def _last_sample(block: Block, direction: int) -> int:
    within = np.flatnonzero(block.in_volume.any(axis=(1, 2)))
    return int(within[-1 if direction > 0 else 0])
