"""Shapes in the form in which they are compared: a level set, and points on its contour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.levelset.band import contour_points
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.pose import scale_of
from napari_contourtrack.levelset.warp import mixed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.field import Grid
from napari_contourtrack.model.outline import Outline, mask_on

SIDE = 112  # of the grid that holds a training shape
_RADIUS = 20.0  # of a training shape on that grid
_POINTS = 80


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
        return cls(level_sets, contour_points(level_sets, _POINTS), *centres_and_radii(level_sets > 0))

    @classmethod
    def from_outlines(cls, outlines: Sequence[Outline]) -> Shapes:
        """The outlines with size and place taken out, as full signed distances on one small grid."""
        if not len(outlines):
            raise ContourTrackError("There are no training shapes. Give at least one outline.")
        return cls.of(np.stack([_standard(outline, number) for number, outline in enumerate(outlines, 1)]))

    def __len__(self) -> int:
        return len(self.level_sets)


@dataclass(frozen=True, eq=False)
class Blend:
    """For each particle n, the sum over k of `weights[n, k]` times level set `which[n, k]` at `poses[n, k]`."""

    level_sets: np.ndarray
    which: np.ndarray
    poses: np.ndarray
    weights: np.ndarray

    def on(self, shape: tuple[int, int]) -> np.ndarray:
        """As distances in the samples of the grid that the poses lead to."""
        return mixed(self.level_sets, self.which, np.linalg.inv(self.poses), self.weights * scale_of(self.poses), shape)


def centres_and_radii(masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An empty mask counts as a dot in the middle."""
    places = np.indices(masks.shape[1:], np.float32).reshape(2, -1)
    middle = np.array(masks.shape[1:], np.float32) / 2
    places -= middle[:, None]
    terms = np.vstack([np.ones_like(places[0]), places, np.square(places).sum(axis=0)])
    sums = masks.reshape(len(masks), -1).astype(np.float32) @ terms.T
    means = sums[:, 1:] / np.maximum(sums[:, :1], 1)
    return means[:, :2] + middle, np.sqrt(np.maximum(means[:, 2] - np.square(means[:, :2]).sum(axis=1), 1))


def _standard(outline: Outline, number: int) -> np.ndarray:
    if not outline.closed:
        raise ContourTrackError(f"Training shape {number} is an open curve. Close it, or use a spline method.")
    vertices = np.concatenate(outline.rings)
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    first = _square((low + high) / 2, max((high - low).max(), 1e-6) / (2 * SIDE - 2))
    mask = mask_on(outline, first)
    if not mask.any():
        raise ContourTrackError(f"Training shape {number} encloses next to no area. Draw it again, or leave it out.")
    (centre,), (radius,) = centres_and_radii(mask[None])
    centre = first.to_frame(centre)
    step = max(radius * first.step / (2 * _RADIUS), np.abs(vertices - centre).max() / (SIDE - 6))
    fine = signed_distance(mask_on(outline, _square(centre, step)))
    return cv2.resize(fine, (SIDE, SIDE), interpolation=cv2.INTER_AREA) / 2


def _square(centre: np.ndarray, step: float) -> Grid:
    """Twice as fine as the shapes' grid, so that contours fall between its samples."""
    top, left = centre - step * (SIDE - 0.5)
    return Grid(float(top), float(left), float(step), (2 * SIDE, 2 * SIDE))
