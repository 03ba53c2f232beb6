"""Clips of a user's stacks as targets, each time varied as another patient or another day might vary them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence

import cv2
import numpy as np

from napari_contourtrack.networks.clip import Clip
from napari_contourtrack.networks.scenes.chance import log_uniform, smooth_noise

_TURN = 0.2  # radians, as a standard deviation
_STRETCH = 0.17  # of each entry of the affine map
_WARP = 0.02  # of the clip's side
_SKIPPING = 0.2  # the share of clips of which only every other frame is shown, as with thicker slices
_LEAST_FRAMES = 12  # to skip any
_PEDESTAL = 0.05  # keeps the noise around black above zero
_KNOTS = 16  # a side, of smooth fields


class VariedClip:
    """Frames are varied when they are asked for, so that the many clips under way take little memory."""

    def __init__(self, clip: Clip, rng: np.random.Generator, skipping: bool = True) -> None:
        self.obj, self._clip, self._rng = clip.obj, clip, rng
        self.slices = bool(rng.random() < 0.5) if clip.slices is None else clip.slices  # so that any preset suits
        self._frames = np.arange(len(clip.image))
        if skipping and len(self._frames) >= _LEAST_FRAMES and rng.random() < _SKIPPING:
            self._frames = self._frames[np.nanargmax(clip.areas) % 2 :: 2]
        self.areas, self.shape = clip.areas[self._frames], clip.cover.shape[1:]

        turn, middle = rng.normal(0, _TURN), (np.array(self.shape) - 1) / 2
        matrix = np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]])
        matrix = matrix @ (np.eye(2) + rng.uniform(-_STRETCH, _STRETCH, (2, 2)))
        # Where the samples of a coarse grid come from: (column, row), as OpenCV has it.
        places = np.moveaxis((np.indices((_KNOTS, _KNOTS)) + 0.5) / _KNOTS, 0, 2) * self.shape - 0.5 - middle
        warp = np.moveaxis(smooth_noise(rng, (2, _KNOTS, _KNOTS), _KNOTS / 5, 0.7), 0, 2)
        places = places @ matrix.T + middle + rng.uniform(0, _WARP) * max(self.shape) * warp
        self._places = np.ascontiguousarray(places[..., ::-1], np.float32)
        self._light = np.exp(rng.uniform(0, 0.2) * smooth_noise(rng, (1, _KNOTS, _KNOTS), _KNOTS / 3, 1)[0])
        self._gamma, self._noise = log_uniform(rng, 0.65, 1.5), log_uniform(rng, 0.004, 0.07)

    def frame(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        index, size = self._frames[index], self.shape[::-1]
        planes = [*np.moveaxis(self._clip.image[index], 2, 0), self._clip.cover[index]]
        *channels, cover = self.moved(planes)
        light = cv2.resize(self._light, size)
        image = np.dstack([light * cv2.pow(np.maximum(plane + _PEDESTAL, 1e-3), self._gamma) for plane in channels])
        noise = self._rng.integers(-127, 128, image.shape, np.int8)  # bytes are drawn much faster
        return image + np.float32(self._noise / 127) * noise, cover / 255

    def moved(self, planes: Iterable[np.ndarray]) -> list[np.ndarray]:
        """Any planes of the clip's shape, turned and stretched as its frames are."""
        places = cv2.resize(self._places, self.shape[::-1])
        return [
            cv2.remap(plane.astype(np.float32), places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
            for plane in planes
        ]


def varied(clips: Sequence[Clip], rng: np.random.Generator) -> Iterator[VariedClip]:
    while True:
        yield VariedClip(clips[int(rng.integers(len(clips)))], rng)
