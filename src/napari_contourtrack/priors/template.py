"""The static shape template, A_S in (25): the drawn and training shapes, each laid where it fits the frame best."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from scipy.special import softmax

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.affine import for_opencv, moved
from napari_contourtrack.spline.lines import Lines, read_at
from napari_contourtrack.spline.polyline import resampled, signed_area, unit_normals

_SIZE = 64  # samples across the square root of a stored shape's area
_LONGEST = 512  # samples across a stored shape, however thin
_SPREAD = 2  # how far from its centre a contour is counted, in sizes
_POINTS = 96
_ROUNDS = 8
_BLUR = 2.5  # samples
_STEP = 3.0  # samples that a round moves a point, at most
_PREDICTION = 0.25  # log-odds per two samples of depth in the predicted outline
_TEMPERATURE = 0.02  # the loss of overlap that costs a shape all but 1/e of its weight
_POOR, _GOOD = 0.3, 0.9  # overlaps at which the template counts for nothing, and in full
_SOFTNESS = 1.5  # samples
# What it costs to turn, shear and stretch, on the entries of a (2, 3) pose. Shifting and growing are free.
_HOLD = np.diag([0.5, 1, 0, 1, 0.5, 0]) - 0.5 * np.outer(*np.eye(6)[[0, 4]]) - 0.5 * np.outer(*np.eye(6)[[4, 0]])


@dataclass(frozen=True, eq=False)
class Template:
    """Shapes of unit area, centred on 0.

    Attributes:
        masks: Each shape as an image, with the (2, 3) map from its samples to the shape's coordinates.
        points: (shapes, n, 2) on each shape's main ring.
        fits: (shapes, 6, n + 6): from wanted moves along the normals, and the pose so far, to a change of pose.
    """

    masks: tuple[tuple[np.ndarray, np.ndarray], ...]
    points: np.ndarray
    fits: np.ndarray

    @classmethod
    def of(cls, shapes: list[list[np.ndarray]]) -> Template:
        masks, rings = zip(*map(_stored, shapes), strict=True)
        points = np.array(rings)
        normals = unit_normals(np.roll(points, -1, axis=1) - np.roll(points, 1, axis=1))
        homogeneous = np.concatenate([points, np.ones((len(points), _POINTS, 1))], axis=2)
        design = (normals[..., None] * homogeneous[:, :, None]).reshape(len(points), _POINTS, 6)
        sides = np.concatenate([design.swapaxes(1, 2), np.tile(-_HOLD, (len(points), 1, 1))], axis=2)
        return cls(masks, points, np.linalg.solve(design.swapaxes(1, 2) @ design + _HOLD + 1e-3 * np.eye(6), sides))

    def laid(self, depth: np.ndarray, regions: np.ndarray) -> np.ndarray:
        """From -1 outside the shapes that fit best to 1 inside them; nearer 0 the worse they fit.

        Args:
            depth: The signed distance of the predicted outline.
            regions: The log-odds of being inside, by the other cues.
        """
        belief = np.tanh(regions + _PREDICTION * np.clip(depth / 2, -3, 2))
        if not (belief > 0).any():
            return np.zeros_like(belief)
        images = np.array(
            [
                cv2.warpAffine(mask, for_opencv(pose @ np.vstack([to_shape, (0, 0, 1)])), depth.shape[::-1]).ravel()
                for (mask, to_shape), pose in zip(self.masks, self._poses(belief), strict=True)
            ]
        )
        chance = np.clip(0.5 + 0.625 * belief, 0, 1).ravel()  # faint doubt over a wide background must not add up
        shared = images @ chance
        overlaps = shared / (images.sum(axis=1) + chance.sum() - shared)
        blend = cv2.GaussianBlur((softmax(overlaps / _TEMPERATURE) @ images).reshape(depth.shape), (0, 0), _SOFTNESS)
        return (2 * blend - 1) * np.float32(np.clip((overlaps.max() - _POOR) / (_GOOD - _POOR), 0, 1))

    def on_contours(self, lines: Lines) -> np.ndarray:
        """A_S as published: from 0 to 1 along the lines, how often the shapes' contours pass there.

        The shapes are laid upright on the lines' curve, with its centre and area.
        """
        ring = max(lines.basis.split(lines.centres), key=signed_area)
        inside = cv2.moments(ring.astype(np.float32))
        if inside["m00"] < 1:
            return np.zeros((len(lines.centres), len(lines.offsets)))
        centre = np.array([inside["m10"], inside["m01"]]) / inside["m00"]
        places = (lines.centres[:, None] + lines.offsets[:, None] * lines.normals[:, None] - centre) / inside[
            "m00"
        ] ** 0.5
        return read_at(self._contours, _SIZE * (places + _SPREAD) - 0.5)

    @cached_property
    def _contours(self) -> np.ndarray:
        counts = np.histogramdd(self.points.reshape(-1, 2), 2 * _SPREAD * _SIZE, [(-_SPREAD, _SPREAD)] * 2)[0]
        counts = cv2.GaussianBlur(counts.astype(np.float32), (0, 0), _BLUR)
        return counts / max(counts.max(), 1e-9)

    def _poses(self, belief: np.ndarray) -> np.ndarray:
        """Start upright on the believed object, then move outwards where belief is positive and inwards elsewhere."""
        inside = np.argwhere(belief > 0)
        poses = np.tile(
            np.column_stack([np.sqrt(len(inside)) * np.eye(2), inside.mean(axis=0)]), (len(self.points), 1, 1)
        )
        pull = cv2.GaussianBlur(belief, (0, 0), _BLUR)
        for _ in range(_ROUNDS):
            wanted = np.hstack([_STEP * read_at(pull, moved(self.points, poses)), poses.reshape(-1, 6)])
            poses += (self.fits @ wanted[..., None]).reshape(-1, 2, 3)
        return poses


def _stored(rings: list[np.ndarray]) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
    vertices, size = np.concatenate(rings), np.sqrt(sum(map(signed_area, rings)))
    zoom = min(_SIZE / size, _LONGEST / np.ptp(vertices, axis=0).max())
    rings = [(ring - vertices.min(axis=0)) * zoom + 1 for ring in rings]
    rows, columns = (np.ptp(vertices, axis=0) * zoom + 3).astype(int)
    mask, ring = raster.fill(rings, (rows, columns)), resampled(max(rings, key=signed_area), _POINTS, closed=True)
    centre = (np.argwhere(mask) if mask.any() else ring).mean(axis=0)
    to_shape = np.column_stack([np.eye(2), -centre]) / (size * zoom)
    return (mask.astype(np.float32), to_shape), moved(ring, to_shape)
