"""The levels at which an object is tracked, kept in step with the light."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.slow_light import SlowLight
from napari_contourtrack.tracking.running.thumbnail import Thumbnail

_REGION = 384  # pixels: about the side of a region. Of a larger frame, no more is read than the object needs.
_REGION_PER_OBJECT = 2  # or this many times the object's own side
_TREND_MEMORY = 0.85  # per frame


@dataclass(frozen=True, eq=False)
class Exposure:
    """The levels at which one object's surroundings look as on its keyframe, and the last frame that showed them.

    Small changes of light are mostly the picture's own, and would add up to a drift. So one counts only if it
    stands out, or if it is part of a `trend` that does: the sum of recent effects. What is too slow or too noisy
    for that is left to `slow`.
    """

    levels: Levels
    thumbnail: Thumbnail
    slow: SlowLight
    trend: np.ndarray | float = 0.0

    @classmethod
    def of(cls, frame: SharedFrame, window: Window) -> Exposure:
        levels, region = frame.frame.levelled(window).levels, _region_of(window, frame.frame.shape)
        return cls(levels, frame.thumbnail(region), SlowLight.of(frame, window, levels))

    def following(self, frame: SharedFrame, window: Window) -> tuple[Exposure, Frame]:
        """The exposure after the next frame, and that frame as the tracker of an object in `window` is to see it."""
        change, region = frame.change_since(self.thumbnail), self.thumbnail.region
        blank = change.blank(math.prod((window & region).shape) / math.prod(region.shape))
        trend = _TREND_MEMORY * self.trend + change.effect
        counts = change.stands_out(np.maximum(np.abs(change.effect), np.maximum(np.abs(trend), np.abs(self.trend))))
        levels = self.levels.relit(change.gain, change.offset) if counts else self.levels
        if not (blank | (frame.thumbnail(region).missing & ~self.thumbnail.missing)).any():
            thumbnail = frame.thumbnail(_region_of(window, frame.frame.shape))
            slow, levels = self.slow.following(frame, window, levels)
            return Exposure(levels, thumbnail, slow, trend), replace(frame.frame, levels=levels, jump=change.jump)
        # The next frame is compared with the last whole one.
        shown = replace(levels, black=np.where(blank, np.nan, levels.black))
        return self, replace(frame.frame, levels=shown)


def _region_of(window: Window, shape: tuple[int, int]) -> Window:
    """The cell of an even lattice on the frame that holds the window's middle."""
    side = _REGION * 2 ** max(math.ceil(math.log2(_REGION_PER_OBJECT * max(*window.shape, 1) / _REGION)), 0)
    ends = []
    for middle, length in zip(((window.top + window.bottom) / 2, (window.left + window.right) / 2), shape, strict=True):
        count = max(round(length / side), 1)
        cell = min(max(int(middle * count / length), 0), count - 1)
        ends.append((cell * length // count, (cell + 1) * length // count))
    return Window(ends[0][0], ends[1][0], ends[0][1], ends[1][1])
