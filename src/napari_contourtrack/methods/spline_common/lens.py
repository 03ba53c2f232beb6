"""Frames as the spline methods see them: around the object, and at a scale that suits it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import cv2
import numpy as np

from napari_contourtrack.cues.edges import Feature, diffused, feature_vectors
from napari_contourtrack.cues.histogram import colour_axes
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model import raster
from napari_contourtrack.model.field import Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.lines import Lines
from napari_contourtrack.spline.polyline import length, signed_area

RESOLUTION = 64  # samples across the square root of the object's area
_FINEST_STEP = 1 / 3
_MOST_SAMPLES = 256  # across the object, however thin or scattered
_MARGIN = 24  # samples
_SLACK = 1.25  # the object may grow or shrink this much before the step follows it
_FAINTEST_EDGE = 0.01
_CONTRAST = 0.06
_DIFFUSION_STEPS = 4
_OPPONENTS = np.array([[1 / 3, 1 / 3, 1 / 3], [1.25, -1.25, 0], [0.625, 0.625, -1.25]], np.float32)


@dataclass(frozen=True, eq=False)
class Sight:
    """One frame on a grid.

    Attributes:
        pixels: float32 with one to three channels.
        looks: Three channels by which to tell the object from its surroundings.
        edges: Vectors of the feature that the keyframe's outline lies on; 1 long is typical of that outline.
    """

    grid: Grid
    pixels: np.ndarray
    looks: np.ndarray
    seen: np.ndarray
    edges: np.ndarray


@dataclass(frozen=True, eq=False)
class Lens:
    """`mixing` reduces more than three channels to the three that vary most around the keyframe's outline."""

    mixing: np.ndarray | None
    feature: Feature = Feature.EDGE
    strength: float = 1.0

    @classmethod
    def focused(cls, frame: Frame, spline: Spline, grid: Grid, reach: float = 2) -> Lens:
        """An open curve may have been drawn along an edge or along a thin line: the stronger is followed."""
        view = frame.view(grid)
        lens = cls(_principal_channels(view.pixels) if view.pixels.shape[2] > 3 else None)
        features = [Feature.EDGE] if spline.closed else Feature
        sights = {feature: replace(lens, feature=feature).look(frame, grid) for feature in features}
        strengths = {feature: float(np.median(strongest(sight, spline, reach))) for feature, sight in sights.items()}
        feature = max(strengths, key=strengths.__getitem__)
        return cls(lens.mixing, feature, max(strengths[feature], _FAINTEST_EDGE))

    def look(self, frame: Frame, grid: Grid) -> Sight:
        view = frame.view(grid)
        pixels = view.pixels if self.mixing is None else (view.pixels - 0.5) @ self.mixing + 0.5
        edges = feature_vectors(diffused(pixels, _CONTRAST, _DIFFUSION_STEPS), self.feature) / np.float32(self.strength)
        if not view.seen.all():  # the rim of a gap is no edge
            edges *= cv2.erode(view.seen.view(np.uint8), np.ones((5, 5), np.uint8))[..., None]
        return Sight(grid, pixels, _looks(pixels), view.seen, edges)


def strongest(sight: Sight, spline: Spline, reach: float) -> np.ndarray:
    """Along a spline in frame coordinates, the strongest edge within `reach` samples."""
    lines = Lines.across(on_grid(spline, sight.grid), reach)
    return np.abs(lines.read(sight.edges) @ lines.normals[..., None]).max(axis=(1, 2))


def grid_around(spline: Spline, last: Grid | None = None, reach: float = 0.0) -> Grid:
    """A grid that holds the spline and `reach` pixels more. Where it can, it shares the samples of the `last`."""
    rings = spline.rings(2)
    low, high = np.concatenate(rings).min(axis=0) - reach, np.concatenate(rings).max(axis=0) + reach
    step = max(size_of(spline) / RESOLUTION, (high - low).max() / _MOST_SAMPLES, _FINEST_STEP)
    if last is not None and 1 / _SLACK < step / last.step < _SLACK:
        step = last.step
    first = np.floor(low / step) - _MARGIN
    rows, columns = (np.ceil(high / step) + _MARGIN + 1 - first).astype(int).tolist()
    return Grid(first[0] * step, first[1] * step, step, (rows, columns))


def size_of(spline: Spline) -> float:
    """The square root of the area; for an open curve, half its length."""
    rings = spline.rings(2)
    return float(np.sqrt(abs(sum(map(signed_area, rings))))) if spline.closed else length(rings[0], False) / 2


def on_grid(spline: Spline, grid: Grid) -> Spline:
    return spline.through(grid.from_frame(spline.points))


def on_frame(spline: Spline, grid: Grid) -> Spline:
    return spline.through(grid.to_frame(spline.points))


def covered(spline: Spline, shape: tuple[int, int]) -> np.ndarray:
    """The samples inside a spline that is in sample coordinates, or beside it if it is open."""
    if spline.closed:
        return raster.fill(spline.rings(3), shape)
    return cv2.dilate(raster.stroke(spline.rings(3)[0], shape).view(np.uint8), np.ones((5, 5), np.uint8)) > 0


def depth_in(spline: Spline, shape: tuple[int, int]) -> np.ndarray:
    """The signed distance of what a spline in sample coordinates covers."""
    return signed_distance(covered(spline, shape))


def _looks(pixels: np.ndarray) -> np.ndarray:
    """Brightness and two stressed opponent colours; or, without colour, brightness at three scales."""
    if pixels.shape[2] == 3:
        return cv2.transform(pixels, _OPPONENTS)
    first, last = np.ascontiguousarray(pixels[..., 0]), np.ascontiguousarray(pixels[..., -1])
    return cv2.merge([first, cv2.GaussianBlur(last, (0, 0), 1.5), cv2.GaussianBlur(first, (0, 0), 3)]) * np.float32(0.7)


def _principal_channels(pixels: np.ndarray) -> np.ndarray:
    axes = colour_axes(pixels[::2, ::2].reshape(-1, pixels.shape[2]))[:, :3]
    return (axes / np.abs(axes).sum(axis=0).max()).astype(np.float32)
