"""The background behind a moving object: what it looked like, and how it moves.

Both cues are histograms of one number, counted inside and outside the outline. Where that number
tells the two apart no better than chance, as with a still object or in slices, the cue fades by itself.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.affine import IDENTITY, fit_affine, for_opencv, moved
from napari_contourtrack.cues.ferns import look_up, tally
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.kernel import kernel

_BINS = 16
_UNKNOWN = 0  # the bin of background that has never been in view
_RATE = 0.33  # how much of the picture each frame replaces
_FLOOR = 0.0015  # the share that each bin has anyway
_MOTION = 0.8  # the weight of motion, beside that of the picture
_STILL = 0.3  # samples: less motion than this is none, and resampling for it would only blur the picture


@dataclass(frozen=True, eq=False)
class Scenery:
    """`picture` holds the colours and, last, 1 where they are known. `counts` are the recent histograms."""

    picture: Field
    counts: np.ndarray

    @classmethod
    def unknown(cls, grid: Grid, colours: int) -> Scenery:
        return cls(Field(grid, np.zeros((*grid.shape, colours + 1), np.float32)), np.zeros((2, 2, _BINS), np.float32))

    def learnt(self, colours: np.ndarray, clear: np.ndarray) -> Scenery:
        """Take in the samples that are `clear` of the object."""
        picture = self.picture.values.copy()
        _blend(picture, colours, clear, _RATE)
        return Scenery(Field(self.picture.grid, picture), self.counts)

    def judge(
        self, grid: Grid, colours: np.ndarray, flow: np.ndarray, own: np.ndarray, sides: np.ndarray
    ) -> tuple[Scenery, np.ndarray]:
        """Move on to a new frame, and give the log-odds that each sample is not background.

        Args:
            flow: Where each sample was on the frame before, as an offset in samples.
            own: The object's typical offset.
            sides: 1 where the object is expected, and -1 where it is not.
        """
        points = np.argwhere(sides[::7, ::7] < 0) * 7
        motion = fit_affine(points.astype(float), flow[points[:, 0], points[:, 1]].astype(float))
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]]) * grid.shape
        if np.abs(moved(corners, motion) - corners).max() < _STILL:
            motion = IDENTITY
        picture = self._seen_from(grid, motion)

        numbers = np.empty((2, *grid.shape), np.float32)
        _compare(picture, colours, flow, (motion - IDENTITY).astype(np.float32), own.astype(np.float32), numbers)
        # Octaves of the squared difference, and half octaves of the ratio.
        difference = np.log2(numbers[0] + cv2.blur(numbers[0], (3, 3)) + 1e-9) + 14
        bins = np.stack([np.clip(difference, 1, _BINS - 1), np.clip(np.log2(numbers[1]) * 2 + 8, 0, _BINS - 1)])
        bins = bins.astype(np.uint16)
        bins[0] *= picture[..., -1] > 0.9

        counts = 0.5 * self.counts + tally(bins, sides, _BINS)
        counts[:, 0, _UNKNOWN] = 0
        inside, outside = counts / (counts.sum(axis=2, keepdims=True) + 50) + _FLOOR
        return Scenery(Field(grid, picture), counts), look_up(bins, np.log(inside / outside) * [[2], [2 * _MOTION]])

    def _seen_from(self, grid: Grid, motion: np.ndarray) -> np.ndarray:
        old = self.picture.grid
        source = motion * (grid.step / old.step)
        source[:, 2] += old.from_frame(np.array([grid.top, grid.left]))
        return cv2.warpAffine(
            self.picture.values, for_opencv(source), grid.shape[::-1], flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        )


@kernel
def _blend(picture: np.ndarray, colours: np.ndarray, clear: np.ndarray, rate: float) -> None:
    for i in range(clear.shape[0]):
        for j in range(clear.shape[1]):
            if clear[i, j]:
                share = rate if picture[i, j, -1] > 0.9 else 1.0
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
            out[1, i, j] = (np.sqrt(from_background) + 0.1) / (np.sqrt(from_object) + 0.1)
