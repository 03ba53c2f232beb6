"""The grid of a picture on which a few places are known."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.geo.geogrid import EARTH_RADIUS_KM, GeoGrid

_SPHERE = f"+R={EARTH_RADIUS_KM * 1000} +type=crs"
_GEOSTATIONARY = "+proj=geos +h=35786000 +lon_0={:.4f} +ellps=GRS80 +type=crs"
_POLAR = "+proj=stere +lat_0={pole} +lon_0={{:.4f}} " + _SPHERE
_PER_PARAMETER = 4.0  # square pixels of misfit that one more free number must take away
_FAR = 1e6  # pixels: the miss of a place that a projection cannot show


@dataclass(frozen=True, eq=False)
class Fit:
    """A projection with its axes along the picture's: (row, column) = `scale` * (y, x) + `shift`.

    Attributes:
        crs: None where x and y are longitude and latitude.
        misses: Of each known point, in pixels.
        parameters: How many numbers were fitted.
    """

    crs: str | None
    scale: np.ndarray
    shift: np.ndarray
    misses: np.ndarray
    parameters: int

    def grid(self, shape: tuple[int, int]) -> GeoGrid:
        from pyproj import CRS

        north, east = ((np.arange(side) - self.shift[k]) / self.scale[k] for k, side in enumerate(shape))
        return GeoGrid(east[None, None], north[None, :, None], self.crs and CRS(self.crs).to_wkt())


def best_fit(pixels: np.ndarray, places: np.ndarray, crs: str | None = None) -> Fit:
    """For (n, 2) pixels as (row, column) that lie at (longitude, latitude), in `crs` or else a usual projection."""
    places = np.column_stack([places[0, 0] + (places[:, 0] - places[0, 0] + 180) % 360 - 180, places[:, 1]])
    if crs:
        return _fit(pixels, places, crs, square=False)
    return min(_usual_fits(pixels, places), key=lambda fit: fit.misses @ fit.misses + _PER_PARAMETER * fit.parameters)


def _usual_fits(pixels: np.ndarray, places: np.ndarray) -> Iterator[Fit]:
    east, north = places.mean(axis=0)
    yield _fit(pixels, places, None, square=True)
    yield _fit(pixels, places, None, square=False)
    yield _fit(pixels, places, f"+proj=merc +lon_0={east:.0f} {_SPHERE}", square=True)
    for crs, reach in (_GEOSTATIONARY, 80), (_POLAR.format(pole=90 if north > 0 else -90), 90):
        yield _with_best_meridian(lambda lon, crs=crs: _fit(pixels, places, crs.format(lon), True, 1), east, reach)  # type: ignore[misc]


def _with_best_meridian(fit_at: Callable[[float], Fit], middle: float, reach: float) -> Fit:
    from scipy.optimize import minimize_scalar

    def misfit(meridian: float) -> float:
        return float(np.square(fit_at(meridian).misses).sum())

    tried, step = np.linspace(middle - reach, middle + reach, 19, retstep=True)
    rough = min(tried, key=misfit)
    return fit_at(minimize_scalar(misfit, bounds=(rough - step, rough + step), options={"xatol": 1e-3}).x)


def _fit(pixels: np.ndarray, places: np.ndarray, crs: str | None, square: bool, searched: int = 0) -> Fit:
    from pyproj import Proj

    on_map = np.column_stack(Proj(crs)(*places.T))[:, ::-1] if crs else places[:, ::-1]
    parameters = 4 - square + searched
    if not np.isfinite(on_map).all() or not np.ptp(on_map, axis=0).all():
        return Fit(crs, np.ones(2), np.zeros(2), np.full(len(pixels), _FAR), parameters)
    spread, moved = on_map - on_map.mean(axis=0), pixels - pixels.mean(axis=0)
    together, own = (spread * moved).sum(axis=0), np.square(spread).sum(axis=0)
    scale = np.sign(together) * np.abs(together).sum() / own.sum() if square else together / own
    shift = pixels.mean(axis=0) - scale * on_map.mean(axis=0)
    return Fit(crs, scale, shift, np.hypot(*(scale * spread - moved).T), parameters)
