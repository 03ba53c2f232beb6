"""Colours as bins, and the histograms of an object and of its surroundings."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.colours import principal_axes
from napari_contourtrack.imaging.kernel import kernel

_BINS = {1: 32, 2: 20, 3: 14}  # along each axis, by the number of axes
_HEADROOM = 1.3  # for colours that the keyframe does not hold
_NARROWEST = 0.25  # of the widest axis, so that no bins are spent on noise


@dataclass(frozen=True, eq=False)
class Palette:
    """Bins along the main axes of a keyframe's colours, so that any number of channels will do.

    Attributes:
        axes: (channels, axes), scaled to bins.
    """

    axes: np.ndarray
    offsets: np.ndarray

    @classmethod
    def of(cls, colours: np.ndarray) -> Palette:
        """From (samples, channels) colours."""
        axes = principal_axes(colours)[:, :3]
        low, high = np.percentile(colours @ axes, (0.5, 99.5), axis=0)
        spans = np.maximum(_HEADROOM * (high - low), _NARROWEST * (high - low).max() + 0.05)
        bins = _BINS[len(spans)]
        return cls(
            (axes * bins / spans).astype(np.float32), (bins * (0.5 - (low + high) / 2 / spans)).astype(np.float32)
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (_BINS[len(self.offsets)],) * len(self.offsets)

    def bins(self, pixels: np.ndarray) -> np.ndarray:
        bins = np.empty(pixels.shape[:2], np.intp)
        _number(pixels.reshape(bins.size, -1) @ self.axes, self.offsets, self.shape[0], bins.ravel())
        return bins

    def histogram(self, bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Smoothed, and summing to one."""
        counts = np.bincount(bins.ravel(), weights.ravel(), int(np.prod(self.shape)))
        counts = ndimage.gaussian_filter(counts.reshape(self.shape), 0.5, mode="nearest").ravel() + 1e-9
        return (counts / counts.sum()).astype(np.float32)


def distances_to(reference: np.ndarray, bins: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """The Bhattacharyya distance from `reference` of the histogram within each mask; 1 for an empty mask."""
    counts = np.zeros((len(masks), len(reference)), np.float32)
    _count(bins.ravel(), masks.reshape(len(masks), -1), counts)
    overlap = np.sqrt(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)) @ np.sqrt(reference)
    return np.sqrt(np.maximum(1 - overlap, 0))


def local_overlaps(references: np.ndarray, bins: np.ndarray, radius: int) -> np.ndarray:
    """The Bhattacharyya coefficient, 1 − d², of the histogram around every sample with each of the references."""
    overlaps = np.zeros((len(references), *bins.shape), np.float32)
    _overlap(np.sqrt(references), np.pad(bins, radius, mode="edge"), 2 * radius + 1, overlaps)
    return overlaps


@kernel
def _count(bins: np.ndarray, masks: np.ndarray, counts: np.ndarray) -> None:
    for n in range(len(masks)):
        for p in range(len(bins)):
            if masks[n, p]:
                counts[n, bins[p]] += 1


@kernel
def _overlap(roots: np.ndarray, bins: np.ndarray, side: int, overlaps: np.ndarray) -> None:
    counts = np.zeros(roots.shape[1], np.int32)
    shares = np.sqrt(np.arange(side * side + 1) / (side * side))
    for i in range(overlaps.shape[1]):
        for j in range(overlaps.shape[2]):
            for y in range(i, i + side):
                for x in range(j, j + side):
                    counts[bins[y, x]] += 1
            for y in range(i, i + side):
                for x in range(j, j + side):
                    b = bins[y, x]
                    for k in range(len(roots)):
                        overlaps[k, i, j] += shares[counts[b]] * roots[k, b]
                    counts[b] = 0


@kernel
def _number(places: np.ndarray, offsets: np.ndarray, side: int, bins: np.ndarray) -> None:
    """The flat index of each place in a cube of bins, which takes in all that lies beyond it."""
    for k in range(len(bins)):
        number = 0
        for axis in range(places.shape[1]):
            number = number * side + int(min(max(places[k, axis] + offsets[axis], 0), side - 1))
        bins[k] = number
