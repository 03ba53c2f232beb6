"""Map projections, by pyproj."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from napari_contourtrack.geo.grid_mapping import crs_of

_WKT = ("crs_wkt", "spatial_ref")
_TEXTS = (*_WKT, "proj4", "proj4_params", "proj4_string", "proj4text", "epsg_code")


class Projection:
    """
    Attributes:
        in_degrees: Its coordinates are angles, as on a grid with a rotated pole.
        unit: Otherwise, the metres in one of them.
    """

    def __init__(self, wkt: str) -> None:
        from pyproj import CRS, Transformer

        crs = CRS(wkt)
        crs = crs.source_crs if crs.is_bound and crs.source_crs else crs
        base = crs.source_crs if crs.is_derived and crs.is_geographic else crs.geodetic_crs
        if base is None or base.ellipsoid is None or base.prime_meridian is None:
            raise ValueError("it is not tied to the Earth")
        self.in_degrees, self.unit = crs.is_geographic, crs.axis_info[0].unit_conversion_factor
        self.semi_axes_km = base.ellipsoid.semi_major_metre / 1e3, base.ellipsoid.semi_minor_metre / 1e3
        self._transformer = Transformer.from_crs(crs, base, always_xy=True)
        # Old surveys count in grads, or from Paris.
        self._degrees = np.degrees(base.axis_info[0].unit_conversion_factor).round(12)
        self._meridian = np.degrees(base.prime_meridian.longitude * float(base.prime_meridian.unit_conversion_factor))
        self._centre = np.nan_to_num(self._raw(np.zeros((1, 2)), "FORWARD")[0, 0] * self._degrees + self._meridian)

    def to_lonlat(self, places: np.ndarray) -> np.ndarray:
        """Longitudes run on from the projection's origin, and so across the date line."""
        degrees = self._raw(places, "FORWARD") * self._degrees + (self._meridian, 0)
        degrees[:, 0] -= 360 * np.round((degrees[:, 0] - self._centre) / 360)
        return degrees

    def from_lonlat(self, degrees: np.ndarray) -> np.ndarray:
        return self._raw((degrees - (self._meridian, 0)) / self._degrees, "INVERSE")

    def _raw(self, places: np.ndarray, direction: str) -> np.ndarray:
        # As lists: pyproj takes an array of one element for a number, of which numpy warns.
        x, y = places.T.tolist() if len(places) == 1 else places.T
        moved = np.column_stack(self._transformer.transform(x, y, direction=direction))
        return np.where(np.isfinite(moved), moved, np.nan)


@dataclass(frozen=True)
class Azimuthal:
    """Lambert's equal-area projection of a sphere, in km from a place. Longitudes run on from there."""

    longitude: float
    latitude: float
    radius_km: float
    in_degrees = False

    def to_lonlat(self, places: np.ndarray) -> np.ndarray:
        east, north = self._proj(*places.T.tolist(), inverse=True)
        return np.column_stack([np.add(east, self.longitude), north])

    def from_lonlat(self, degrees: np.ndarray) -> np.ndarray:
        return np.column_stack(self._proj(*(degrees - (self.longitude, 0)).T.tolist()))

    @property
    def _proj(self) -> Any:
        return _azimuthal(float(self.latitude), self.radius_km)


@lru_cache(maxsize=4096)
def _azimuthal(latitude: float, radius_km: float) -> Any:
    from pyproj import Proj

    return Proj(proj="laea", lat_0=latitude, R=radius_km)


@lru_cache(maxsize=16)
def projection_of(wkt: str) -> Projection:
    return Projection(wkt)


def is_mapping(attrs: Mapping[str, Any]) -> bool:
    return any(name in attrs for name in ("grid_mapping_name", *_TEXTS))


def wkt_of(attrs: Mapping[str, Any], metres: float = 1.0) -> str | None:
    """The projection that a CF grid mapping describes. None if it cannot be made out.

    Args:
        metres: In a unit of the grid's coordinates, which is also that of its false origin.
    """
    from pyproj.exceptions import ProjError

    for name in (*_WKT, "grid_mapping_name", *_TEXTS):
        try:
            wkt = crs_of(attrs, metres).to_wkt() if name == "grid_mapping_name" else _wkt(str(np.squeeze(attrs[name])))
            projection_of(wkt)
        except (ProjError, KeyError, TypeError, ValueError):
            continue
        return wkt
    return None


@lru_cache(maxsize=16)  # each file of a folder has the same
def _wkt(text: str) -> str:
    from pyproj import CRS

    return CRS.from_user_input(int(text) if text.isdecimal() else text).to_wkt()
