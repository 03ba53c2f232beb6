"""A frame as the networks see it, whatever its channels, scale and sign: the object near 0, its surroundings lower."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter

from napari_contourtrack.imaging.colours import ColourSpace
from napari_contourtrack.imaging.frame import View
from napari_contourtrack.imaging.kernel import kernel

BRIGHTNESS, ODDS = 0, 3  # among the planes; two of hue lie between them

_GREY_BINS, _COLOUR_BINS = (32, 1, 1), (12, 8, 8)
_BINNED = 2.4  # the histograms reach this far to either side of 0
_LARGEST = 4.0
_FLOOR = 0.03  # of an even share: what each bin holds anyway


@dataclass(frozen=True, eq=False)
class Planes:
    """`matrix` takes a pixel and a 1 to three colours. `odds` is their histogram's log-odds of being the object's."""

    matrix: np.ndarray
    odds: np.ndarray

    @classmethod
    def learnt(cls, view: View, mask: np.ndarray) -> Planes:
        space = ColourSpace.of(view)
        colours, matrix = space.colours(view), np.zeros((3, view.pixels.shape[2] + 1), np.float32)
        middle = np.median(colours[:, mask], axis=1)
        apart = colours - middle[:, None, None]
        spread = max(float(np.sqrt(np.square(apart).sum(axis=0)).mean()), 1e-3)
        near = (cv2.dilate(mask.view(np.uint8), np.ones((7, 7), np.uint8)) > 0) & ~mask
        signs = np.where(apart[:, near].sum(axis=1) > 0, -1, 1)
        matrix[: space.count] = space.matrix
        matrix[: space.count, -1] -= middle
        matrix[: space.count] *= signs[:, None] / spread

        bins = _GREY_BINS if space.count == 1 else _COLOUR_BINS
        places = cls(matrix, np.arange(np.prod(bins), dtype=np.float32).reshape(bins)).of(view)[..., ODDS].astype(int)
        inside, outside = (_histogram(places[side & view.seen], bins) for side in (mask, ~mask))
        return cls(matrix, (np.log(inside / outside) / 3).astype(np.float32))

    def of(self, view: View) -> np.ndarray:
        """float32 (rows, columns, 4)."""
        planes = np.empty((*view.grid.shape, 4), np.float32)
        _project(view.pixels, self.matrix, self.odds, planes)
        return planes


def _histogram(places: np.ndarray, bins: tuple[int, int, int]) -> np.ndarray:
    counts = np.bincount(places, minlength=int(np.prod(bins))).reshape(bins) / max(len(places), 1)
    return gaussian_filter(counts, 0.8 if bins == _GREY_BINS else 0.5) + _FLOOR / counts.size


@kernel
def _project(pixels: np.ndarray, matrix: np.ndarray, odds: np.ndarray, out: np.ndarray) -> None:
    colours = 1 if odds.shape[1] == 1 else 3
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            place = 0
            out[i, j, 1] = out[i, j, 2] = 0
            for k in range(colours):
                value = matrix[k, -1]
                for c in range(pixels.shape[2]):
                    value += matrix[k, c] * pixels[i, j, c]
                # Linear near the object's own value, and a square root far from it.
                value = min(max(value / np.sqrt(np.sqrt(1 + value * value)), -_LARGEST), _LARGEST)
                out[i, j, k] = value
                count = odds.shape[k]
                place = place * count + min(max(int((value / _BINNED + 1) / 2 * count), 0), count - 1)
            out[i, j, ODDS] = odds.flat[place]
