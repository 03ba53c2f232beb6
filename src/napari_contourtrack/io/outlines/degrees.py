"""Shapes in longitude and latitude, laid on a stack's pixels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.outlines.shapes import rings_of
from napari_contourtrack.model.errors import ContourTrackError

_STRAIGHT = 0.25  # pixels by which an edge may miss its curve on the grid
_MOST_HALVINGS = 10
_BLOCK_PIXELS = 2**20


def on_grid(
    rings: Sequence[np.ndarray], closed: bool, geo: GeoGrid, frame: int, size: Sequence[int], where: str
) -> Sequence[np.ndarray]:
    """From (longitude, latitude) to (row, column). Empty if the shape misses the frame."""
    rings = [_unwrapped(ring) for ring in rings]
    laid = [points for ring in rings if (points := _followed(ring, closed, geo, frame)) is not None]
    if len(laid) == len(rings):
        points = np.concatenate(laid)
        return laid if ((points > -1) & (points < size)).all(axis=1).any() else []
    if not closed:
        raise ContourTrackError(f"{where} is a line that leaves the map, or crosses its edge. Cut it there.")
    return rings_of(Window.whole(tuple(size)), _pixels_within(rings, geo, frame, size))


def _unwrapped(ring: np.ndarray) -> np.ndarray:
    """An edge takes the short way over the date line, unless it goes all the way round."""
    steps = np.diff(ring[:, 0], prepend=ring[:1, 0])
    turns = np.where(np.isclose(np.abs(steps), 360), 0, np.round(steps / 360))
    return ring - np.outer(360 * np.cumsum(turns), (1, 0))


def _followed(ring: np.ndarray, closed: bool, geo: GeoGrid, frame: int) -> np.ndarray | None:
    """With more vertices where the grid bends an edge. None if it tears one: at its seam, or at the Earth's limb."""
    places = np.vstack([ring, ring[:1]]) if closed and (ring[0] != ring[-1]).any() else ring
    for _ in range(_MOST_HALVINGS):
        middles = (places[1:] + places[:-1]) / 2
        points = geo.from_lonlat(frame, places)
        misses = np.linalg.norm(geo.from_lonlat(frame, middles) - (points[1:] + points[:-1]) / 2, axis=1)
        if not np.isfinite(misses).all():
            return None
        if not (bent := np.flatnonzero(misses > _STRAIGHT)).size:
            return points
        places = np.insert(places, bent + 1, middles[bent], axis=0)
    return None


def _pixels_within(rings: Sequence[np.ndarray], geo: GeoGrid, frame: int, size: Sequence[int]) -> np.ndarray:
    from skimage.measure import points_in_poly

    rows, columns = size
    mask = np.zeros(rows * columns, bool)
    for start in range(0, len(mask), _BLOCK_PIXELS):
        pixels = np.arange(start, min(start + _BLOCK_PIXELS, len(mask)))
        places = geo.to_lonlat(frame, np.column_stack(np.divmod(pixels, columns)))
        for ring in rings:
            low, high = ring.min(axis=0), ring.max(axis=0)
            places[:, 0] = low[0] + (places[:, 0] - low[0]) % 360
            near = ((places >= low) & (places <= high)).all(axis=1)
            mask[pixels[near]] ^= points_in_poly(places[near], ring)
    return mask.reshape(rows, columns)
