"""One click in slices: mend the block around it, and follow the change into further blocks as far as it goes."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.model.outline import holds
from napari_contourtrack.networks import block as network
from napari_contourtrack.networks.block import Point
from napari_contourtrack.networks.descriptions import BLOCK
from napari_contourtrack.networks.runtime import ask_block
from napari_contourtrack.tracking.mending.without_network import flooded
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.whole.pixels import Pixels
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, indices_of, window_of

_ZOOM = 0.3  # of the object's width: how far the block reaches from the click
_LEAST_REACH = 14.0  # pixels
_FEWEST_FRAMES = 4  # to either side
_MIRRORS = 0, 1
_NEAR = 4.0  # samples from the click, within which any change is taken
_FIRM = BLOCK.thresholds["firm"]
_DEEP = 1.5  # samples: a change that is this deep on a block's face goes on beyond it
_MOST_BLOCKS = 60


def mend_in_volume(writer: Writer, frames: range, learned: bool) -> None:
    """`frames` reach to the keyframes on either side. One that is clicked on is mended like any other frame."""
    click = writer.click
    volume = SpanVolume(writer.project, click.obj, frames, Pixels(writer.reader))
    first = Point((click.frame - frames.start, click.row, click.column), click.inside)
    volume.keyframes.pop(first.voxel[0], None)
    volume.points = [
        Point((each.frame - frames.start, each.row, each.column), each.inside)
        for each in writer.obeyed
        if each.obj == click.obj and each.frame in frames
    ]
    waiting, blocks = deque([first]), 0
    while waiting and blocks < _MOST_BLOCKS:
        point = waiting.popleft()
        if point is first or holds(volume.outline(point.voxel[0]), *point.voxel[1:]) != point.inside:
            blocks += 1
            waiting += _mend_block(writer, volume, point, learned)


def _mend_block(writer: Writer, volume: SpanVolume, point: Point, learned: bool) -> list[Point]:
    """Returns the points from which the change goes on."""
    block = Block.around(_box(volume, point), volume.shape, volume.step, network.SHAPES)
    image, estimate = volume.image(block), volume.estimate(block)
    points = [*volume.points, *([] if point in volume.points else [point])]
    inputs = network.inputs(block, image, estimate, volume.planes(block), points, [point])
    if learned:
        log_odds = np.mean([ask_block(inputs, mirror) for mirror in _MIRRORS], axis=0)
    else:
        log_odds = flooded(block, inputs, point)
    change, weights = _hanging_on(point, block, log_odds, estimate)

    grid, ends = Grid.over(window_of(block.region)), _empty_beyond(volume, block)
    touched = block.on_frames(weights.max(axis=(1, 2))) > 0.05
    for k, index in enumerate(indices_of(block)):
        if (touched[k] or index == point.voxel[0]) and index not in volume.keyframes:
            values, shares = (block.on_voxels(each, slice(k, k + 1))[0] for each in (log_odds, weights))
            writer.blend(volume.frames[index], Field(grid, values.astype(np.float32)), shares)

    further = []
    for axis, side, beyond in _where_it_goes_on(block, change, point.inside):
        if axis == 0 and point.inside and side in ends:
            writer.track_on(volume.frames[indices_of(block)[-1 if side > 0 else 0]], side, volume.frames)
        else:
            further.append(beyond)
    return further


def _box(volume: SpanVolume, point: Point) -> Box:
    """Around the click, and no larger than the object with the click needs."""
    index = point.voxel[0]
    near = volume.box(range(max(index - 24, 0), min(index + 25, volume.shape[0]))) or Box.at(point.voxel)
    whole = network.with_margin(near | Box.at(point.voxel), volume.step)
    reach = np.array([1 / volume.step, 1, 1]) * max(_ZOOM * whole.size[1:].max(), _LEAST_REACH)
    return Box.at(point.voxel).grown(np.maximum(reach, _FEWEST_FRAMES))


def _hanging_on(
    point: Point, block: Block, log_odds: np.ndarray, estimate: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The changed samples that are joined to the click, and each sample's weight: 1 on those and near the click."""
    sign, at = 1 if point.inside else -1, block.index_of(point.voxel)
    frames, rows, columns = (
        np.arange(count, dtype=np.float32) - middle for count, middle in zip(block.shape, at, strict=True)
    )
    distance = np.sqrt((frames[:, None, None] * min(block.aspect, 2)) ** 2 + rows[:, None] ** 2 + columns**2)
    parts = ndimage.label((sign * log_odds > _FIRM) & (sign * (estimate - 0.5) < -0.3) & block.in_volume)[0]
    change = np.isin(parts, parts[distance < 2]) & (parts > 0)
    around = ndimage.uniform_filter(ndimage.maximum_filter(change, (1, 5, 5)).astype(np.float32), (1, 3, 3))
    return change, np.maximum(around, np.clip(2 - distance / _NEAR, 0, 1)).astype(np.float32)


def _where_it_goes_on(block: Block, change: np.ndarray, inside: bool) -> Iterator[tuple[int, int, Point]]:
    """The axis and side of each face that cuts through the change, and the voxel just beyond its deepest point."""
    for axis, part in enumerate(block.region):
        within = np.flatnonzero(block.in_volume.any(axis=tuple({0, 1, 2} - {axis})))
        for side, face, beyond in (-1, within[0], part.start - 1), (1, within[-1], part.stop):
            depth = ndimage.distance_transform_edt(np.pad(change.take(face, axis), 1))[1:-1, 1:-1]
            if 0 <= beyond < block.volume[axis] and depth.max() >= _DEEP:
                sample = np.insert(np.unravel_index(depth.argmax(), depth.shape), axis, face)
                voxel = np.clip(np.rint(block.first + sample * block.steps), 0, np.subtract(block.volume, 1)).astype(
                    int
                )
                voxel[axis] = beyond
                yield axis, side, Point((int(voxel[0]), int(voxel[1]), int(voxel[2])), inside)


def _empty_beyond(volume: SpanVolume, block: Block) -> set[int]:
    """The directions in which the object has ended within the block, or before it."""
    held = indices_of(block)
    beyond = {-1: held.start - 1, 1: held.stop}
    return {side for side, index in beyond.items() if 0 <= index < volume.shape[0] and not volume.outline(index)}
