"""How far an object has moved across the slices from one time to the next."""

from __future__ import annotations

import math
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.tracking.running.volumes.volume import Volume

_SAMPLES = 24  # across the object
_MARGIN, _SEARCH = 0.15, 0.5  # around the object, and further for where it has gone: in its sides
_LEAST_SLICES = 2  # to search on either side
_STAYING = 0.002  # of the correlation, per slice: of equal matches, the nearest wins


@dataclass(frozen=True, eq=False)
class Template:
    """An object and a little around it. `centre` is the slice of its centroid."""

    slices: range
    window: Window
    stride: int
    values: np.ndarray
    centre: float

    @classmethod
    def of(cls, volume: Volume, obj: int) -> Template | None:
        """None if the object is not there."""
        areas = volume.areas(obj)
        solids = {index: solid for index in volume.slices if (solid := volume.solid(obj, index))}
        if not solids:
            return None
        box = Window.covering(map(bounds, solids.values()))
        slices = range(max(min(solids) - 1, 0), min(max(solids) + 2, len(volume.slices)))
        window, stride = box.grown(_MARGIN * max(box.shape)), math.ceil(max(box.shape) / _SAMPLES)
        centre = float(np.average(volume.slices, weights=areas))
        return cls(slices, window, stride, volume.grey(slices, window, stride), centre)

    def shift_to(self, volume: Volume) -> float:
        """In slices, by normalised correlation in three dimensions."""
        most = max(len(self.slices) // 2, _LEAST_SLICES)
        margin = self.stride * math.ceil(_SEARCH * max(self.values.shape[1:]))
        slices = range(self.slices.start - most, self.slices.stop + most)
        region, template = volume.grey(slices, self.window.grown(margin), self.stride), self.values - self.values.mean()
        region -= region.mean()
        # With slices as the channels of OpenCV's 2-D match, each would lose its own mean, which tells most here.
        depth, size = len(template), template.shape[1:]
        sums, squares = (_summed(values, depth, size) for values in (region, region**2))
        spread = np.sqrt(np.maximum(squares - sums**2 / template.size, 0) * np.square(template).sum())
        scores = (_correlated(region, template) / (spread + 1e-6 * spread.max() + 1e-30)).max(axis=(1, 2))
        best = int(np.argmax(scores - _STAYING * np.abs(np.arange(len(scores)) - most)))
        if not 0 < best < len(scores) - 1:
            return float(best - most)
        before, peak, after = scores[best - 1 : best + 2]
        return best - most + float(np.clip((after - before) / max(2 * (2 * peak - before - after), 1e-6), -0.5, 0.5))


def _summed(values: np.ndarray, depth: int, size: tuple[int, ...]) -> np.ndarray:
    """Over each box of the template's shape."""
    total = np.pad(values.astype(np.float64), (1, 0)).cumsum(0).cumsum(1).cumsum(2)
    total = total[depth:] - total[:-depth]
    total = total[:, size[0] :] - total[:, : -size[0]]
    return total[:, :, size[1] :] - total[:, :, : -size[1]]


def _correlated(region: np.ndarray, template: np.ndarray) -> np.ndarray:
    from scipy import fft

    shape = [cv2.getOptimalDFTSize(side) for side in region.shape]
    product = fft.irfftn(fft.rfftn(region, shape) * fft.rfftn(template, shape).conj(), shape)
    return product[tuple(slice(whole - part + 1) for whole, part in zip(region.shape, template.shape, strict=True))]
