"""Follow the branches that the passes drop. Beside a thick branch a thin one is coarsely seen, and wears away."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.outline import Outline, bounds, mask_on, zero_level
from napari_contourtrack.tracking.whole.passes import tracked_from
from napari_contourtrack.tracking.whole.span_volume import SpanVolume

_MOST = 6  # in one span
_BACK = 3  # frames before a branch is gone, on which it had not begun to wear away
_LEAST_AREA = 10  # pixels
_JOINED = 0.5  # the share of a branch that lies in the object, where it has run into it


def follow_dropped_branches(volume: SpanVolume, frames: range) -> None:
    """Each is tracked as if it were an object of its own, and added to `volume.guessed`. `frames` lead outwards."""
    followed = 0
    for count in range(1, len(frames) - 1):
        for part in _vanishing(volume.outline(frames[count]), volume.outline(frames[count + 1])):
            start, section = _clearest(volume, frames[count : max(count - _BACK, 0) : -1], part)
            outline = zero_level(section)
            if outline and np.count_nonzero(section.values > 0) >= _LEAST_AREA:
                ahead = frames[frames.index(start) + 1 :]
                _add(volume, tracked_on(volume, start, outline, ahead), frames[count + 1 :])
                followed += 1
                if followed == _MOST:
                    return


def tracked_on(volume: SpanVolume, index: int, outline: Outline, ahead: range) -> dict[int, Outline | None]:
    """What the passes find on the frames ahead, from an outline on the one before them."""
    first = volume.frames.start
    frames = range(ahead.start + first, ahead.stop + first, ahead.step)
    outlines = tracked_from(volume.project, volume.obj, index + first, outline, frames)
    return {frame - first: found for frame, found in outlines.items()}


def has_joined(branch: Outline, rest: Outline | None) -> bool:
    """Whether a branch that is followed has run into the rest of its object, or has no pixel left."""
    grid = Grid.over(bounds(branch))
    own = mask_on(branch, grid)
    return not own.any() or bool(mask_on(rest, grid)[own].mean() > _JOINED)


def _parts(outline: Outline | None) -> list[Field]:
    """The signed distance of each, if there are several."""
    if outline is None or len(outline.rings) < 2:
        return []
    grid = Grid.over(bounds(outline).grown(2))
    count, parts = cv2.connectedComponents(mask_on(outline, grid).view(np.uint8))
    return [Field(grid, signed_distance(parts == part)) for part in range(1, count)] if count > 2 else []


def _vanishing(outline: Outline | None, following: Outline | None) -> Iterator[Field]:
    for part in _parts(outline):
        if not mask_on(following, part.grid)[part.values > 0].any():
            yield part


def _clearest(volume: SpanVolume, back: range, part: Field) -> tuple[int, Field]:
    """Of the frames that lead back from the part, the one on which it is largest and still apart."""
    found = [(back[0], part)]
    for index in back[1:]:
        last = found[-1][1]
        same = [each for each in _parts(volume.outline(index)) if (last.on(each.grid, -1)[each.values > 0] > 0).any()]
        if len(same) != 1:
            break
        found.append((index, same[0]))
    return max(found, key=lambda each: np.count_nonzero(each[1].values > 0))


def _add(volume: SpanVolume, branch: dict[int, Outline | None], frames: range) -> None:
    for index in frames:
        section, rest = branch[index], volume.outline(index)
        if section is None or index in volume.keyframes or has_joined(section, rest):
            return
        grid = Grid.over((bounds(section) | bounds(rest or section)).grown(1))
        both = mask_on(section, grid) | mask_on(rest, grid)
        volume.guessed[index] = zero_level(Field(grid, both - np.float32(0.5)))
