"""Lines across a curve, and the most probable boundary along them."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.spline.chain import best_offsets
from napari_contourtrack.spline.curve import Basis, Spline

BARRED = -1e4  # the score of a place that a line does not reach
_SAFE_DEPTH = 2.0  # d₀ of Shao et al.
_ORIENTATION_WIDTH = 0.6  # σₒ, in radians
# Beside a typical edge of the object, whose strength is 1:
_MISSED = 0.25  # how likely a boundary is that shows no edge
_STRONGEST = 1.5  # clutter must not win by contrast alone


@dataclass(frozen=True, eq=False)
class Lines:
    """Normal lines, sampled at `offsets` from the curve: whole steps, positive outwards."""

    basis: Basis
    closed: bool
    centres: np.ndarray
    normals: np.ndarray
    offsets: np.ndarray

    @classmethod
    def across(cls, spline: Spline, reach: float, per_span: int = 2) -> Lines:
        basis, steps = spline.basis(per_span), int(np.ceil(reach))
        offsets = np.arange(-steps, steps + 1.0)
        return cls(basis, spline.closed, basis.positions(spline.points), basis.normals(spline.points), offsets)

    def read(self, image: np.ndarray) -> np.ndarray:
        """A float32 image along each line: (lines, offsets), and its channels if it has any."""
        return read_at(image, self.centres[:, None] + self.offsets[:, None] * self.normals[:, None])

    def edges_along(self, vectors: np.ndarray) -> np.ndarray:
        """The strength of edges that lie along the curve, of either polarity: (22) times (23) of Shao et al."""
        edges = self.read(vectors)
        strength = np.hypot(edges[..., 0], edges[..., 1])
        angle = np.arccos(np.minimum(np.abs(edges @ self.normals[..., None])[..., 0] / np.maximum(strength, 1e-9), 1))
        return _STRONGEST * np.tanh(strength / _STRONGEST) * np.exp(-((angle / _ORIENTATION_WIDTH) ** 2))

    def at(self, offsets: np.ndarray) -> np.ndarray:
        """One point on each line."""
        return self.centres + offsets[:, None] * self.normals

    def within(self, reach: np.ndarray | float, depth: np.ndarray) -> np.ndarray:
        """Which samples to search, on lines 2 `reach` long: (19) and (20) of Shao et al.

        A line stops short of the object's spine, where it would meet the lines of the other side, and
        what it loses inside it gains outside. `depth` is the signed distance, positive inside.
        """
        inward = np.full(len(self.centres), reach, np.float64)
        if self.closed:
            deepest = self.read(depth)[:, self.offsets <= 0].max(axis=1)
            inward = np.minimum(inward, np.maximum(deepest - _SAFE_DEPTH, 1))
        return (self.offsets >= -inward[:, None]) & (self.offsets <= (2 * reach - inward)[:, None])

    def best(self, scores: np.ndarray, stiffness: float) -> tuple[np.ndarray, np.ndarray]:
        """The most probable offset of the boundary on each line, and its standard deviation."""
        found, spread = zip(
            *(best_offsets(ring, stiffness, self.closed) for ring in self.basis.split(scores)), strict=True
        )
        return np.concatenate(found), np.concatenate(spread)


def read_at(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A float32 image of at most four channels, interpolated at (..., 2) points. Its edge repeats."""
    flat = points.reshape(-1, 2)
    width = 1024  # OpenCV takes no map with a side beyond 32,767
    places = np.zeros((-(-len(flat) // width) * width, 2), np.float32)
    places[: len(flat)] = flat[:, ::-1]
    values = cv2.remap(image, places.reshape(-1, width, 2), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
    return values.reshape(len(places), -1)[: len(flat)].reshape(points.shape[:-1] + image.shape[2:])


def edge_scores(strengths: np.ndarray) -> np.ndarray:
    """The log-likelihood that the boundary is at each sample, from `Lines.edges_along`."""
    return np.log(_MISSED + strengths)


def step_scores(log_odds: np.ndarray) -> np.ndarray:
    """The log-likelihood that each line leaves the object at each sample, from their log-odds of being inside."""
    return np.cumsum(log_odds, axis=1) - log_odds / 2
