"""Ask the block network about a span, in as many blocks as the object is long, outwards from its keyframe."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import Outline, bounds, zero_level
from napari_contourtrack.networks import block as network
from napari_contourtrack.tracking.whole.block_odds import BlockOdds, odds_on
from napari_contourtrack.tracking.whole.branches import follow_dropped_branches, tracked_on
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, box_of, indices_of, plane_of, window_of

_FRAMES = 44  # the samples along the longest block that the object may fill
_WIDTH = 20  # samples of that block across the object, each as long as one along it
_BEFORE = 5  # frames before the object's first that are looked at
_KEPT = 0.8  # of a block that the object runs out of. The next begins there.
_WIDENINGS = 2
_FEWEST = 4  # samples on a block's face that show the object to go on


@dataclass(frozen=True, eq=False)
class Answer:
    """What a block says of some of its frames.

    Attributes:
        areas: About how many pixels the object has on each of them.
        odds: None without the network.
    """

    block: Block
    indices: range
    areas: np.ndarray
    odds: BlockOdds | None = None


def answers(volume: SpanVolume, learned: bool) -> Iterator[Answer]:
    """Where the object goes on beyond the passes' end, they are run again, and `volume.guessed` takes their result."""
    if not any(volume.keyframes.values()):
        volume.guessed |= _rounded(volume)
    backwards = not volume.keyframes.get(0) and volume.keyframes.get(volume.shape[0] - 1)
    left, reached = range(volume.shape[0])[:: -1 if backwards else 1], None
    if sum(map(bool, volume.keyframes.values())) == 1:
        follow_dropped_branches(volume, left)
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
            found = tracked_on(volume, last, section, range(left[0], further[-1] + left.step, left.step))
            volume.guessed |= {index: outline for index, outline in found.items() if not volume.outline(index)}


def _rounded(volume: SpanVolume) -> dict[int, Outline | None]:
    """Where no pass could start: on each frame, the ellipse whose axes are the side outlines' lines."""
    guessed: dict[int, Outline | None] = {}
    turn = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    for index in range(volume.shape[0]):
        if chords := list(volume.chords(index)):
            window = Window.covering(chords)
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
        left, box = left[max(skipped - _BEFORE, 0) :], first
    ahead = left[: longest_block(volume, box, left)]
    return ahead, box | (volume.box(ahead) or box)


def longest_block(volume: SpanVolume, first: Box, ahead: range) -> int:
    """How many of the frames ahead one block may hold, for an object that begins in the `first` box."""
    width = (first | (volume.box(ahead[:_FRAMES]) or first)).size[1:].max()
    return int(_FRAMES * max((width + 6) / _WIDTH / volume.step, 1))


def _unasked(volume: SpanVolume, box: Box, ahead: range) -> tuple[Answer, None]:
    block = volume.block_around(_within(network.with_margin(box, volume.step), ahead))
    indices = _covered(block, ahead)
    return Answer(block, indices, _areas(block, volume.estimate(block) > 0.5, indices)), None


def _answer(
    volume: SpanVolume, box: Box, ahead: range, reached: tuple[int, Outline] | None
) -> tuple[Answer, Outline | None]:
    """Also the object's outline on the answer's last frame, if it goes on from there."""
    box = _within(network.with_margin(box, volume.step), ahead, reached)
    for widenings in range(_WIDENINGS, -1, -1):
        block = volume.block_around(box)
        planes = volume.planes(block) + ([plane_of(reached[1], reached[0], block)] if reached else [])
        odds, inside = odds_on(volume, block, planes)
        wider = _widened(box, block, inside) if widenings else None
        if wider is None:
            break
        box = wider

    indices, far_face = _covered(block, ahead), inside[_last_sample(block, ahead.step)]
    at_end = indices[-1] == (volume.shape[0] - 1 if ahead.step > 0 else 0)
    if at_end or np.count_nonzero(far_face) < _FEWEST:
        return Answer(block, indices, _areas(block, inside, indices), odds), None
    indices = indices[: max(int(_KEPT * len(indices)), 2)]
    window = window_of(block.region)
    sides = 2 * volume.mask(indices[-1], window) - 1
    section = block.on_frame(odds.joint, indices[-1]) + block.on_frame(odds.passes_weight, indices[-1]) * sides
    answer = Answer(block, indices, _areas(block, inside, indices), odds)
    return answer, zero_level(Field(Grid.over(window), section.astype(np.float32)))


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
