"""What a sample looks like, in a few numbers, whatever the number of channels."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.histogram import colour_axes
from napari_contourtrack.model.frame import View

_CHROMA = 2.5  # colour varies less than brightness, and tells more
_TEXTURE = 3.0
_FINE, _COARSE = 2.0, 3.0  # blurs, in samples


@dataclass(frozen=True, eq=False)
class Looks:
    """Planes of colour, then of blurred brightness and of texture.

    The colours are the keyframe's first principal components, up to three, so the first is brightness.
    """

    projection: np.ndarray

    @classmethod
    def of(cls, view: View) -> Looks:
        channels = view.pixels.shape[2]
        pixels = view.pixels[::2, ::2].reshape(-1, channels)
        axes = colour_axes(pixels)
        variances = (pixels @ axes).var(axis=0)
        # Grey that was saved as colour is grey.
        count = 3 if channels > 1 and variances[1] > 1e-5 * variances[0] else 1
        matrix = np.zeros((count, channels))
        matrix[:channels] = axes.T[:count] / np.sqrt(channels)
        matrix[1:] *= _CHROMA
        return cls(np.column_stack([matrix, -matrix @ pixels.mean(axis=0)]).astype(np.float32))

    @property
    def colours(self) -> int:
        return len(self.projection)

    @property
    def shares(self) -> np.ndarray:
        """How much of a classifier's attention each plane deserves."""
        shares = np.array([3, 2, 2, 1.5, 1.5] if self.colours == 3 else [4, 3, 2, 2])
        return shares / shares.sum()

    def planes(self, view: View) -> np.ndarray:
        """float32 (planes, rows, columns)."""
        if view.pixels.shape[2] <= 4:
            colours = cv2.split(cv2.transform(view.pixels, self.projection))
        else:  # beyond OpenCV's limit
            colours = cv2.split(view.pixels @ self.projection[:, :-1].T + self.projection[:, -1])
        brightness = colours[0]
        fine = blurred(brightness, _FINE)
        if self.colours == 3:
            return np.stack([*colours, fine, _texture(brightness, blurred(brightness, 1))])
        return np.stack([brightness, fine, blurred(fine, _COARSE), _texture(brightness, fine)])


def blurred(plane: np.ndarray, width: float) -> np.ndarray:
    side = 2 * int(2.5 * width + 0.5) + 1
    return cv2.GaussianBlur(plane, (side, side), width)


def _texture(brightness: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    return _TEXTURE * blurred(cv2.absdiff(brightness, smooth), 2)
