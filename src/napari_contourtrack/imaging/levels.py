"""The intensity scale on which trackers see a stack."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

_CLIPPED = 0.5  # percent at either end, so that a hot pixel does not set the scale
_COLOUR_SPAN = 5.0  # three channels are a colour picture if together they span no more than this many of the narrowest
_RIDGE = 1e-4


@dataclass(frozen=True, slots=True, eq=False)
class Levels:
    """Each channel's values that become 0 and 1. A channel whose `black` is NaN is missing.

    Attributes:
        mean: Of the scaled channels around the keyframe's object, as is `covariance`. None if it is not known.
    """

    black: np.ndarray
    white: np.ndarray
    mean: np.ndarray | None = None
    covariance: np.ndarray | None = None

    @classmethod
    def of(cls, raw: np.ndarray) -> Levels:
        """From (rows, columns, channels) of a stack's own values."""
        values = raw.reshape(-1, raw.shape[2]).astype(np.float64)
        known, colour = np.isfinite(values), raw.shape[2] == 3 and raw.dtype == np.uint8
        if not colour:
            black, white = np.array([_range(each[there]) for each, there in zip(values.T, known.T, strict=True)]).T
            colour = len(black) == 3 and white.max() - black.min() < _COLOUR_SPAN * min(white - black)
        if colour:
            black, white = (np.full(3, end) for end in _range(values[known]))  # one scale keeps the hue
        whole = ((values if known.all() else values[known.all(axis=1)]) - black) / (white - black)
        if len(black) == 1 or len(whole) < 2:
            return cls(black, white)
        return cls(black, white, whole.mean(axis=0), np.cov(whole.T))

    @property
    def colour(self) -> bool:
        """Whether the channels were taken for red, green and blue."""
        return len(self.black) == 3 and np.ptp(self.black) == np.ptp(self.white) == 0

    def relit(self, gain: np.ndarray, offset: np.ndarray) -> Levels:
        """For a frame whose values have become `gain` times what they were, plus `offset`."""
        return replace(self, black=gain * self.black + offset, white=gain * self.white + offset)

    def scaled(self, raw: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """As float32, with likely values for those that are not finite; and where no channel was, if any was not."""
        # Wide types may carry an offset that float32 cannot resolve beside the contrast.
        pixels = raw.astype(np.float64 if raw.dtype.itemsize > 2 else np.float32, order="C")
        finite = _scale(pixels.reshape(-1, len(self.black)), self.black, self.white)
        pixels = pixels.astype(np.float32, copy=False)
        return pixels, None if finite else self._fill(pixels)

    def _fill(self, pixels: np.ndarray) -> np.ndarray:
        known = np.isfinite(pixels)
        for channel in np.flatnonzero(~known.all(axis=(0, 1))):
            plane, there = pixels[..., channel], known[..., channel]
            plane[~there] = np.median(plane[there]) if there.any() else 0.5
        present = known.any(axis=(0, 1))
        if self.mean is not None and self.covariance is not None and present.any() and not present.all():
            # A flat stand-in would say "background" everywhere, so a missing channel follows from the others.
            given = self.covariance[present]
            slopes = np.linalg.solve(given[:, present] + _RIDGE * np.eye(present.sum()), given[:, ~present])
            pixels[..., ~present] = self.mean[~present] + (pixels[..., present] - self.mean[present]) @ slopes
        return ~known.any(axis=2)


AS_THEY_ARE = Levels(np.zeros(1), np.ones(1))


def _range(values: np.ndarray) -> tuple[float, float]:
    if not len(values):
        return 0.0, 1.0
    for share in (_CLIPPED, 0.0):
        low, high = np.percentile(values, (share, 100 - share))
        if high > low:
            return low, high
    return low - 0.5, low + 0.5


@kernel
def _scale(pixels: np.ndarray, black: np.ndarray, white: np.ndarray) -> bool:
    """Returns whether all values are then finite as float32."""
    finite = True
    for channel in range(len(black)):
        zero, gain = pixels.dtype.type(black[channel]), pixels.dtype.type(1 / (white[channel] - black[channel]))
        for k in range(len(pixels)):
            pixels[k, channel] = (pixels[k, channel] - zero) * gain
            finite &= np.isfinite(np.float32(pixels[k, channel]))
    return finite
