"""How much each place on one frame looks like the centre of a storm.

Brightness gradients point at the centre of a spiral, whichever their sign. So each gradient is taken as a doubled
angle, weighed by the log of its size, and correlated with a radial kernel. Cold cloud and an eye add to that.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np
from scipy import fft, ndimage

from napari_contourtrack.geo.infrared import cold_is_high
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.levels import Levels
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.keyframe import Keyframe

_SAMPLE_KM = 8.0
_SURROUNDINGS_KM = 700.0  # far enough to hold clear sky
_SPIRAL_KM, _CORE_KM = 380.0, 25.0  # the kernel's reach, and the radius within which it stops rising
_TILT = math.radians(12)  # of the bands against circles
_FAINT_SLOPE = 0.003  # of coldness, per sample: gradients count by the log of their size over this
_MASS_KM, _MASS_WEIGHT = 100.0, 0.25
_EYE_WALL_KM, _EYE_BEARINGS, _EYE_WEIGHT = (20.0, 35.0, 55.0), 12, 1.0
_OVERCAST = 0.5  # the coldness from which cloud can be an eye's wall


@dataclass(frozen=True, eq=False)
class Clouds:
    """How one storm's frames are read: on a scale from 0, the warm surface, to 1, the coldest tops.

    Attributes:
        pixel_km: A pixel's height and width.
        cold_is_high: As in most pictures; in kelvin it is low.
    """

    pixel_km: np.ndarray
    levels: Levels
    cold_is_high: bool

    @classmethod
    def of(cls, key: Keyframe, pixel_km: np.ndarray) -> Clouds:
        reach = _SURROUNDINGS_KM / pixel_km
        around = Window.around(key.place.centre + np.array([-reach, reach])) & Window.whole(key.frame.shape)
        stride = max(int(_SAMPLE_KM / pixel_km.max()), 1)
        sky, storm = key.frame.read(around)[::stride, ::stride], key.frame.read(key.window)[key.pixels.values > 0]
        return cls(pixel_km, Levels.of(sky), cold_is_high(sky.mean(axis=-1), storm.mean(axis=-1)))

    @property
    def step(self) -> float:
        """Pixels from one sample to the next. Pixels that are nearly large enough are left as they are."""
        step = _SAMPLE_KM / math.sqrt(self.pixel_km.prod())
        return step if step > 1.3 else 1.0

    @property
    def sample_km(self) -> float:
        return self.step * math.sqrt(self.pixel_km.prod())

    def grid_around(self, points: np.ndarray, margin_km: float) -> Grid:
        """All such grids lie on one lattice, so that moving one changes no sample."""
        margin = margin_km / self.pixel_km
        first = np.floor((points.min(axis=0) - margin) / self.step)
        rows, columns = (np.ceil((points.max(axis=0) + margin) / self.step) - first + 1).astype(int).tolist()
        return Grid(float(first[0] * self.step), float(first[1] * self.step), self.step, (rows, columns))

    def coldness(self, frame: Frame, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The values, and where they were observed. A frame of one value is a dropout."""
        view = replace(frame, levels=self.levels).view(grid)
        values = np.clip(view.grey if self.cold_is_high else 1 - view.grey, -0.25, 1.25)
        return values, view.seen & bool(view.seen.any() and np.ptp(values[view.seen]) > 1e-4)

    def centre_signs(self, frame: Frame, points: np.ndarray) -> CentreSigns:
        """The signs over the box that holds (n, 2) `points`."""
        grid = self.grid_around(points, _SPIRAL_KM)
        coldness, seen = self.coldness(frame, grid)
        sides = self.step * self.pixel_km
        spiral = _spiral(coldness, seen, sides)
        eye = _eye(coldness, sides) * ndimage.binary_erosion(seen) * np.clip(2 * spiral, 0, 1)
        score = spiral + _MASS_WEIGHT * _mass(coldness, seen, _MASS_KM / self.sample_km) + _EYE_WEIGHT * eye
        return CentreSigns(Field(grid, score.astype(np.float32)), Field(grid, eye.astype(np.float32)))


@dataclass(frozen=True, eq=False)
class CentreSigns:
    """`score` is about 0 on stray cloud, 0.5 on a weak storm and over 1 on an eye. `eye` is the depth of one."""

    score: Field
    eye: Field


def values_at(field: Field, points: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(field.values, field.grid.from_frame(points).T, order=1, mode="nearest")


def _spiral(coldness: np.ndarray, seen: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """From -1 to 1: how well the gradients around each sample fit a spiral of either hand."""
    smooth = cv2.GaussianBlur(cv2.medianBlur(coldness, 3), (0, 0), 0.8)
    down, across = (cv2.Scharr(smooth, -1, axis, 1 - axis) * float(_SAMPLE_KM / 32 / sides[axis]) for axis in (0, 1))
    slope = across + 1j * down
    size = np.abs(slope) + 1e-9
    trusted = ndimage.binary_erosion(seen, iterations=3)
    weight = np.log1p(size / _FAINT_SLOPE) * trusted
    shape = tuple(fft.next_fast_len(side) for side in coldness.shape)
    radial, turning = _kernels(shape, float(sides[0]), float(sides[1]))
    # What was not observed counts as gradients of no direction, so that the frame's edge attracts nothing.
    counted = np.where(trusted, weight, weight.sum() / max(trusted.sum(), 1)).astype(np.float32)
    fit = fft.ifft2(fft.fft2((slope / size) ** 2 * weight, shape) * turning)
    fit /= fft.ifft2(fft.fft2(counted, shape) * radial).real + 1e-3
    fit = fit[: coldness.shape[0], : coldness.shape[1]]
    return fit.real * math.cos(2 * _TILT) + np.abs(fit.imag) * math.sin(2 * _TILT)


@lru_cache(maxsize=8)
def _kernels(shape: tuple[int, int], row_km: float, column_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The transforms of the radial weights, and of those turned by twice each bearing."""
    rows, columns = (fft.fftfreq(side, 1 / side) for side in shape)
    offsets = columns * column_km + 1j * rows[:, None] * row_km
    reach = np.abs(offsets)
    weights = np.clip(1 - (reach / _SPIRAL_KM) ** 2, 0, 1) / (reach + _CORE_KM) * (reach > 0)
    weights /= weights.sum()
    return fft.fft2(weights.astype(np.float32)), fft.fft2((weights * np.exp(-2j * np.angle(offsets))).astype("c8"))


def _mass(coldness: np.ndarray, seen: np.ndarray, sigma: float) -> np.ndarray:
    """The mean coldness nearby. Far from all that was observed, it is that of the whole view."""
    usual = coldness[seen].mean() if seen.any() else np.float32(0)
    total, share = (cv2.GaussianBlur(plane, (0, 0), sigma) for plane in (coldness * seen, seen.astype(np.float32)))
    return (total + 0.05 * usual) / (share + 0.05)


def _eye(coldness: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """How much warmer each sample is than the lowest point of a cold wall all around it."""
    smooth = cv2.GaussianBlur(coldness, (0, 0), 0.7)
    bearings = np.arange(_EYE_BEARINGS) * 2 * np.pi / _EYE_BEARINGS
    rays = np.column_stack([np.sin(bearings), np.cos(bearings)])[:, None] * np.array(_EYE_WALL_KM)[:, None]
    rays = np.rint(rays / sides).astype(int)
    margin, (rows, columns) = int(np.abs(rays).max()), smooth.shape
    padded = np.pad(smooth, margin, mode="edge")
    wall = np.min([np.max([padded[i : i + rows, j : j + columns] for i, j in ray], 0) for ray in rays + margin], 0)
    depth = np.maximum(wall - smooth, 0) * np.clip((wall - _OVERCAST) / (1 - _OVERCAST) * 2, 0, 1)
    return cv2.GaussianBlur(depth, (0, 0), 1.0)
