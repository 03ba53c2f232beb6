"""The lines that make a frame a map: parallels, meridians, coasts and borders, in the frame's pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator
from matplotlib.ticker import MaxNLocator

from napari_contourtrack.geo import coasts
from napari_contourtrack.geo.geogrid import GeoGrid, wrapped_longitude
from napari_contourtrack.imaging.window import Window

_SAMPLES = 81  # per side
_MARGIN_DEGREES = 1.0  # so that a coast runs up to the edge


@dataclass(frozen=True, eq=False)
class Graticule:
    """Lines are (n, 2) points as (row, column).

    Attributes:
        meridians, parallels: Each with its label.
        coasts, borders: With a row of NaN between two lines. The shores of lakes are among the borders.
    """

    meridians: list[tuple[str, np.ndarray]]
    parallels: list[tuple[str, np.ndarray]]
    coasts: np.ndarray
    borders: np.ndarray

    @classmethod
    def of(cls, geo: GeoGrid, frame: int, window: Window, counts: tuple[int, int]) -> Graticule:
        """With at most so many meridians and parallels."""
        rows, columns = (
            np.linspace(low - 0.5, high - 0.5, _SAMPLES)
            for low, high in ((window.top, window.bottom), (window.left, window.right))
        )
        points = np.stack(np.meshgrid(rows, columns, indexing="ij"), axis=-1)
        east, north = np.moveaxis(geo.to_lonlat(frame, points.reshape(-1, 2)).reshape(points.shape), -1, 0)
        if not np.isfinite(east).any():
            return cls([], [], np.empty((0, 2)), np.empty((0, 2)))

        def isolines(degrees: np.ndarray, count: int, sides: str) -> list[tuple[str, np.ndarray]]:
            wanted = MaxNLocator(count, steps=[1, 2, 3, 5, 10]).tick_values(np.nanmin(degrees), np.nanmax(degrees))
            # Around a pole, longitudes jump.
            jumps = np.max([np.abs(np.gradient(degrees, axis=k)) for k in (0, 1)], axis=0) > 45
            lines = contour_generator(columns, rows, np.ma.masked_where(jumps, degrees)).lines
            return [(label(level, sides), np.asarray(line)[:, ::-1]) for level in wanted for line in lines(level)]

        def shores(kind: str) -> np.ndarray:
            low, high = (np.array([extreme(east), extreme(north)]) for extreme in (np.nanmin, np.nanmax))
            margin = _MARGIN_DEGREES * (high[0] - low[0] < 350)
            places = coasts.lines_within(kind, low[0] - margin, high[0] + margin, low[1] - margin, high[1] + margin)
            known = np.isfinite(places[:, 0])
            places[known] = geo.from_lonlat(frame, places[known])
            return broken_at_jumps(places, window)

        meridians, parallels = isolines(east, counts[0], "EW"), isolines(north, counts[1], "NS")
        inland = shores(coasts.BORDERS), np.full((1, 2), np.nan), shores(coasts.LAKES)
        return cls(meridians, parallels, shores(coasts.COASTS), np.vstack(inland))


def broken_at_jumps(line: np.ndarray, window: Window) -> np.ndarray:
    """On a grid that goes round the globe, a line leaves at one edge and comes in at the other."""
    jumps = (np.abs(np.diff(line, axis=0)) > 0.8 * np.array(window.shape)).any(axis=1)
    return np.insert(line, np.flatnonzero(jumps) + 1, np.nan, axis=0)


def label(degrees: float, sides: str) -> str:
    degrees = round(wrapped_longitude(degrees), 6)
    return f"{abs(degrees):g}°{sides[int(degrees < 0)] if abs(degrees) not in (0, 180) else ''}"
