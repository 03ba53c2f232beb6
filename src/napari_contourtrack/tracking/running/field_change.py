"""What happens to the whole field from one frame to the next: the light changes, the stage jumps, a frame is blank.

It is measured on a thumbnail of the region that an object is in, once for all objects there.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.tracking.running.jump import jump_between
from napari_contourtrack.tracking.running.thumbnail import Thumbnail

Value = TypeVar("Value")

_AGREEMENT = 0.12  # of a channel's standard deviation: a sample that departs more has changed by itself
_ROUNDS = 5
_DOUBT, _LEAST_DOUBT = 0.3, 0.01  # the effect that a picture which has changed throughout may feign, and any picture
_STEADY = 0.01 * _AGREEMENT**2  # a variance that holds the gain where all that agrees is flat
_FLAT = 0.08  # of its former standard deviation: a channel with less has no picture left
_SPARE = 0.02  # of the region: how much more than the object may vanish before the frame counts as blank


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
        first, second, shift = before.values, now.values, jump_between(before.values, now.values)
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
        """Objects that were in one region of one frame share its thumbnail, and so this."""
        return self._once(before, lambda: FieldChange.between(before, self.thumbnail(before.region)))

    def _once(self, key: Any, make: Callable[[], Value]) -> Value:
        with self._lock:
            if key not in self._known:
                self._known[key] = make()
            return self._known[key]


@kernel
def _relit(before: np.ndarray, now: np.ndarray) -> tuple[float, float, float, float, float]:
    """The gain and offset on which most samples agree, how far they move the mean, and the share that agrees.

    Last comes the share whose picture vanished, if `now` is flat.
    """
    a, b, centre, spread = _standardised(before, now)
    if not len(a):
        return 1.0, 0.0, 0.0, 1.0, 0.0
    mean, deviation = b.mean(), b.std()
    if deviation < _FLAT and (deviation == 0 or (a * b).mean() < deviation / 2):  # and not just very dim
        return 1.0, 0.0, 0.0, 1.0, (np.abs(a - mean) > _AGREEMENT + 3 * deviation).mean()
    best, most = (1.0, 0.0), -1.0
    for gain, offset in ((1.0, 0.0), (deviation, mean)):  # the picture has changed, or the light has
        total = 0.0
        for _ in range(_ROUNDS):
            gain, offset, total = _refitted(a, b, gain, offset)
        if total > most:
            best, most = (gain, offset), total
    return best[0], centre * (1 - best[0]) + spread * best[1], best[1], most / len(a), 0.0


@kernel
def _standardised(before: np.ndarray, now: np.ndarray) -> tuple[np.ndarray, np.ndarray, float, float]:
    """The samples that both hold, by the mean and standard deviation of `before`, and those two. None if it is flat."""
    a, b, count, varied = np.empty(len(before)), np.empty(len(before)), 0, False
    for k in range(len(before)):
        if math.isfinite(before[k]) and math.isfinite(now[k]):
            a[count], b[count] = before[k], now[k]
            count, varied = count + 1, varied or before[k] != a[0]
    if not varied:
        return a[:0], b[:0], 0.0, 0.0
    centre, spread = a[:count].mean(), a[:count].std()
    for k in range(count):
        a[k], b[k] = (a[k] - centre) / spread, (b[k] - centre) / spread
    return a[:count], b[:count], centre, spread


@kernel
def _refitted(a: np.ndarray, b: np.ndarray, gain: float, offset: float) -> tuple[float, float, float]:
    """The gain and offset of the samples that agree with the given ones, and how many those are."""
    total = sum_a = sum_b = squares_a = squares_b = 0.0
    for k in range(len(a)):
        undone = (b[k] - offset) / gain
        weight = 1 / (1 + ((undone - a[k]) / _AGREEMENT) ** 2) ** 2
        total += weight
        sum_a += weight * a[k]
        sum_b += weight * undone
        squares_a += weight * a[k] ** 2
        squares_b += weight * undone**2
    mean_a, mean_b = sum_a / total, sum_b / total
    # The ratio of spreads, since a regression's slope would come out too low whichever way it ran.
    ratio = math.sqrt((squares_b / total - mean_b**2 + _STEADY) / (squares_a / total - mean_a**2 + _STEADY))
    return gain * ratio, offset + gain * (mean_b - ratio * mean_a), total
