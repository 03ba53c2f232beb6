"""What happens to the whole field from one frame to the next: the light changes, the stage jumps, a frame is blank.

It is measured on a thumbnail of the region that an object is in, once for all objects there.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import cv2
import numpy as np

from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.kernel import kernel
from napari_contourtrack.model.levels import Levels
from napari_contourtrack.model.window import Window

Value = TypeVar("Value")

_REGION = 384  # pixels: about the side of a region. Of a larger frame, no more is read than the object needs.
_REGION_PER_OBJECT = 2  # or this many times the object's own side
_THUMBNAIL = 72  # samples, at most, on the longer side
_LEAST_SAMPLES = 8  # on a side, to tell a shift
_LEAST_SHIFT, _LEAST_RESPONSE = 1.0, 0.15  # samples, and the peak of the phase correlation: less is no jump
_AGREEMENT = 0.12  # of a channel's standard deviation: a sample that departs more has changed by itself
_ROUNDS = 5
_DOUBT, _LEAST_DOUBT = 0.3, 0.01  # the effect that a picture which has changed throughout may feign, and any picture
_TREND_MEMORY = 0.85  # per frame
_STEADY = 0.01 * _AGREEMENT**2  # a variance that holds the gain where all that agrees is flat
_FLAT = 0.08  # of its former standard deviation: a channel with less has no picture left
_SPARE = 0.02  # of the region: how much more than the object may vanish before the frame counts as blank


@dataclass(frozen=True, eq=False)
class Thumbnail:
    """`values` are float64 (channels, rows, columns): the stack's own, averaged over `block` pixels a side."""

    frame: int
    region: Window
    block: int
    values: np.ndarray

    @classmethod
    def of(cls, frame: Frame, region: Window) -> Thumbnail:
        raw, block = frame.read(region), math.ceil(max(region.shape) / _THUMBNAIL)
        block = min(block, *region.shape)
        # Four pixels of each block are enough, and quick.
        rows, columns = (side // block * block for side in region.shape)
        offsets = (block // 4, 3 * block // 4)
        picked = [raw[i:rows:block, j:columns:block] for i in offsets for j in offsets]
        with np.errstate(invalid="ignore"):
            values = np.array(picked, np.float64).mean(axis=0)
        return cls(frame.index, region, block, np.ascontiguousarray(np.moveaxis(values, 2, 0)))


@dataclass(frozen=True, eq=False)
class FieldChange:
    """Each channel's values have become `gain` times what they were, plus `offset`.

    Attributes:
        effect: (2, channels): the log of the gain, and the move of the mean in standard deviations.
        doubt: How large an effect the picture's own changes may feign, by channel.
        vanished: For each channel that has gone flat, the share of the region whose picture went with it; else 0.
        jump: In pixels; None if there is none.
    """

    gain: np.ndarray
    offset: np.ndarray
    effect: np.ndarray
    doubt: np.ndarray
    vanished: np.ndarray
    jump: np.ndarray | None

    @classmethod
    def between(cls, before: Thumbnail, now: Thumbnail) -> FieldChange:
        first, second, shift = before.values, now.values, _shift(before.values, now.values)
        if shift is not None:
            whole, (down, right) = Window.whole(first.shape[1:]), np.rint(shift).astype(int).tolist()
            first = first[:, *(whole & whole.shifted(-down, -right)).slices]
            second = second[:, *(whole & whole.shifted(down, right)).slices]
        fits = [_relit(a.ravel(), b.ravel()) for a, b in zip(first, second, strict=True)]
        gain, offset, moved, agreeing, vanished = np.array(fits).T
        effect, doubt = np.array([np.log(gain), moved]), _DOUBT * (1 - agreeing) + _LEAST_DOUBT
        return cls(gain, offset, effect, doubt, vanished, None if shift is None else shift * now.block)

    def stands_out(self, effect: np.ndarray) -> bool:
        return bool((np.abs(effect).sum(axis=0) > self.doubt).any())

    def applied_to(self, levels: Levels) -> Levels:
        return levels.relit(self.gain, self.offset) if self.stands_out(self.effect) else levels

    def blank(self, share: float) -> np.ndarray:
        """The channels that were not observed. If no more than the object's `share` vanished, only the object did."""
        return self.vanished > share + _SPARE


class SharedFrame:
    """One frame for all objects of a pass. Whoever asks first works a thing out, and the others wait for it."""

    def __init__(self, frame: Frame) -> None:
        self.frame, self._known, self._lock = frame, dict[Any, Any](), threading.RLock()

    def thumbnail(self, region: Window) -> Thumbnail:
        return self._once(region, lambda: Thumbnail.of(self.frame, region))

    def change_since(self, before: Thumbnail) -> FieldChange:
        key = before.frame, before.region
        return self._once(key, lambda: FieldChange.between(before, self.thumbnail(before.region)))

    def _once(self, key: Any, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key not in self._known:
                self._known[key] = make()
            return self._known[key]


@dataclass(frozen=True, eq=False)
class Exposure:
    """The levels at which one object's surroundings look as on its keyframe, and the last frame that showed them.

    Small changes of light are mostly the picture's own, and would add up to a drift. So one counts only if it
    stands out, or if it is part of a `trend` that does: the sum of recent effects.
    """

    levels: Levels
    thumbnail: Thumbnail
    trend: np.ndarray | float = 0.0

    @classmethod
    def of(cls, frame: SharedFrame, window: Window) -> Exposure:
        return cls(frame.frame.levelled(window).levels, frame.thumbnail(_region_of(window, frame.frame.shape)))

    def following(self, frame: SharedFrame, window: Window) -> tuple[Exposure, Frame]:
        """The exposure after the next frame, and that frame as the tracker of an object in `window` is to see it."""
        change, region = frame.change_since(self.thumbnail), self.thumbnail.region
        blank = change.blank(math.prod((window & region).shape) / math.prod(region.shape))
        trend = _TREND_MEMORY * self.trend + change.effect
        counts = change.stands_out(np.maximum(np.abs(change.effect), np.maximum(np.abs(trend), np.abs(self.trend))))
        levels = self.levels.relit(change.gain, change.offset) if counts else self.levels
        if not (blank.any() or np.isnan(frame.thumbnail(region).values).all(axis=(1, 2)).any()):
            thumbnail = frame.thumbnail(_region_of(window, frame.frame.shape))
            return Exposure(levels, thumbnail, trend), replace(frame.frame, levels=levels, jump=change.jump)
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


def _shift(before: np.ndarray, now: np.ndarray) -> np.ndarray | None:
    """By phase correlation, in samples."""
    if min(now.shape[1:]) < _LEAST_SAMPLES:
        return None
    # OpenCV pads to a side that suits its transform, and is half a sample off if that is odd.
    rows, columns = (max(n for n in range(2, side + 1, 2) if cv2.getOptimalDFTSize(n) == n) for side in now.shape[1:])
    first, second = (_standard(values[:, :rows, :columns]) for values in (before, now))
    window = cv2.createHanningWindow((columns, rows), cv2.CV_32F)
    (right, down), response = cv2.phaseCorrelate(first * window, second * window)
    if response < _LEAST_RESPONSE or math.hypot(down, right) < _LEAST_SHIFT:
        return None
    # Two look-alikes can make a peak by themselves. In a true jump the faint rest of the field moves too.
    whole, down, right = Window.whole((rows, columns)), round(down), round(right)
    part = whole & whole.shifted(down, right)
    moved, still = (
        np.sqrt(np.abs(second[part.slices] - first[at.slices])) for at in (part.shifted(-down, -right), part)
    )
    return _refined(first, second, down, right) if moved.mean() < still.mean() else None


def _refined(before: np.ndarray, now: np.ndarray, down: int, right: int) -> np.ndarray:
    """A shift of whole samples, moved to the vertex of the squared differences around it."""
    inner = Window.whole(now.shape).grown(-1)
    part = inner & inner.shifted(down, right)
    costs = cv2.matchTemplate(now[part.grown(1).slices], before[part.shifted(-down, -right).slices], cv2.TM_SQDIFF)
    lines = np.array([costs[:, 1], costs[1]])
    slopes, bends = lines @ [-0.5, 0, 0.5], lines @ [1, -2, 1]
    return np.array([down, right]) - np.clip(slopes / np.maximum(bends, 1e-6), -1, 1)


def _standard(values: np.ndarray) -> np.ndarray:
    """The channels' sum, each brought to a mean of 0 and a variance of 1."""
    total = np.zeros(values.shape[1:], np.float32)
    for plane in values:
        if (known := np.isfinite(plane)).any() and (spread := plane[known].std()):
            total += np.where(known, (plane - plane[known].mean()) / spread, 0)
    return total


@kernel
def _relit(before: np.ndarray, now: np.ndarray) -> tuple[float, float, float, float, float]:
    """The gain and offset on which most samples agree, how far they move the mean, and the share that agrees.

    Last comes the share whose picture vanished, if `now` is flat.
    """
    known = np.isfinite(before) & np.isfinite(now)
    before, now = before[known], now[known]
    if len(before) < 2 or before.min() == before.max():
        return 1.0, 0.0, 0.0, 1.0, 0.0
    centre, spread = before.mean(), before.std()
    a, b = (before - centre) / spread, (now - centre) / spread
    if b.std() < _FLAT and (b.std() == 0 or (a * b).mean() < b.std() / 2):  # and not just very dim
        return 1.0, 0.0, 0.0, 1.0, (np.abs(a - b.mean()) > _AGREEMENT + 3 * b.std()).mean()
    best, most = (1.0, 0.0), -1.0
    for gain, offset in ((1.0, 0.0), (b.std(), b.mean())):  # the picture has changed, or the light has
        total = 0.0
        for _ in range(_ROUNDS):
            weights = 1 / (1 + (((b - offset) / gain - a) / _AGREEMENT) ** 2) ** 2
            total = weights.sum()
            mean_a, mean_b = (weights * a).sum() / total, (weights * b).sum() / total
            # The ratio of spreads, since a regression's slope would come out too low whichever way it ran.
            of_a, of_b = (weights * (a - mean_a) ** 2).sum() / total, (weights * (b - mean_b) ** 2).sum() / total
            gain = np.sqrt((of_b + _STEADY * gain**2) / (of_a + _STEADY))
            offset = mean_b - gain * mean_a
        if total > most:
            best, most = (gain, offset), total
    return best[0], centre * (1 - best[0]) + spread * best[1], best[1], most / len(a), 0.0
