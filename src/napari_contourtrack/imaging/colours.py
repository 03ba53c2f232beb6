"""Any number of channels as one colour or three."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.frame import View

_CHROMA = 2.5  # hue varies less than brightness, and tells more
_GREY = 1e-5  # of the brightness's variance: with less in any hue, the picture is grey that was saved as colour


@dataclass(frozen=True, eq=False)
class ColourSpace:
    """A keyframe's first principal components, so the first is brightness. `matrix` takes a pixel and a 1 to them."""

    matrix: np.ndarray

    @classmethod
    def of(cls, view: View) -> ColourSpace:
        channels = view.pixels.shape[2]
        pixels = view.pixels[::2, ::2].reshape(-1, channels)
        axes = principal_axes(pixels)
        variances = (pixels @ axes).var(axis=0)
        count = 3 if channels > 1 and variances[1] > _GREY * variances[0] else 1
        matrix = np.zeros((count, channels))
        matrix[:channels] = axes.T[:count] / np.sqrt(channels)
        matrix[1:] *= _CHROMA
        return cls(np.column_stack([matrix, -matrix @ pixels.mean(axis=0)]).astype(np.float32))

    @property
    def count(self) -> int:
        return len(self.matrix)

    def colours(self, view: View) -> np.ndarray:
        """float32 (colours, rows, columns)."""
        if view.pixels.shape[2] <= 4:
            return np.array(cv2.split(cv2.transform(view.pixels, self.matrix)))
        return np.array(cv2.split(view.pixels @ self.matrix[:, :-1].T + self.matrix[:, -1]))  # beyond OpenCV's limit


def principal_axes(colours: np.ndarray) -> np.ndarray:
    """The principal axes of (samples, channels) colours, as columns, widest first."""
    centred = colours - colours.mean(axis=0)
    return np.linalg.eigh(centred.T.astype(np.float64) @ centred)[1][:, ::-1]
