"""The background behind a moving object: what it looked like, and how it moves.

Both verdicts are histograms of one number, counted inside and outside the outline. Where that number
tells the two apart no better than chance, as with a still object or in slices, the cue fades by itself.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.imaging.affine import IDENTITY, fit_affine, moved, translation, warped_by
from napari_contourtrack.imaging.ferns import look_up, tally
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.motion.outlined import Examples, OutlinedView
from napari_contourtrack.motion.prediction import Prediction

_BINS = 16
_UNKNOWN = 0  # the bin of background that has never been in view
_KNOWN = 0.9  # how much of a sample must have been in view
_OCTAVES = 14  # of the squared difference below 1 that are told apart
_RATE = 0.33  # how much of the picture each frame replaces
_FORGETTING = 0.5  # and how much of the histograms
_FEW, _FLOOR = 50, 0.0015  # the samples that a histogram needs to count half, and the share that each bin has anyway
_WEIGHTS = np.array([[2.0], [1.6]])  # of the picture and of the motion, which `look_up` averages
_STILL = 0.3  # samples: less motion than this is none, and resampling for it would only blur the picture
_STILL_RATE = 0.25
_FLOW_NOISE = 0.1  # samples
_STRIDE = 7  # samples between those that the camera's motion is fitted to
_RIM, _CLEAR = 1, 2  # samples from the outline: that are not counted, and that are not taken into the picture


@dataclass(frozen=True, eq=False)
class Background:
    """
    Attributes:
        picture: The colours and, last, 1 where they are known.
        counts: The recent histograms.
        camera: The background's affine map from the last view's samples to those of the frame before.
        still: The share of recent frames on which the camera has not moved.
    """

    picture: Field
    counts: np.ndarray
    camera: np.ndarray
    still: float = 0.0

    @property
    def known(self) -> np.ndarray:
        return self.picture.values[..., -1] > _KNOWN


class BackgroundCue:
    still_rate = _RATE  # under a fixed camera

    def __init__(self, examples: Examples) -> None:
        self.colours, key = examples.features.colours, examples.start
        blank = Field(key.grid, np.zeros((*key.grid.shape, self.colours + 1), np.float32))
        self._start = self.learn(Background(blank, np.zeros((2, 2, _BINS), np.float32), IDENTITY), key)

    def start(self) -> Background:
        return self._start

    def camera(self, prediction: Prediction) -> np.ndarray:
        return _camera(prediction)

    def followed(self, memory: Background, prediction: Prediction) -> Background:
        """The background on the new view, through the camera's motion."""
        now, origin, old = prediction.now, prediction.pair.origin, memory.picture.grid
        camera = self.camera(prediction)
        source = camera * (origin.step / old.step)
        source[:, 2] += old.from_frame(origin.corner)
        still = memory.still + _STILL_RATE * (np.array_equal(camera, translation(prediction.pair.lead)) - memory.still)
        picture = Field(now.grid, warped_by(memory.picture.values, source, now.grid.shape))
        return Background(picture, memory.counts, camera, still)

    def score(self, memory: Background, prediction: Prediction) -> tuple[Background, np.ndarray]:
        memory, now = self.followed(memory, prediction), prediction.now
        picture, camera = memory.picture.values, memory.camera
        own = np.zeros(2) if prediction.own_flow is None else prediction.own_flow
        numbers, drift = np.empty((2, *now.grid.shape), np.float32), (camera - IDENTITY).astype(np.float32)
        _compare(picture, now.planes[: self.colours], prediction.flow, drift, own.astype(np.float32), numbers)
        difference = np.log2(numbers[0] + cv2.blur(numbers[0], (3, 3)) + 1e-9) + _OCTAVES
        nearness = 2 * np.log2(numbers[1]) + _BINS / 2  # in half octaves
        bins = np.stack([np.clip(difference, _UNKNOWN + 1, _BINS - 1), np.clip(nearness, 0, _BINS - 1)])
        bins = bins.astype(np.uint16)
        bins[0] *= memory.known

        counts = _FORGETTING * memory.counts + tally(bins, now.sides(_RIM), _BINS)
        counts[:, 0, _UNKNOWN] = 0
        inside, outside = counts / (counts.sum(axis=2, keepdims=True) + _FEW) + _FLOOR
        return replace(memory, counts=counts), look_up(bins, np.log(inside / outside) * _WEIGHTS)

    def learn(self, memory: Background, found: OutlinedView) -> Background:
        picture = memory.picture.values.copy()
        rate = self.still_rate if np.array_equal(memory.camera[:, :2], IDENTITY[:, :2]) else _RATE
        _blend(picture, found.planes[: self.colours], (found.distance < -_CLEAR) & found.seen, rate)
        return replace(memory, picture=Field(found.grid, picture))


def _camera(prediction: Prediction) -> np.ndarray:
    fixed = translation(prediction.pair.lead)
    now, some = prediction.now, np.s_[::_STRIDE, ::_STRIDE]
    points = np.argwhere((now.distance[some] < -_RIM) & now.seen[some]) * _STRIDE
    if not len(points):
        return fixed
    motion = fit_affine(points.astype(float), prediction.flow[points[:, 0], points[:, 1]].astype(float))
    corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * now.grid.shape
    return fixed if np.abs(moved(corners, motion - fixed)).max() < _STILL else motion


@kernel
def _blend(picture: np.ndarray, colours: np.ndarray, clear: np.ndarray, rate: float) -> None:
    for i in range(clear.shape[0]):
        for j in range(clear.shape[1]):
            if clear[i, j]:
                share = rate if picture[i, j, -1] > _KNOWN else 1.0
                for c in range(len(colours)):
                    picture[i, j, c] += share * (colours[c, i, j] - picture[i, j, c])
                picture[i, j, -1] += share * (1 - picture[i, j, -1])


@kernel
def _compare(
    picture: np.ndarray, colours: np.ndarray, flow: np.ndarray, drift: np.ndarray, own: np.ndarray, out: np.ndarray
) -> None:
    """Per sample: its squared difference from the picture, and how much nearer its flow is to the object's."""
    for i in range(out.shape[1]):
        for j in range(out.shape[2]):
            out[0, i, j] = 0
            for c in range(len(colours)):
                out[0, i, j] += (colours[c, i, j] - picture[i, j, c]) ** 2
            down, across = flow[i, j, 0], flow[i, j, 1]
            from_background = (down - drift[0, 0] * i - drift[0, 1] * j - drift[0, 2]) ** 2
            from_background += (across - drift[1, 0] * i - drift[1, 1] * j - drift[1, 2]) ** 2
            from_object = (down - own[0]) ** 2 + (across - own[1]) ** 2
            out[1, i, j] = (np.sqrt(from_background) + _FLOW_NOISE) / (np.sqrt(from_object) + _FLOW_NOISE)
