"""How much each place on one frame looks like the centre of a storm.

Brightness gradients point at the centre of a spiral, whichever their sign. So each gradient is taken as a doubled
angle, weighed by the log of its size, and correlated with a radial kernel. Cold cloud and an eye add to that.
The same is done for the faint streaks of the low, warm clouds alone.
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
_MARGIN_KM = 490.0  # holds that reach around a cloud that shear has displaced
_TILT = math.radians(12)  # of the bands against circles
_FAINT_SLOPE = 0.003  # of coldness, per sample: gradients count by the log of their size over this
_STREAK = 0.03  # of coldness: the contrast that the low clouds are given
_MASS_KM, _MASS_WEIGHT = 100.0, 0.25
_EYE_WALL_KM, _EYE_BEARINGS = (20.0, 35.0, 55.0), 12
_OVERCAST = 0.5  # the coldness from which cloud can be an eye's wall, and hides the low clouds
_BROAD_KM = 35.0  # the blur under which single clouds vanish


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
    def of(cls, key: Keyframe, pixel_km: np.ndarray, unit: str | None) -> Clouds:
        reach = _SURROUNDINGS_KM / pixel_km
        around = Window.around(key.place.centre + np.array([-reach, reach])) & Window.whole(key.frame.shape)
        stride = max(int(_SAMPLE_KM / pixel_km.max()), 1)
        sky, storm = key.frame.read(around)[::stride, ::stride], key.frame.read(key.window)[key.pixels.values > 0]
        return cls(pixel_km, Levels.of(sky), cold_is_high(sky.mean(axis=-1), storm.mean(axis=-1), unit))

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
        grid = self.grid_around(points, _MARGIN_KM)
        coldness, seen = self.coldness(frame, grid)
        sides = self.step * self.pixel_km
        trusted = ndimage.binary_erosion(seen, iterations=3)
        spiral = _spiral(_slopes(cv2.medianBlur(coldness, 3), sides), trusted, trusted, sides)
        eye = _eye(coldness, sides) * ndimage.binary_erosion(seen) * np.clip(2 * spiral, 0, 1)
        seen_around = _within_reach(seen.astype(np.float32), sides)
        cold_cloud = spiral + _MASS_WEIGHT * seen_around * _mass(coldness, seen, _MASS_KM / self.sample_km)
        low = trusted * np.clip(2 - 2 * cv2.GaussianBlur(coldness, (0, 0), 1.5) / _OVERCAST, 0, 1)
        low_cloud = _spiral(_slopes(_streaks(coldness), sides), low, trusted, sides)
        broad = cv2.GaussianBlur(coldness, (0, 0), _BROAD_KM / self.sample_km)
        planes = cold_cloud, low_cloud, eye, broad, seen_around
        return CentreSigns(self.pixel_km, *(Field(grid, plane.astype(np.float32)) for plane in planes))


@dataclass(frozen=True, eq=False)
class CentreSigns:
    """
    Attributes:
        cold_cloud: How well the clouds wind about each place: about 0.2 on stray cloud, and over 0.6 on a hurricane.
        low_cloud: The same for the low clouds alone.
        eye: The depth of one.
        coldness: Blurred.
        seen_around: The share of the surroundings that was observed. The two scores shrink with it.
    """

    pixel_km: np.ndarray
    cold_cloud: Field
    low_cloud: Field
    eye: Field
    coldness: Field
    seen_around: Field


def values_at(field: Field, points: np.ndarray) -> np.ndarray:
    return ndimage.map_coordinates(field.values, field.grid.from_frame(points).T, order=1, mode="nearest")


def _streaks(coldness: np.ndarray) -> np.ndarray:
    """The fine detail, brought to one contrast everywhere: low cloud is hardly colder than the sea."""
    detail = cv2.GaussianBlur(coldness, (0, 0), 0.7) - cv2.GaussianBlur(coldness, (0, 0), 2.5)
    return _STREAK * detail / np.sqrt(cv2.GaussianBlur(detail**2, (0, 0), 3) + _FAINT_SLOPE**2)


def _slopes(plane: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """The gradient, as a complex number."""
    smooth = cv2.GaussianBlur(plane, (0, 0), 0.8)
    down, across = (cv2.Scharr(smooth, -1, axis, 1 - axis) * float(_SAMPLE_KM / 32 / sides[axis]) for axis in (0, 1))
    return across + 1j * down


def _spiral(slope: np.ndarray, share: np.ndarray, trusted: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """From -1 to 1: how well the gradients around each sample fit a spiral of either hand. Each has its `share`."""
    size = np.abs(slope) + 1e-9
    weight = np.log1p(size / _FAINT_SLOPE) * trusted
    # What was not observed counts as gradients of no direction, so that the frame's edge attracts nothing.
    counted = np.where(trusted, weight, weight.sum() / max(trusted.sum(), 1)).astype(np.float32)
    fit = _within_reach((slope / size) ** 2 * weight * share, sides, turning=True)
    fit /= _within_reach(counted, sides) + 1e-3
    return fit.real * math.cos(2 * _TILT) + np.abs(fit.imag) * math.sin(2 * _TILT)


def _within_reach(plane: np.ndarray, sides: np.ndarray, turning: bool = False) -> np.ndarray:
    """The mean around each sample, by one of `_kernels`."""
    shape = tuple(fft.next_fast_len(side) for side in plane.shape)
    kernel = _kernels(shape, float(sides[0]), float(sides[1]))[turning]
    mean = fft.ifft2(fft.fft2(plane, shape) * kernel)[: plane.shape[0], : plane.shape[1]]
    return mean if turning else mean.real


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
