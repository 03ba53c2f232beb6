"""What stays still once the camera's motion is undone: a layered background model, and a mask of what moves."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.affine import for_opencv
from napari_contourtrack.model.kernel import kernel

_LAYERS = 3
_FIRST_VARIANCE = 0.04**2
_LEAST_VARIANCE = 0.015**2
_MOST_COUNT = 30.0  # so that the model can follow the light
_CONFIDENT = 0.25  # a layer counts if it is at least this share as confident as the best
_MATCH = 6.63  # the squared distance per channel within which 99% of one Gaussian lies
_COUNT, _VARIANCE, _MEAN = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Background:
    """A few Gaussian layers per sample, each updated by Bayes' rule when a colour falls within it.

    Attributes:
        layers: float32 (rows, columns, layers, 2 + channels): observations, variance, mean.
    """

    layers: np.ndarray

    @classmethod
    def unknown(cls, shape: tuple[int, ...]) -> Background:
        """For images of (rows, columns, channels)."""
        return cls(np.zeros((shape[0], shape[1], _LAYERS, _MEAN + shape[2]), np.float32))

    def resampled(self, source: np.ndarray, shape: tuple[int, int]) -> Background:
        """On other samples. `source` is the affine map from those to these. Layers cannot be blended."""
        layers = np.zeros(shape + self.layers.shape[2:], np.float32)
        _copy_nearest(self.layers.reshape(*self.layers.shape[:2], -1), source, layers.reshape(*shape, -1))
        return Background(layers)

    def at(self, points: np.ndarray) -> Background:
        """The model of the samples nearest to (n, 2) points, as one row."""
        rows, columns = np.clip(np.rint(points), 0, np.subtract(self.layers.shape[:2], 1)).astype(int).T
        return Background(self.layers[rows, columns][None])

    def foreground(self, pixels: np.ndarray) -> np.ndarray:
        """The chance that a sample is not background, from its nearest confident layer. NaN if it has none."""
        distances = np.full(pixels.shape[:2], np.nan, np.float32)
        _distances(self.layers, pixels, distances)
        return 1 - np.exp(-np.square(np.minimum(distances / _MATCH, 5)))

    def updated(self, pixels: np.ndarray, where: np.ndarray) -> Background:
        layers = self.layers.copy()
        _learn(layers, pixels, where)
        return Background(layers)


def stabilised_change(pixels: np.ndarray, before: np.ndarray, source: np.ndarray) -> np.ndarray:
    """How far each sample differs from the frame `before`. `source` is the background's affine map to that frame."""
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    still = cv2.warpAffine(
        before, for_opencv(source), pixels.shape[1::-1], flags=flags, borderMode=cv2.BORDER_REPLICATE
    )
    difference = pixels - still.reshape(pixels.shape)
    return np.sqrt(np.einsum("ijk,ijk->ij", difference, difference))


def motion_mask(change: np.ndarray) -> np.ndarray:
    """From 0 where the change is no more than noise, to 1."""
    square = cv2.GaussianBlur(change * change, (0, 0), 1.0)
    return square / (square + 9 * float(np.median(square[::3, ::3])) + _LEAST_VARIANCE)


@kernel
def _copy_nearest(values: np.ndarray, source: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            row = round(source[0, 0] * i + source[0, 1] * j + source[0, 2])
            column = round(source[1, 0] * i + source[1, 1] * j + source[1, 2])
            if 0 <= row < values.shape[0] and 0 <= column < values.shape[1]:
                for k in range(out.shape[2]):
                    out[i, j, k] = values[row, column, k]


@kernel
def _square(layers: np.ndarray, pixels: np.ndarray, i: int, j: int, k: int) -> float:
    """The mean squared difference between a sample and its layer k."""
    total = 0.0
    for c in range(pixels.shape[2]):
        total += (pixels[i, j, c] - layers[i, j, k, _MEAN + c]) ** 2
    return total / pixels.shape[2]


@kernel
def _distances(layers: np.ndarray, pixels: np.ndarray, out: np.ndarray) -> None:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            most = 0.0
            for k in range(_LAYERS):
                most = max(most, layers[i, j, k, _COUNT])
            for k in range(_LAYERS):
                if layers[i, j, k, _COUNT] > _CONFIDENT * most:
                    distance = _square(layers, pixels, i, j, k) / layers[i, j, k, _VARIANCE]
                    if not out[i, j] <= distance:
                        out[i, j] = distance


@kernel
def _learn(layers: np.ndarray, pixels: np.ndarray, where: np.ndarray) -> None:
    """The most observed layer that matches takes the colour in. If none does, the least observed starts anew."""
    for i in range(where.shape[0]):
        for j in range(where.shape[1]):
            if not where[i, j]:
                continue
            chosen, weakest, count = -1, 0, 0.0
            for k in range(_LAYERS):
                seen = layers[i, j, k, _COUNT]
                if seen > count and _square(layers, pixels, i, j, k) < _MATCH * layers[i, j, k, _VARIANCE]:
                    chosen, count = k, seen
                if seen < layers[i, j, weakest, _COUNT]:
                    weakest = k
            variance = _FIRST_VARIANCE
            if chosen < 0:
                chosen = weakest
            else:
                scatter = count / (count + 1) * _square(layers, pixels, i, j, chosen)
                variance = max((count * layers[i, j, chosen, _VARIANCE] + scatter) / (count + 1), _LEAST_VARIANCE)
            layers[i, j, chosen, _COUNT], layers[i, j, chosen, _VARIANCE] = min(count + 1, _MOST_COUNT), variance
            for c in range(pixels.shape[2]):
                layers[i, j, chosen, _MEAN + c] += (pixels[i, j, c] - layers[i, j, chosen, _MEAN + c]) / (count + 1)
