"""Whether the whole field has shifted between two thumbnails, as when the stage is knocked."""

from __future__ import annotations

import math
from functools import lru_cache

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.window import Window

_LEAST_SAMPLES = 8  # on a side, to tell a shift
_LEAST_SHIFT, _LEAST_RESPONSE = 1.0, 0.15  # samples, and the peak of the phase correlation: less is no jump


def jump_between(before: np.ndarray, now: np.ndarray) -> np.ndarray | None:
    """By phase correlation, in samples."""
    if min(now.shape[1:]) < _LEAST_SAMPLES:
        return None
    window = _hanning(*now.shape[1:])
    rows, columns = window.shape
    first, second = (_standard(values, rows, columns) for values in (before, now))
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


@lru_cache(maxsize=16)
def _hanning(*shape: int) -> np.ndarray:
    """Cut to even sides that suit OpenCV's transform. It would pad others, and is half a sample off if to odd ones."""
    rows, columns = (max(n for n in range(2, side + 1, 2) if cv2.getOptimalDFTSize(n) == n) for side in shape)
    return cv2.createHanningWindow((columns, rows), cv2.CV_32F)


@kernel
def _standard(values: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """The channels' sum over the first rows and columns, each brought to a mean of 0 and a variance of 1."""
    total = np.zeros((rows, columns), np.float32)
    for c in range(len(values)):
        plane = values[c, :rows, :columns]
        mean, spread = np.nanmean(plane), np.nanstd(plane)
        if spread > 0:
            for i in range(rows):
                for j in range(columns):
                    if not math.isnan(plane[i, j]):
                        total[i, j] += (plane[i, j] - mean) / spread
    return total
