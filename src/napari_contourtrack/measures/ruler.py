"""From pixels to lengths and areas: on a flat grid, or on the Earth."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.ndimage import gaussian_filter1d

from napari_contourtrack.axes.placement import Placement, placement_of
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.measures.movement import straight
from napari_contourtrack.model.outline import Outline, pixel_indices
from napari_contourtrack.model.stack import Stack

_MOST_SAMPLES = 4096  # of an object's pixels, whose size changes smoothly over a map


class Ruler(Protocol):
    @property
    def unit(self) -> str:
        """As column names spell it."""

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The names, with their units, of the first columns of `places`."""

    @property
    def pixel_side(self) -> float | None:
        """None unless all pixels are squares of one size."""

    def places(self, frame: int, points: np.ndarray) -> np.ndarray:
        """Where (n, 2) points given as (row, column) lie."""

    def distances(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        """Between places."""

    def pixel_area(self, frame: int, outline: Outline | None) -> float:
        """The mean area of the outline's pixels; without one, the area of the frame's middle pixel."""

    def centroid(self, outline: Outline, mean: tuple[float, float]) -> np.ndarray:
        """As (row, column): the `mean` of the outline's pixels, unless it lies across a global grid's edge."""

    def seam(self, frame: int, outline: Outline) -> float:
        """The length of the outline that is no border, since the object goes on at a global grid's other edge."""


def ruler_of(stack: Stack) -> Ruler | None:
    """None if the size of a pixel is unknown."""
    shape = stack.data.shape[1:3]
    if stack.geo is not None:
        return _Earth(stack.geo, shape)
    placement = placement_of(stack)
    if placement.unit is None or not all(placement.known[1:]):
        return None
    unit = spelt(placement.unit)
    axes = "xyz" if placement.known[0] or stack.geometry.affine is not None or placement.geometry.order[0] else "xy"
    return _Flat(placement, shape, unit, tuple(f"{axis}_{unit}" for axis in axes))


def stretch(ruler: Ruler, frame: int, outline: Outline) -> float:
    """The outline's length by the ruler over its length in pixels."""
    if ruler.pixel_side is not None:
        return ruler.pixel_side
    measured = pixels = 0.0
    for ring in outline.rings:
        path = ring
        if outline.closed and len(ring) > 16 and np.abs(np.diff(ring, axis=0)).max() <= 1:
            # The steps of a traced mask point in other directions than its border does.
            path = gaussian_filter1d(ring, 1.5, axis=0, mode="wrap")
        path = np.vstack([path, path[:1]]) if outline.closed else path
        places = ruler.places(frame, path)
        measured += ruler.distances(places[:-1], places[1:]).sum()
        pixels += np.hypot(*np.diff(path, axis=0).T).sum()
    return (measured - ruler.seam(frame, outline)) / pixels if pixels else 1.0


def spelt(unit: str) -> str:
    """A unit in letters that any program takes in a column's name."""
    return re.sub("[^A-Za-z0-9]", "", unit.replace("µ", "u")) or "unit"


@dataclass(frozen=True, eq=False)
class _Flat:
    placement: Placement
    shape: tuple[int, int]
    unit: str
    coordinates: tuple[str, ...]

    @cached_property
    def pixel_side(self) -> float | None:
        steps = self.placement.affine[:3, 1:3]
        products = steps.T @ steps
        is_square = np.allclose(products, products[0, 0] * np.eye(2), rtol=0, atol=1e-12 * products[0, 0])
        return float(np.sqrt(products[0, 0])) if is_square and not self._uneven else None

    @cached_property
    def _mean_area(self) -> float:
        return float(np.linalg.norm(np.cross(*self.placement.affine[:3, 1:3].T)))

    @cached_property
    def _uneven(self) -> list[tuple[int, np.ndarray]]:
        return [(axis, widths) for axis in (0, 1) if (widths := self.placement.widths(axis + 1)) is not None]

    def places(self, frame: int, points: np.ndarray) -> np.ndarray:
        return self.placement.geometry.to_world(np.insert(points, 0, frame if self.placement.known[0] else 0, axis=1))

    def distances(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return straight(here, there)

    def pixel_area(self, frame: int, outline: Outline | None) -> float:
        area, uneven = self._mean_area, self._uneven
        if uneven and len(pixels := _pixels(outline, self.shape)):
            area *= np.prod([widths[pixels[:, axis]] for axis, widths in uneven], axis=0).mean()
        return area

    def centroid(self, outline: Outline, mean: tuple[float, float]) -> np.ndarray:
        return np.array(mean)

    def seam(self, frame: int, outline: Outline) -> float:
        return 0.0


@dataclass(frozen=True, eq=False)
class _Earth:
    geo: GeoGrid
    shape: tuple[int, int]
    unit: str = "km"
    coordinates: tuple[str, ...] = ("longitude_deg", "latitude_deg")
    pixel_side: None = None

    def places(self, frame: int, points: np.ndarray) -> np.ndarray:
        return self.geo.to_lonlat(frame, points)

    def distances(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        return self.geo.distances_km(here, there)

    def pixel_area(self, frame: int, outline: Outline | None) -> float:
        pixels = _pixels(outline, self.shape)
        return float(self.geo.pixel_km2(frame, pixels[:: len(pixels) // _MOST_SAMPLES + 1]).mean())

    def centroid(self, outline: Outline, mean: tuple[float, float]) -> np.ndarray:
        centre = np.array(mean)
        for axis, period in enumerate(self.geo.periods):
            if period and len(along := _pixels(outline, self.shape)[:, axis]):
                taken = np.unique(along)
                gaps = np.diff(taken, append=taken[0] + period)
                if gaps.max() > max(gaps[-1], 1):  # the object's far side is within the grid
                    beyond = along > taken[gaps.argmax()]
                    centre[axis] = (centre[axis] - period * beyond.mean() + 0.5) % period - 0.5
        return centre

    def seam(self, frame: int, outline: Outline) -> float:
        length = 0.0
        for axis, period in enumerate(self.geo.periods):
            if period and outline.closed:
                pixels, half = _pixels(outline, self.shape), np.eye(2)[1 - axis] / 2
                first, last = (pixels[pixels[:, axis] == edge] for edge in (0, self.shape[axis] - 1))
                shared = first[np.isin(first[:, 1 - axis], last[:, 1 - axis])]
                length += 2 * self.distances(self.places(frame, shared - half), self.places(frame, shared + half)).sum()
        return length


def _pixels(outline: Outline | None, shape: tuple[int, int]) -> np.ndarray:
    return np.array([shape]) // 2 if outline is None else pixel_indices(outline, shape)
