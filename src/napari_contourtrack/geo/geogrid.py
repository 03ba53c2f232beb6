"""Between pixels and places on the Earth."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from napari_contourtrack.geo.projection import Azimuthal, Projection, projection_of

EARTH_RADIUS_KM = 6371.0088
_KNOTS = 48j  # per axis, from the nearest of which the search for a place starts
_DEGREE_DIGITS = 10  # beyond these, a way through unit vectors leaves only noise


@dataclass(frozen=True, eq=False)
class GeoGrid:
    """Where every pixel's centre lies, in arrays that broadcast to (frames, rows, columns).

    So a regular or a projected grid costs two vectors, and a swath or a grid that follows a storm fits too.
    Longitudes run on across the date line, and may pass 180. Places off the Earth's disc are NaN.

    Attributes:
        east, north: Longitude and latitude in degrees, or x and y in `crs`.
        crs: The map projection, as WKT. It brings its own ellipsoid; without one, the Earth is a sphere.
        origins: For a grid that travels with a storm, each frame's (longitude, latitude). `east` and `north` are then
            kilometres from there, in Lambert's azimuthal equal-area projection.
    """

    east: np.ndarray
    north: np.ndarray
    crs: str | None = None
    origins: np.ndarray | None = None

    @classmethod
    def from_saved(cls, tree: Mapping[str, Any]) -> GeoGrid:
        if "origins" in tree:
            return cls(tree["east"], tree["north"], origins=np.reshape(tree["origins"], (-1, 2)).astype(float))
        if "crs" in tree:
            return cls(tree["east"], tree["north"], str(tree["crs"]))
        return cls(tree["longitude"], tree["latitude"])

    def saved(self) -> dict[str, Any]:
        if self.origins is not None:
            return {"east": self.east, "north": self.north, "origins": self.origins}
        if self.crs:
            return {"east": self.east, "north": self.north, "crs": self.crs}
        return {"longitude": self.east, "latitude": self.north}

    @property
    def longitude(self) -> np.ndarray:
        """Of every pixel. For a projected grid, this computes them all."""
        return self._degrees[0]

    @property
    def latitude(self) -> np.ndarray:
        return self._degrees[1]

    @property
    def is_projected(self) -> bool:
        return bool(self.crs) or self.origins is not None

    @property
    def moves(self) -> bool:
        """Whether the frames lie in different places."""
        return self.origins is not None or max(len(self.east), len(self.north)) > 1

    @property
    def transposed(self) -> bool:
        """Whether north runs along the columns' axis, as it does in a file that has longitude first."""
        rows, columns = (max(sizes) for sizes in zip(self.east.shape[1:], self.north.shape[1:], strict=True))
        row, column = rows // 2, columns // 2
        here, down, across = _interpolated(
            self.north[0], np.array([(row, column), (row + 1, column), (row, column + 1)])
        )
        return bool(abs(across - here) > abs(down - here))

    @cached_property
    def periods(self) -> tuple[int, int]:
        """After how many rows, and columns, the grid has gone round the globe and repeats. 0 if it does not."""
        if self.is_projected:
            return 0, 0
        plane = self.east[0]
        return _period(plane[:, plane.shape[1] // 2]), _period(plane[plane.shape[0] // 2])

    def to_lonlat(self, frame: int, points: ArrayLike) -> np.ndarray:
        """The (longitude, latitude) of (n, 2) points given as (row, column), also a little beyond the frame."""
        points = np.asarray(points, np.float64)
        within = self._within(frame, points)
        if projection := self._projection(frame):
            return projection.to_lonlat(within)
        if not self._is_curved:
            return within
        x, y, z = within.T
        longitude, nearby = np.degrees(np.arctan2(y, x)), _corners(self._planes(frame)[0], points)[0][0]
        longitude += 360 * np.round((nearby - longitude) / 360)
        return np.column_stack([longitude, np.degrees(np.arctan2(z, np.hypot(x, y)))]).round(_DEGREE_DIGITS)

    def from_lonlat(self, frame: int, places: ArrayLike) -> np.ndarray:
        """The (row, column) of (n, 2) places given as (longitude, latitude); NaN where the grid has none.

        On a grid that goes round the globe, an outline across its edge jumps by one of `periods`.
        """
        from scipy.spatial import KDTree

        rows, columns = np.broadcast_shapes(*(plane.shape for plane in self._planes(frame)))
        knots = np.mgrid[0 : rows - 1 : _KNOTS, 0 : columns - 1 : _KNOTS].reshape(2, -1).T
        known = self._within(frame, knots)
        on_earth = np.isfinite(known).all(axis=1)
        knots, known = knots[on_earth], known[on_earth]
        places = np.array(places, np.float64)
        if not len(known) or not np.isfinite(places).all():
            return np.full_like(places, np.nan)
        if projection := self._projection(frame):
            wanted = projection.from_lonlat(places)
        else:
            wanted = _unit_vectors(*places.T) if self._is_curved else places
        if not self._is_curved and (not projection or projection.in_degrees):
            wanted[:, 0] -= 360 * np.round((wanted[:, 0] - known[:, 0].mean()) / 360)
        return self._solved(frame, wanted, knots[KDTree(known).query(np.nan_to_num(wanted))[1]])

    def pixel_km2(self, frame: int, points: ArrayLike) -> np.ndarray:
        """The area on the ground of a pixel at each of (n, 2) points given as (row, column)."""
        points = np.asarray(points, np.float64)
        # A projection is known everywhere, so a small step serves up to the rim of a satellite's view.
        step = 0.01 if self.is_projected else 0.5
        down, across = (
            self._in_space(frame, points + half) - self._in_space(frame, points - half) for half in np.eye(2) * step / 2
        )
        return np.linalg.norm(np.cross(down, across), axis=1) / step**2

    def distances_km(self, here: np.ndarray, there: np.ndarray) -> np.ndarray:
        """Along the ground, between (n, 2) places given as (longitude, latitude)."""
        from pyproj import Geod

        major, minor = self._semi_axes_km
        return np.reshape(Geod(a=major, b=minor).inv(*here.T.tolist(), *there.T.tolist())[2], -1)

    def _projection(self, frame: int) -> Projection | Azimuthal | None:
        if self.origins is not None:
            longitude, latitude = self.origins[frame]
            return Azimuthal(longitude, latitude, EARTH_RADIUS_KM)
        return projection_of(self.crs) if self.crs else None

    @property
    def _semi_axes_km(self) -> tuple[float, float]:
        return projection_of(self.crs).semi_axes_km if self.crs else (EARTH_RADIUS_KM, EARTH_RADIUS_KM)

    @property
    def _is_curved(self) -> bool:
        """Such a grid may hold a pole, around which degrees cannot be interpolated."""
        return not self.is_projected and self.east.shape[1:] == self.north.shape[1:] and min(self.east.shape[1:]) > 1

    @cached_property
    def _degrees(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.is_projected:
            return self.east, self.north
        places = np.stack(np.broadcast_arrays(self.east, self.north), axis=-1)
        projections = filter(None, map(self._projection, range(1 if self.origins is None else len(self.origins))))
        degrees = np.concatenate([each.to_lonlat(places.reshape(-1, 2)).reshape(places.shape) for each in projections])
        return degrees[..., 0], degrees[..., 1]

    def _planes(self, frame: int) -> list[np.ndarray]:
        return [values[frame if len(values) > 1 else 0] for values in (self.east, self.north)]

    def _within(self, frame: int, points: np.ndarray) -> np.ndarray:
        """The places in coordinates that run smoothly over the grid: its own, or unit vectors if it is curved."""
        east, north = self._planes(frame)
        if not self._is_curved:
            return np.column_stack([_interpolated(east, points), _interpolated(north, points)])
        (longitudes, shares), (latitudes, _) = _corners(east, points), _corners(north, points)
        vectors = _blended(_unit_vectors(longitudes, latitudes), shares[..., None])
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def _in_space(self, frame: int, points: np.ndarray) -> np.ndarray:
        """In km from the Earth's centre."""
        vectors, (major, minor) = _unit_vectors(*self.to_lonlat(frame, points).T), self._semi_axes_km
        stretched = vectors * (major, major, minor)
        return stretched * (major, major, minor) / np.linalg.norm(stretched, axis=1, keepdims=True)

    def _solved(self, frame: int, wanted: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Where `_within` gives `wanted`, by Gauss and Newton from `points`."""
        with np.errstate(all="ignore"):
            for _ in range(30):
                miss = wanted - self._within(frame, points)
                down, across = (
                    self._within(frame, points + h) - self._within(frame, points - h) for h in np.eye(2) / 2
                )
                a, b, d = (down * down).sum(1), (down * across).sum(1), (across * across).sum(1)
                p, q = (down * miss).sum(1), (across * miss).sum(1)
                step = np.column_stack([d * p - b * q, a * q - b * p]) / (a * d - b * b)[:, None]
                points = points + step
                if not (np.abs(step) > 1e-7).any():
                    break
            found = np.linalg.norm(miss, axis=1) < 1e-3 * np.sqrt(a + d)
        return np.where(found[:, None], points, np.nan)


def wrapped_longitude(degrees: Any) -> Any:
    """From -180 up to 180."""
    return (degrees + 180) % 360 - 180


def _period(longitudes: np.ndarray) -> int:
    """Some grids repeat their first columns at the end."""
    steps = wrapped_longitude(np.diff(longitudes))
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()) or np.abs(steps).max() > 2 * np.abs(steps).min():
        return 0
    count = 360 / abs(steps.mean())
    return round(count) if abs(count - round(count)) < 0.1 and round(count) <= len(longitudes) else 0


def _unit_vectors(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def _interpolated(plane: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Bilinear, and carried on beyond the edge, since outlines reach half a pixel past the last centre."""
    return _blended(*_corners(plane, points))


def _corners(plane: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four values around each point, and how far it lies down and across from the first."""
    last = np.subtract(plane.shape, 1)
    low = np.clip(np.floor(np.nan_to_num(points)), 0, np.maximum(last - 1, 0)).astype(int)
    (top, left), (bottom, right) = low.T, np.minimum(low + 1, last).T
    return plane[[top, top, bottom, bottom], [left, right, left, right]], (points - low).T


def _blended(corners: np.ndarray, shares: np.ndarray) -> np.ndarray:
    down, across = shares
    upper, lower = corners[::2] + across * (corners[1::2] - corners[::2])
    return upper + down * (lower - upper)
