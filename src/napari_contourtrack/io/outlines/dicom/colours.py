"""A segment's colour, which DICOM gives as CIELab in three 16-bit numbers (PS3.3 C.10.7.1.1)."""

import warnings
from collections.abc import Sequence

import numpy as np
from skimage.color import lab2rgb, rgb2lab

_LOWEST, _STEPS = np.array([0, -128, -128]), np.array([100, 255, 255]) / 0xFFFF


def to_dicom_lab(rgb: Sequence[int]) -> list[int]:
    scaled = (rgb2lab(np.divide(rgb, 255)) - _LOWEST) / _STEPS
    return [round(part) for part in scaled.clip(0, 0xFFFF)]


def from_dicom_lab(lab: Sequence[int]) -> list[int]:
    with warnings.catch_warnings(action="ignore"):  # a colour that no screen shows is clipped
        return [round(255 * part) for part in lab2rgb(np.multiply(lab, _STEPS) + _LOWEST)]
