"""One click in a sequence through time: mend its frame, and carry what it changed along with the picture."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.flow import optical_flow, pulled
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.clicks import segment
from napari_contourtrack.methods.clicks.mend import mend
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.tracking.mending.in_volume import mend_in_volume
from napari_contourtrack.tracking.mending.writing import Writer
from napari_contourtrack.tracking.whole.passes import tracked_from

_SIDE = 96  # samples on which the change is carried
_FARTHEST = 25  # frames
_UNLIKE = 0.12  # of the image's range: a carried spot that has changed by more is covered, or was carried wrongly
_LEAST_LEFT = 0.15  # of the change: once less is left of it, it is carried no further
_FIRM = 4.0  # log-odds
_PASSES = 0


def mend_in_time(writer: Writer, frames: range, learned: bool) -> None:
    """`frames` reach to the keyframes on either side."""
    click, project = writer.click, writer.project
    before = writer.outline(click.frame)
    if learned:
        _mend_frame(writer, before)
    else:
        mend_in_volume(writer, range(click.frame, click.frame + 1), learned=False)
    after = writer.outline(click.frame)
    for direction, last in (1, frames[-1]), (-1, frames[0]):
        ahead = range(click.frame + direction, last + direction, direction)
        ahead = ahead[:-1] if ahead and click.obj in project.fixed_outlines.get(last, {}) else ahead
        if ahead and after and not (before and writer.outline(ahead[0])):
            _track_on(writer, after, ahead)
        elif ahead:
            _carry(writer, _change(before, after, click.inside), ahead[:_FARTHEST])


def _mend_frame(writer: Writer, before: Outline | None) -> None:
    click = writer.click
    own = [each for each in writer.obeyed if (each.obj, each.frame) == (click.obj, click.frame)]
    inside, outside = ([(each.row, each.column) for each in own if each.inside == side] for side in (True, False))
    frame = writer.reader.frame(click.frame)
    after = (
        mend(frame, before, inside=inside, outside=outside)
        if before
        else segment(frame, inside=inside, outside=outside)
    )
    writer.replace(click.frame, after)


def _change(before: Outline | None, after: Outline | None, inside: bool) -> Field:
    """1 on the pixels that the click has brought to its side."""
    windows = [bounds(outline) for outline in (before, after) if outline]
    grid = Grid.over(windows[0] | windows[-1])
    old, new = (mask_on(outline, grid) if outline else np.zeros(grid.shape, bool) for outline in (before, after))
    return Field(grid, (new & ~old if inside else old & ~new).astype(np.float32))


def _carry(writer: Writer, change: Field, ahead: range) -> None:
    size, sign = change.values.sum(), 1 if writer.click.inside else -1
    if not size:
        return
    last = writer.reader.frame(writer.click.frame).levelled(change.grid.window)
    for index in ahead:
        writer.reader.forget_behind(last.index, ahead.step)
        frame = replace(writer.reader.frame(index), levels=last.levels)
        change, last = _carried(change, last, frame), frame
        if np.count_nonzero(change.values > 0.5) * change.grid.step**2 < _LEAST_LEFT * size:
            return
        grid = Grid.over(extent(change.values > 0.1, change.grid).grown(2) & Window.whole(frame.shape))
        weights = np.clip(3 * change.on(grid, 0) - 0.7, 0, 1)
        if writer.outline(index) and not writer.blend(
            index, Field(grid, np.full(grid.shape, sign * _FIRM, np.float32)), weights
        ):
            return


def _carried(change: Field, last: Frame, frame: Frame) -> Field:
    window = extent(change.values > 0.5, change.grid)
    length = max(1.3 * max(window.shape) + 0.12 * max(frame.shape), _SIDE / 2)
    grid = Grid.square(window, length, _SIDE)
    old, new = last.view(grid), frame.view(grid)
    flow = optical_flow(new.grey, old.grey)
    unlike = cv2.blur(np.abs(pulled(old.pixels, flow) - new.pixels).mean(axis=2), (3, 3))
    moved = pulled(change.on(grid, 0), flow) * (unlike < _UNLIKE) * new.seen
    return Field(grid, np.clip(2 * cv2.blur(moved.astype(np.float32), (3, 3)) - 0.5, 0, 1))


def _track_on(writer: Writer, outline: Outline, ahead: range) -> None:
    """The passes go on from the click, through the frames on which the object was not found."""
    count = next((k for k, frame in enumerate(ahead) if writer.outline(frame)), len(ahead))
    if count:
        found = tracked_from(writer.project, writer.click.obj, writer.click.frame, outline, ahead[:count])
        for frame, each in found.items():
            if each:
                writer.replace(frame, each)
