"""One click: mend the block around it, and follow the change into further blocks as far as it goes."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import holds
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import Point
from napari_contourtrack.networks.runtime import ask_block
from napari_contourtrack.tracking.mending.change import DEEPEST, SHALLOW, Change, change_by
from napari_contourtrack.tracking.mending.parts import follow_part
from napari_contourtrack.tracking.mending.without_network import flooded
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.scope import uses_weights
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, indices_of, window_of

# How far the block reaches from the click: in the click's depths, and at least and at most in the object's widths.
_REACH, _CLOSEST, _WIDEST = 10, 0.25, 0.55
_LEAST_REACH, _FEWEST_FRAMES = 10.0, 4  # in pixels, and across the frames
_NEARBY = 24  # frames to either side, on which the object's width is taken
_MIRRORS = 0, 1

_AGREEING = 0.5  # the share of the region up to the image's edges that the network must have changed

_MOST_OF_A_KEYFRAME = 0.8  # that one click removes
_KEPT = 2.0  # the log-odds of the outline as it is, where only the click's own surroundings are to change

_DEEP = 1.5  # samples: a change that is this deep on a block's face goes on beyond it
_MOST_BLOCKS = 60


def mend_in_volume(writer: Writer, click: Click, frames: range, pixels: Pixels) -> None:
    """`frames` reach to the keyframes on either side. One that is clicked on is mended like any other frame."""
    learned = uses_weights(writer.project)
    volume = SpanVolume(writer.project, click.obj, frames, pixels, writer.obeyed)
    first = Point((click.frame - frames.start, click.row, click.column), click.inside)
    volume.keyframes.pop(first.voxel[0], None)
    waiting, blocks = deque(_mend_block(writer, volume, first, learned)), 1
    follow_part(writer, click, volume)
    while waiting and blocks < _MOST_BLOCKS:
        point = waiting.popleft()
        if holds(volume.outline(point.voxel[0]), *point.voxel[1:]) != point.inside:
            blocks += 1
            waiting += _mend_block(writer, volume, point, learned)


def _mend_block(writer: Writer, volume: SpanVolume, point: Point, learned: bool) -> list[Point]:
    """Returns the points from which the change goes on."""
    depth = _depth(volume, point)
    block = volume.block_around(_box(volume, point, depth))
    estimate, points = volume.estimate(block), list(dict.fromkeys([*volume.points, point]))
    inputs = network.inputs(block, volume.image(block), estimate, volume.planes(block), points, [point])
    answer = _ask(volume, inputs) if learned else flooded(block, inputs, point)
    depth = depth or _depth_in_answer(point, block, answer)
    if learned and volume.obj in volume.project.drafted:
        change = change_by(point, depth, block, answer, estimate, of_draft=True)
    else:
        change = change_by(point, depth, block, answer, estimate)
        if learned and point.inside and depth >= DEEPEST:  # the network draws a large missing part too small
            change = _widened(change, change_by(point, depth, block, flooded(block, inputs, point), estimate))
    if _would_empty_keyframe(volume, block, point, change.samples, estimate):
        change = change_by(point, min(depth, SHALLOW), block, _KEPT * (2 * estimate - 1), estimate)
    _write(writer, volume, block, change, point.voxel[0])
    further = _where_it_goes_on(block, change.samples, point.inside)
    return [each for each in further if each.voxel[0] not in volume.keyframes]


def _ask(volume: SpanVolume, inputs: np.ndarray) -> np.ndarray:
    mirrors = (0,) if volume.network else _MIRRORS
    return np.asarray(np.mean([ask_block(inputs, mirror, volume.network) for mirror in mirrors], axis=0))


def _widened(change: Change, up_to_edges: Change) -> Change:
    """Up to the image's edges, if the network has changed much of that region too."""
    if np.count_nonzero(up_to_edges.samples & change.samples) < _AGREEING * np.count_nonzero(up_to_edges.samples):
        return change
    return Change(np.maximum(change.log_odds, up_to_edges.log_odds), change.samples | up_to_edges.samples)


def _depth(volume: SpanVolume, point: Point) -> float | None:
    """How far the click lies from the outline on its frame, in pixels. None if there is no outline."""
    outline = volume.outline(point.voxel[0])
    if outline is None:
        return None
    corners = np.vstack(outline.rings) - point.voxel[1:]
    sides = np.vstack([np.roll(ring, -1, axis=0) - ring for ring in outline.rings])
    along = np.clip(-(corners * sides).sum(axis=1) / np.maximum(np.square(sides).sum(axis=1), 1e-9), 0, 1)
    return float(np.linalg.norm(corners + along[:, None] * sides, axis=1).min()) + 0.5


def _depth_in_answer(point: Point, block: Block, log_odds: np.ndarray) -> float:
    frame, row, column = block.sample_at(point.voxel)
    return max(float(signed_distance(log_odds[frame] > 0)[row, column] * block.steps[1]), 1)


def _box(volume: SpanVolume, point: Point, depth: float | None) -> Box:
    """Around the click: wide for a deep error, and close for a shallow one."""
    index, at = point.voxel[0], Box.at(point.voxel)
    nearby = volume.box(range(max(index - _NEARBY, 0), min(index + _NEARBY + 1, volume.shape[0]))) or at
    width = network.with_margin(nearby | at, volume.step).size[1:].max()
    reach = _WIDEST * width if depth is None else np.clip(_REACH * depth, _CLOSEST * width, _WIDEST * width)
    reach = max(float(reach), _LEAST_REACH)
    return at.grown(np.array([max(reach / volume.step, _FEWEST_FRAMES), reach, reach]))


def _would_empty_keyframe(
    volume: SpanVolume, block: Block, point: Point, change: np.ndarray, estimate: np.ndarray
) -> bool:
    """The user has drawn the object there, so a click cannot mean that none of it is right."""
    if point.inside or volume.obj not in volume.project.fixed_outlines.get(volume.frames[point.voxel[0]], {}):
        return False
    plane = block.sample_at(point.voxel)[0]
    return bool(np.count_nonzero(change[plane]) > _MOST_OF_A_KEYFRAME * np.count_nonzero(estimate[plane] > 0.5))


def _write(writer: Writer, volume: SpanVolume, block: Block, change: Change, clicked: int) -> None:
    """The new log-odds hold on the change and just around it, where the new border lies."""
    weights = ndimage.uniform_filter(ndimage.maximum_filter(change.samples, (3, 5, 5)).astype(np.float32), (1, 3, 3))
    grid, touched = Grid.over(window_of(block.region)), block.by_frame(weights.max(axis=(1, 2))) > 0.05
    for index, is_touched in zip(indices_of(block), touched, strict=True):
        if (is_touched or index == clicked) and index not in volume.keyframes:
            values, shares = block.on_frame(change.log_odds, index), block.on_frame(weights, index)
            writer.blend(volume.frames[index], Field(grid, values), shares)


def _where_it_goes_on(block: Block, change: np.ndarray, inside: bool) -> Iterator[Point]:
    """For each face of the block that the change reaches, the voxel just beyond its deepest point there."""
    for axis, part in enumerate(block.region):
        within = np.flatnonzero(block.in_volume.any(axis=tuple({0, 1, 2} - {axis})))
        for face, beyond in (within[0], part.start - 1), (within[-1], part.stop):
            depth = ndimage.distance_transform_edt(np.pad(change.take(face, axis), 1))[1:-1, 1:-1]
            if 0 <= beyond < block.volume[axis] and depth.max() >= _DEEP:
                sample = np.insert(np.unravel_index(depth.argmax(), depth.shape), axis, face)
                voxel = np.rint(block.first + sample * block.steps).astype(int).clip(0, np.subtract(block.volume, 1))
                voxel[axis] = beyond
                yield Point((int(voxel[0]), int(voxel[1]), int(voxel[2])), inside)
