"""What all cells of a kind share, whatever their texture: how brightness runs from their middle across their edge."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.keyframe import Keyframe

_THICKNESS = 6.0  # samples from a cell's middle to its edge, where the pixels allow
_RING = 0.5  # of that: how much of the surroundings belongs to the picture
_SCALES = 0.55, 0.7, 0.85, 1.0, 1.2, 1.45, 1.8
_OVAL, _SHORTEST = 1.2, 0.6  # a cell this much longer than wide is also tried shorter: newborn, or rounded up
_WHOLE = 0.1  # the power of its area by which a pose is favoured: a small one also fits a part of a cell
_TURNS, _ALIKE = 24, 0.88  # a turned shape that overlaps an earlier one this much is not tried
_SIDES, _OPEN = 6, 1.6  # of a cell; the worst of them may fit this many times worse than the whole must
_FAINTEST = 0.2  # the correlation below which an example does not show
_GAINS = 0.3, 3.5  # the range of a cell's contrast, against the example's


@dataclass(frozen=True)
class Match:
    """The example fits at `centre` once it is stretched along its own length, turned and scaled.

    `score` is 1 where it fits as well as at home.
    """

    score: float
    centre: tuple[float, float]
    degrees: float
    scale: float
    stretch: float


class Profile:
    def __init__(self, example: Keyframe) -> None:
        thickness = float(signed_distance(np.pad(example.pixels.values > 0, 1)).max())
        self.example, self._step = example, max(thickness / _THICKNESS, 1)
        self._ring = max(_RING * thickness / self._step, 2)
        offsets = (np.argwhere(example.pixels.values) @ (1j, 1)).astype(complex)
        skew, spread = np.square(offsets - offsets.mean()).mean(), offsets.var()
        self._axis = np.exp(0.5j * np.angle(skew))
        elongation = math.sqrt((spread + abs(skew) + 1) / (spread - abs(skew) + 1))
        self._stretches = (1.0, max(1 / elongation, _SHORTEST)) if elongation > _OVAL else (1.0,)
        grid = self._grid(example.window)
        depth, pixels = signed_distance(example.mask_on(grid)), example.frame.view(grid).pixels
        near = depth > -self._ring
        self._depths, bands = np.unique(np.rint(depth[near] + 0.5) - 0.5, return_inverse=True)
        means = np.array([pixels[near][bands == band].mean(axis=0) for band in range(len(self._depths))])
        # The mix of channels in which the cell shows best.
        self._mix = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2][0]
        self._values = means @ self._mix
        self._own = max(self._fit(pixels @ self._mix, depth), _FAINTEST)
        self._own_side = max(self._worst_side(pixels @ self._mix, depth), _FAINTEST)

    def likeness(self, found: Field) -> float:
        """How well the positive part of `found` has this profile, against the example itself.

        Its sides count each by itself, or the gap between two cells could pass for one.
        """
        grid = self._grid(found.grid.window)
        depth, grey = signed_distance(found.on(grid, -1) > 0), self.example.frame.view(grid).pixels @ self._mix
        return min(self._fit(grey, depth) / self._own, _OPEN * self._worst_side(grey, depth) / self._own_side)

    def matches(self, frame: Frame, least: float) -> Iterator[Match]:
        """The best pose at each place that fits better than `least`, and than the places around it."""
        grid = Grid.over(Window.whole(frame.shape), self._step)
        grey = frame.view(grid).pixels @ self._mix
        grey -= grey.mean()
        best, pose = np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.int16)
        poses: list[list[float]] = []
        for *placing, depth in self._poses():
            near = (depth > -self._ring).astype(np.float32)
            picture = np.interp(depth, self._depths, self._values).astype(np.float32)
            picture = near * (picture - picture[near > 0].mean())
            product, total, squares = (cv2.filter2D(*pair) for pair in _sums(grey, picture, near))
            energy = max(float(np.square(picture).sum()), 1e-12)
            fit = product / np.sqrt(energy * np.maximum(squares - total**2 / near.sum(), 1e-12)) / self._own
            fit *= (placing[1] ** 2 * placing[2]) ** _WHOLE
            better = (fit > best) & (product > _GAINS[0] * energy) & (product < _GAINS[1] * energy)
            best[better], pose[better] = fit[better], len(poses)
            poses.append(placing)
        for place in np.argwhere((best > least) & (best == cv2.dilate(best, np.ones((5, 5), np.uint8)))):
            row, column = grid.to_frame(place).tolist()
            yield Match(float(best[*place]), (row, column), *poses[pose[*place]])

    def posed(self, values: Field, grid: Grid, match: Match) -> np.ndarray:
        """Values around the example, on a grid around the match."""
        rows, columns = grid.axes
        offsets = (columns - match.centre[1]) + 1j * (rows - match.centre[0])
        home = offsets * np.exp(-1j * math.radians(match.degrees)) / match.scale
        along = home / self._axis
        home = (along.real / match.stretch + 1j * along.imag) * self._axis
        source = values.grid.from_frame(np.dstack([home.imag, home.real]) + self.example.place.centre)
        y, x = (np.ascontiguousarray(source[..., k], np.float32) for k in range(2))
        planes = np.moveaxis(np.atleast_3d(values.values), 2, 0)
        return np.dstack([cv2.remap(p, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) for p in planes])

    def mask(self, grid: Grid, match: Match) -> np.ndarray:
        drawn = Grid.over(self.example.window.grown(2))
        return self.posed(Field(drawn, self.example.pixels.on(drawn, 0)), grid, match)[..., 0] > 0.5

    def reach(self, scale: float) -> float:
        """From the example's centre to its farthest pixel, at that scale."""
        pixels = self.example.pixels
        offsets = pixels.grid.to_frame(np.argwhere(pixels.values)) - self.example.place.centre
        return scale * float(np.hypot(*offsets.T).max() + 1)

    def _poses(self) -> Iterator[tuple[float, float, float, np.ndarray]]:
        for scale, stretch in itertools.product(_SCALES, self._stretches):
            half, tried = math.ceil(self.reach(scale) / self._step + self._ring), list[np.ndarray]()
            grid = Grid(-half * self._step, -half * self._step, self._step, (2 * half + 1, 2 * half + 1))
            for degrees in np.arange(_TURNS) * 360 / _TURNS:
                mask = self.mask(grid, Match(0, (0, 0), degrees, scale, stretch))
                if mask.any() and all((mask & other).sum() < _ALIKE * (mask | other).sum() for other in tried):
                    tried.append(mask)
                    yield float(degrees), scale, stretch, signed_distance(mask)

    def _grid(self, window: Window) -> Grid:
        return Grid.over(window.grown((self._ring + 1) * self._step), self._step)

    def _worst_side(self, grey: np.ndarray, depth: np.ndarray) -> float:
        if not (depth > 0).any():
            return 0
        offsets = np.indices(depth.shape) - np.argwhere(depth > 0).mean(axis=0)[:, None, None]
        sides = (np.arctan2(*offsets) / (2 * np.pi) * _SIDES % _SIDES).astype(int)
        return min(self._fit(grey, np.where(sides == side, depth, -np.inf)) for side in range(_SIDES))

    def _fit(self, grey: np.ndarray, depth: np.ndarray) -> float:
        """The correlation with the profile."""
        near = depth > -self._ring
        if (depth > 0).sum() < 2:
            return 0
        expected = np.interp(depth[near], self._depths, self._values)
        first, second = grey[near] - grey[near].mean(), expected - expected.mean()
        return float(first @ second / math.sqrt(max((first @ first) * (second @ second), 1e-24)))


def _sums(grey: np.ndarray, picture: np.ndarray, near: np.ndarray) -> list[tuple[np.ndarray, int, np.ndarray]]:
    return [(grey, -1, picture), (grey, -1, near), (np.square(grey), -1, near)]
