"""What a sample looks like, in a few numbers, whatever the number of channels."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.colours import ColourSpace
from napari_contourtrack.imaging.frame import View

_TEXTURE_GAIN = 3.0  # brings texture to about the range of brightness
_SHARP, _FINE, _COARSE = 1.0, 2.0, 3.0  # blurs, in samples


@dataclass(frozen=True, eq=False)
class Features:
    """Planes of colour, then of blurred brightness and of texture. There are at least four."""

    space: ColourSpace

    @property
    def colours(self) -> int:
        return self.space.count

    def of(self, view: View) -> np.ndarray:
        """float32 (planes, rows, columns)."""
        colours = self.space.colours(view)
        brightness = colours[0]
        fine = blurred(brightness, _FINE)
        if self.colours == 3:
            return np.array([*colours, fine, _texture(brightness, blurred(brightness, _SHARP))])
        return np.array([brightness, fine, blurred(fine, _COARSE), _texture(brightness, fine)])


def blurred(plane: np.ndarray, width: float) -> np.ndarray:
    side = 2 * int(2.5 * width + 0.5) + 1
    return cv2.GaussianBlur(plane, (side, side), width)


def _texture(brightness: np.ndarray, smooth: np.ndarray) -> np.ndarray:
    return _TEXTURE_GAIN * blurred(cv2.absdiff(brightness, smooth), _FINE)
