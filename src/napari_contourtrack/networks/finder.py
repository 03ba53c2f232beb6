"""What a finder sees: a few coarse planes of a whole stack, with each sample set against its own surroundings.

So neither the scanner's values count, nor what else the field of view holds.
"""

from __future__ import annotations

import math

import cv2
import numpy as np

from napari_contourtrack.networks.descriptions import FINDER

CHANNELS = len(FINDER.inputs)
OUTPUTS = 4  # objects of one finder
WIDTH, LENGTH = 30, 16  # samples across a usual object, and planes along it
MULTIPLE = 8  # of which the sides of the inputs must be

_FINE, _MIDDLE, _COARSE = 16, 32, 48  # channels at a half, a quarter and an eighth of the resolution
# Each convolution's channels before and after, its size, and its stride.
LAYERS = {
    "stem": (CHANNELS, _FINE, 4, 2),
    "fine": (_FINE, _FINE, 3, 1),
    "to_middle": (_FINE, _MIDDLE, 3, 2),
    "middle": (_MIDDLE, _MIDDLE, 3, 1),
    "to_coarse": (_MIDDLE, _COARSE, 3, 2),
    "coarse": (_COARSE, _COARSE, 3, 1),
    "coarse_again": (_COARSE, _COARSE, 3, 1),
    "from_coarse": (_COARSE, _MIDDLE, 1, 1),
    "middle_again": (_MIDDLE, _MIDDLE, 3, 1),
    "from_middle": (_MIDDLE, _FINE, 1, 1),
    "fine_again": (_FINE, _FINE, 3, 1),
    "samples": (_FINE, 4 * OUTPUTS, 1, 1),
}

_AROUND = np.array([0, -1, 1, -3, 3])  # planes
_SURROUNDINGS = 17  # samples: the side of a box, which is applied twice
_FLAT = 0.015  # of the stack's range: less contrast than this is not enlarged
_RADIUS = 14
_COMPARED = [
    (round(radius * math.sin(turn)), round(radius * math.cos(turn)))
    for radius, first in ((_RADIUS / 2, 0.5), (_RADIUS, 0))
    for turn in (np.arange(6) + first) * math.pi / 3
]


def weight_shapes() -> dict[str, tuple[int, ...]]:
    kernels = {f"{name}.weight": (after, before, size, size) for name, (before, after, size, _) in LAYERS.items()}
    return kernels | {f"{name}.bias": (after,) for name, (_, after, _, _) in LAYERS.items()}


def planes_around(plane: int, count: int, solid: bool) -> np.ndarray:
    """Those that are looked at for one of `count` planes, itself first. Times lie too far apart to help."""
    return np.clip(plane + _AROUND * solid, 0, count - 1)


def inputs(greys: np.ndarray, hues: np.ndarray | None) -> np.ndarray:
    """float32 (channels, rows, columns), from the planes around one, and its own two hues. All are about 0 to 1."""
    channels = np.zeros((CHANNELS, *greys.shape[1:]), np.float32)
    near = greys[:3]
    mean = _surrounding(near.mean(axis=0))
    spread = np.sqrt(_surrounding(np.square(near - mean).mean(axis=0)) + _FLAT**2)
    channels[: len(greys)] = (greys - mean) / spread
    channels[len(greys)] = _rank(greys[0])
    if hues is not None:
        channels[-2:] = hues / spread
    return np.clip(channels, -4, 4, out=channels)


def _surrounding(plane: np.ndarray) -> np.ndarray:
    box = _SURROUNDINGS, _SURROUNDINGS
    return cv2.blur(cv2.blur(plane, box), box)


def _rank(plane: np.ndarray) -> np.ndarray:
    """Whether a sample is brighter than others nearby. This shows soft tissue in CT, beside air and bone."""
    rows, columns = plane.shape
    others = cv2.copyMakeBorder(cv2.blur(plane, (5, 5)), _RADIUS, _RADIUS, _RADIUS, _RADIUS, cv2.BORDER_REFLECT)
    steps = np.stack([others[_RADIUS + i :, _RADIUS + j :][:rows, :columns] for i, j in _COMPARED]) - plane
    return np.asarray(-2 * (steps / (np.abs(steps) + _FLAT)).mean(axis=0))
