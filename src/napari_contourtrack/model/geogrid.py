"""Between pixels and places on the Earth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

EARTH_RADIUS_KM = 6371.0088


@dataclass(frozen=True, eq=False)
class GeoGrid:
    """Degrees east and north of every pixel's centre, in arrays that broadcast to (frames, rows, columns).

    So a regular grid costs two vectors, and a satellite's own view or a grid that follows a storm fits too.
    Longitudes run on across the date line, and may pass 180. Places off the Earth's disc are NaN.
    """

    longitude: np.ndarray
    latitude: np.ndarray

    def to_lonlat(self, frame: int, points: ArrayLike) -> np.ndarray:
        """The (longitude, latitude) of (n, 2) points given as (row, column), also a little beyond the frame."""
        points = np.asarray(points, np.float64)
        return np.stack([_interpolated(plane, points) for plane in self._planes(frame)], axis=-1)

    def from_lonlat(self, frame: int, places: ArrayLike) -> np.ndarray:
        """The (row, column) of (n, 2) places given as (longitude, latitude); NaN where the grid has none."""
        from scipy.spatial import KDTree

        rows, columns = np.broadcast_shapes(*(plane.shape for plane in self._planes(frame)))
        knots = np.mgrid[0 : rows - 1 : 48j, 0 : columns - 1 : 48j].reshape(2, -1).T
        known = self.to_lonlat(frame, knots)
        on_earth = np.isfinite(known).all(axis=1)
        knots, known = knots[on_earth], known[on_earth]
        places = np.array(places, np.float64)
        if not len(known) or not np.isfinite(places).all():
            return np.full_like(places, np.nan)
        places[:, 0] -= 360 * np.round((places[:, 0] - known[:, 0].mean()) / 360)
        points = knots[KDTree(known).query(places)[1]]
        with np.errstate(all="ignore"):
            for _ in range(30):  # Newton's method
                east, north = (places - self.to_lonlat(frame, points)).T
                (a, c), (b, d) = self._slopes(frame, points)
                step = np.stack([d * east - b * north, a * north - c * east], axis=1) / (a * d - b * c)[:, None]
                points = points + step
                if not (np.abs(step) > 1e-7).any():
                    break
        return np.where((np.abs(step) < 1e-3).all(axis=1, keepdims=True), points, np.nan)

    def pixel_km2(self, frame: int, points: ArrayLike) -> np.ndarray:
        """The area in km² of a pixel at each of (n, 2) points given as (row, column)."""
        points = np.asarray(points, np.float64)
        (a, c), (b, d) = self._slopes(frame, points)
        latitude = np.radians(self.to_lonlat(frame, points)[:, 1])
        return np.abs(a * d - b * c) * np.cos(latitude) * np.radians(EARTH_RADIUS_KM) ** 2

    def _planes(self, frame: int) -> list[np.ndarray]:
        return [degrees[frame if len(degrees) > 1 else 0] for degrees in (self.longitude, self.latitude)]

    def _slopes(self, frame: int, points: np.ndarray) -> list[np.ndarray]:
        """The change of (longitude, latitude) per row, and per column."""
        halves = np.eye(2) / 2
        return [(self.to_lonlat(frame, points + half) - self.to_lonlat(frame, points - half)).T for half in halves]


def _interpolated(plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Bilinear, and carried on beyond the edge, since outlines reach half a pixel past the last centre."""
    last = np.subtract(plane.shape, 1)
    low = np.clip(np.floor(np.nan_to_num(points)), 0, np.maximum(last - 1, 0)).astype(int)
    (top, left), (bottom, right), (down, across) = low.T, np.minimum(low + 1, last).T, (points - low).T
    upper = plane[top, left] + across * (plane[top, right] - plane[top, left])
    lower = plane[bottom, left] + across * (plane[bottom, right] - plane[bottom, left])
    return upper + down * (lower - upper)
