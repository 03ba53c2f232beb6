"""Shapes in the form in which they are compared: a level set, and points on its contour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.levelset.band import contour_points
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.pose import scale_of
from napari_contourtrack.levelset.warp import mixed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, mask_on

SIDE = 112  # of the grid that holds a training shape
_RADIUS = 20.0  # of a training shape on that grid
_POINTS = 64


@dataclass(frozen=True, eq=False)
class Shapes:
    """One shape per row, in samples.

    Attributes:
        radii: The root mean square distance of the inside from its centre.
    """

    level_sets: np.ndarray
    points: np.ndarray
    centres: np.ndarray
    radii: np.ndarray

    @classmethod
    def of(cls, level_sets: np.ndarray) -> Shapes:
        return cls(level_sets, contour_points(level_sets, _POINTS), *centres_and_radii(level_sets))

    @classmethod
    def from_outlines(
        cls, training: Sequence[Outline], drawn: Sequence[Outline] = (), *, strict: bool = True
    ) -> Shapes:
        """The outlines with size and place taken out, as full signed distances on one small grid.

        The keyframes' outlines, `drawn`, come first, and are taken however thin they are. Unless `strict`,
        training shapes that enclose nothing are left out.
        """
        if not len(training) and not len(drawn):
            raise ContourTrackError("There are no training shapes. Give at least one outline.")
        masks = [_standard(outline) for outline in drawn]
        for number, outline in enumerate(training, 1):
            if outline.closed and (mask := _standard(outline)).any():
                masks.append(mask)
            elif strict and not outline.closed:
                raise ContourTrackError(f"Training shape {number} is an open curve. Close it, or use a spline method.")
            elif strict:
                raise ContourTrackError(
                    f"Training shape {number} encloses next to no area. Draw it again, or leave it out."
                )
        distances = (cv2.resize(signed_distance(mask), (SIDE, SIDE), interpolation=cv2.INTER_AREA) for mask in masks)
        return cls.of(np.stack([distance / 2 for distance in distances]))

    def __len__(self) -> int:
        return len(self.level_sets)


@dataclass(frozen=True, eq=False)
class Blend:
    """For each particle n, the sum over k of `weights[n, k]` times level set `which[n, k]` at `poses[n, k]`."""

    level_sets: np.ndarray
    which: np.ndarray
    poses: np.ndarray
    weights: np.ndarray

    def at(self, where: np.ndarray) -> np.ndarray:
        """(particles, samples) distances at the samples of a mask on the grid that the poses lead to."""
        pulls, weights = np.linalg.inv(self.poses), self.weights * scale_of(self.poses)
        return mixed(self.level_sets, self.which, pulls, weights, np.array(np.nonzero(where)))

    def on(self, shape: tuple[int, int]) -> np.ndarray:
        return self.at(np.ones(shape, np.bool_)).reshape(-1, *shape)


def centres_and_radii(level_sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the positive values. With none, a dot in the corner."""
    sums = np.zeros((len(level_sets), 4))
    _moments(np.ascontiguousarray(level_sets, np.float32), sums)
    means = sums[:, 1:] / np.maximum(sums[:, :1], 1)
    return means[:, :2].copy(), np.sqrt(np.maximum(means[:, 2] - np.square(means[:, :2]).sum(axis=1), 1))


@kernel
def _moments(level_sets: np.ndarray, sums: np.ndarray) -> None:
    for n in range(len(level_sets)):
        for i in range(level_sets.shape[1]):
            row, count, first, second = level_sets[n, i], 0, 0, 0
            for j in range(len(row)):
                if row[j] > 0:
                    count, first, second = count + 1, first + j, second + j * j
            sums[n, 0] += count
            sums[n, 1] += count * i
            sums[n, 2] += first
            sums[n, 3] += count * i * i + second


def _standard(outline: Outline) -> np.ndarray:
    """The outline's mask, centred and of the standard radius, or smaller if it would not fit."""
    vertices = np.concatenate(outline.rings)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    first = _square((low + high) / 2, max((high - low).max(), 1e-6) / (2 * SIDE - 2))
    (centre,), (radius,) = centres_and_radii(mask_on(outline, first)[None])
    centre = first.to_frame(centre)
    step = max(radius * first.step / (2 * _RADIUS), np.abs(vertices - centre).max() / (SIDE - 6))
    return mask_on(outline, _square(centre, step))


def _square(centre: np.ndarray, step: float) -> Grid:
    """Twice as fine as the shapes' grid, so that contours fall between its samples."""
    top, left = centre - step * (SIDE - 0.5)
    return Grid(float(top), float(left), float(step), (2 * SIDE, 2 * SIDE))
