"""Follow a part that lies apart from the rest of the object on its frames: a long leak, or a branch that was missed.

The block network mends what is near a click. Such a part can run on for hundreds of frames.
"""

from __future__ import annotations

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, bounds, mask_on, zero_level
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.whole.branches import has_joined
from napari_contourtrack.tracking.whole.passes import tracked_from
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_CENTRAL = 0.65  # of a part's depth: a click that is this deep in it is about the whole part
_SCRAPS = 0.5  # of its depth: if the block has left nothing thicker of it, the rest goes too
_LEAST_DEPTH = 3.0  # pixels: a thinner part is not followed
_CLEARLY = 0.5  # spreads of the object's brightness, by which a part is nearer to one look than to another
_FIRM = 6.0  # log-odds


def follow_part(writer: Writer, click: Click, volume: SpanVolume) -> None:
    """Once the block around the click has been mended."""
    before, after = writer.outline_before(click.frame), writer.outline(click.frame)
    larger, smaller = (after, before) if click.inside else (before, after)
    if larger is None:
        return
    grid = Grid.over(bounds(larger).grown(2))
    at = click.row - int(grid.top), click.column - int(grid.left)
    parts = cv2.connectedComponents(mask_on(larger, grid).view(np.uint8))[1]
    if not (0 <= at[0] < grid.shape[0] and 0 <= at[1] < grid.shape[1] and parts[at]):
        return
    part = parts == parts[at]
    depth, left = signed_distance(part), part & mask_on(smaller, grid)
    if depth.max() < _LEAST_DEPTH:
        return
    if click.inside and not left.any():
        _add_branch(writer, click, volume, Field(grid, depth))
    elif (
        not click.inside
        and depth[at] >= _CENTRAL * depth.max()
        and signed_distance(left).max() <= _SCRAPS * depth.max()
    ):
        _remove_leak(writer, click, volume, Field(grid, depth))


def _add_branch(writer: Writer, click: Click, volume: SpanVolume, part: Field) -> None:
    """The passes follow it as if it were an object of its own, until it ends or joins the rest."""
    outline = zero_level(part)
    assert outline
    for direction in 1, -1:
        ahead = writer.free_frames(click.frame, direction, volume.frames)
        found = tracked_from(writer.project, click.obj, click.frame, outline, ahead) if ahead else {}
        for frame, section in found.items():
            if section is None or has_joined(section, writer.outline_before(frame)):
                break
            grid = Grid.over(bounds(section).grown(2))
            writer.blend(frame, Field(grid, np.full(grid.shape, _FIRM, np.float32)), mask_on(section, grid))


def _remove_leak(writer: Writer, click: Click, volume: SpanVolume, part: Field) -> None:
    """Beyond the click it goes unless it clearly looks like the object. Towards a keyframe it must clearly not."""
    start = click.frame - volume.frames.start
    keys = [index for index, outline in volume.keyframes.items() if outline] or _largest_of_draft(volume, start)
    if not keys:
        return
    key = min(keys, key=lambda index: abs(index - start))
    outline = volume.outline(key)
    assert outline
    grid = Grid.over(bounds(outline))
    own = _values(volume, key, Field(grid, signed_distance(mask_on(outline, grid))))
    object_look, leak_look = np.median(own, axis=0), np.median(_values(volume, start, part), axis=0)
    _erase(writer, click.frame, part)

    for direction in 1, -1:
        last, towards = part, any((index - start) * direction > 0 for index in keys)
        for frame in writer.free_frames(click.frame, direction, volume.frames):
            following = _part_after(last, writer.outline_before(frame), writer.outline(frame - direction))
            if following is None:
                break
            look = np.median(_values(volume, frame - volume.frames.start, following), axis=0)
            unlike = np.abs(look - object_look).sum() - np.abs(look - leak_look).sum()
            if unlike < (1 if towards else -1) * _CLEARLY * own.std(axis=0).sum():
                break
            _erase(writer, frame, following)
            last = following


def _largest_of_draft(volume: SpanVolume, clicked: int) -> list[int]:
    """A draft has no keyframe. The frame of its largest cross-section stands in for one."""
    if volume.obj not in volume.project.drafted:
        return []
    records = {index: volume.record(index) for index in range(volume.shape[0]) if index != clicked}
    areas = {index: record.measures.area for index, record in records.items() if record and record.outline}
    return sorted(areas, key=areas.__getitem__)[-1:]


def _part_after(last: Field, outline: Outline | None, kept: Outline | None) -> Field | None:
    """The parts of an outline that go on from the last part, and not from what was `kept` beside that."""
    if outline is None:
        return None
    grid = Grid.over(bounds(outline).grown(2))
    parts = cv2.connectedComponents(mask_on(outline, grid).view(np.uint8))[1]
    others = {0, *parts[mask_on(kept, grid)].tolist()}
    following = np.isin(parts, list(set(parts[last.on(grid, -1) > 0].tolist()) - others))
    return Field(grid, signed_distance(following)) if following.any() else None


def _erase(writer: Writer, frame: int, part: Field) -> None:
    writer.blend(frame, Field(part.grid, np.full(part.grid.shape, -_FIRM, np.float32)), part.values > -1)


def _values(volume: SpanVolume, index: int, region: Field) -> np.ndarray:
    """(pixels, channels) where the region is positive."""
    window = region.grid.window & Window.whole(volume.shape[1:])
    return np.asarray(volume.scaled(index, window)[0][region.on(Grid.over(window), 0) > 0])
