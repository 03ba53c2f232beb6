"""The grid mappings of the CF conventions (appendix F), as projections.

pyproj's own `from_cf` fills in what a mapping leaves out with values that CF does not mean, and says nothing of it.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

_LATITUDE, _PARALLEL, _HEIGHT = "latitude_of_projection_origin", "standard_parallel", "perspective_point_height"
_ORIGIN, _MERIDIAN = "longitude_of_projection_origin", "longitude_of_central_meridian"
_SCALES = "scale_factor_at_projection_origin", "scale_factor_at_central_meridian"
_ROTATED = "grid_north_pole_latitude", "grid_north_pole_longitude", "north_pole_grid_longitude"
_NAMES = "horizontal_datum_name", "reference_ellipsoid_name", "geographic_crs_name"
# PROJ's name, and CF's name for the central longitude. Programs mix those names up, so the others count too.
_PROJECTIONS = {
    "albers_conical_equal_area": ("aea", _MERIDIAN),
    "azimuthal_equidistant": ("aeqd", _ORIGIN),
    "geostationary": ("geos", _ORIGIN),
    "lambert_azimuthal_equal_area": ("laea", _ORIGIN),
    "lambert_conformal_conic": ("lcc", _MERIDIAN),
    "lambert_cylindrical_equal_area": ("cea", _MERIDIAN),
    "mercator": ("merc", _ORIGIN),
    "oblique_mercator": ("omerc", _ORIGIN),
    "orthographic": ("ortho", _ORIGIN),
    "polar_stereographic": ("stere", "straight_vertical_longitude_from_pole"),
    "sinusoidal": ("sinu", _ORIGIN),
    "stereographic": ("stere", _ORIGIN),
    "transverse_mercator": ("tmerc", _MERIDIAN),
    "vertical_perspective": ("nsper", _ORIGIN),
}
_LARGEST_IN_KM = 1e5  # some converters from GRIB give the Earth's size in km, against the conventions


def crs_of(attrs: Mapping[str, Any], metres: float) -> Any:
    """Raises KeyError, ValueError or pyproj's error if the attributes describe no projection.

    Args:
        metres: In a unit of the grid's coordinates, which is also that of its false origin.
    """
    from pyproj.crs import CRS, DerivedGeographicCRS, ProjectedCRS
    from pyproj.crs.coordinate_operation import PoleRotationNetCDFCFConversion

    mapping, name = _Mapping(attrs), str(attrs["grid_mapping_name"]).strip().lower()
    earth = _earth(tuple(_figure(mapping).items()))
    if name == "latitude_longitude":
        return earth
    if name == "rotated_latitude_longitude":
        pole = mapping.needed(_ROTATED[0]), mapping.needed(_ROTATED[1]), mapping.number(_ROTATED[2]) or 0.0
        return DerivedGeographicCRS(earth, PoleRotationNetCDFCFConversion(*pole))
    projection, longitude = _PROJECTIONS[name]
    parameters = {
        "proj": projection,
        "lonc" if projection == "omerc" else "lon_0": mapping.or_assumed(0.0, longitude, _ORIGIN, _MERIDIAN),
        "x_0": (mapping.number("false_easting") or 0) * metres,
        "y_0": (mapping.number("false_northing") or 0) * metres,
        **_own_parameters(name, mapping, earth.ellipsoid),
    }
    # The figure is the earth's own. With a sphere here, PROJ would choose methods that CF has no names for.
    return ProjectedCRS(CRS.from_dict(parameters | {"ellps": "WGS84"}).coordinate_operation, geodetic_crs=earth)


def height_of(attrs: Mapping[str, Any]) -> float:
    """Of a geostationary satellite, in metres. NaN for any other mapping."""
    is_geostationary = str(attrs.get("grid_mapping_name", "geostationary")).strip().lower() == "geostationary"
    height = _Mapping(attrs).number(_HEIGHT)
    return _in_metres(height) if height and is_geostationary else math.nan


class _Mapping:
    def __init__(self, attrs: Mapping[str, Any]) -> None:
        self.attrs = attrs

    def numbers(self, *names: str) -> list[float]:
        """Of the first name that has any. Some programs write them as text."""
        for name in names:
            value = self.attrs.get(name, ())
            parts = value.replace(",", " ").split() if isinstance(value, str) else np.ravel(value)
            if len(parts):
                return [float(part) for part in parts]
        return []

    def number(self, *names: str) -> float | None:
        return next(iter(self.numbers(*names)), None)

    def needed(self, *names: str) -> float:
        number = self.number(*names)
        if number is None:
            raise KeyError(names[0])
        return number

    def or_assumed(self, assumed: float, *names: str) -> float:
        number = self.number(*names)
        if number is None:
            warnings.warn(
                f"The map's projection lacks its {names[0]}, which was taken to be {assumed:g}. If that is wrong, so "
                "are the places. Add it to the file's grid mapping.",
                stacklevel=2,
            )
        return assumed if number is None else number


def _own_parameters(name: str, mapping: _Mapping, ellipsoid: Any) -> dict[str, Any]:
    parallel, scale = mapping.number(_PARALLEL), mapping.number(*_SCALES)
    if name in ("albers_conical_equal_area", "lambert_conformal_conic"):
        return _cone(mapping, may_touch=name == "lambert_conformal_conic")
    if name == "polar_stereographic":
        pole = math.copysign(90, mapping.needed(_LATITUDE, _PARALLEL))
        if parallel is None:
            return {"lat_0": pole, "k_0": mapping.or_assumed(1.0, *_SCALES)}
        return {"lat_0": pole, "lat_ts": math.copysign(parallel, pole)}
    if name == "mercator" and scale and not parallel:
        return {"k_0": scale}
    if name == "lambert_cylindrical_equal_area" and scale and not parallel:
        eccentricity2 = 1 - (ellipsoid.semi_minor_metre / ellipsoid.semi_major_metre) ** 2
        return {"lat_ts": math.degrees(math.asin(math.sqrt((1 - scale**2) / (1 - scale**2 * eccentricity2))))}
    if name in ("mercator", "lambert_cylindrical_equal_area"):
        return {"lat_ts": mapping.or_assumed(0.0, _PARALLEL)}
    if name == "geostationary":
        return _geostationary(mapping)
    if name == "sinusoidal":
        return {}
    parameters = {"lat_0": mapping.or_assumed(0.0, _LATITUDE)}
    if name in ("stereographic", "transverse_mercator", "oblique_mercator"):
        parameters["k_0"] = mapping.or_assumed(1.0, *_SCALES[:: -1 if name == "transverse_mercator" else 1])
    if name == "vertical_perspective":
        parameters["h"] = mapping.needed(_HEIGHT)
    if name == "oblique_mercator":
        parameters["alpha"] = parameters["gamma"] = mapping.needed("azimuth_of_central_line")
        if parameters["alpha"]:
            warnings.warn(
                "CF does not say how an oblique Mercator grid is turned, and programs differ. It was taken to have "
                "north up at its origin. If it follows the central line instead, add crs_wkt to the grid mapping.",
                stacklevel=2,
            )
    return parameters


def _cone(mapping: _Mapping, may_touch: bool) -> dict[str, Any]:
    """With one parallel the cone touches the Earth there. GDAL then gives it as the origin, with a scale."""
    parallels, origin = mapping.numbers(_PARALLEL), mapping.number(_LATITUDE)
    if may_touch and len(parallels) < 2 and (not parallels or origin in (None, parallels[0])):
        parallel = mapping.needed(_PARALLEL, _LATITUDE)
        return {"lat_0": parallel, "lat_1": parallel, "k_0": mapping.number(*_SCALES) or 1.0}
    return {"lat_1": mapping.needed(_PARALLEL), "lat_2": parallels[-1], "lat_0": mapping.or_assumed(0.0, _LATITUDE)}


def _geostationary(mapping: _Mapping) -> dict[str, Any]:
    if mapping.number(_LATITUDE):
        raise ValueError("PROJ's satellite stands over the equator")
    sweep = str(mapping.attrs.get("sweep_angle_axis", "")).strip().lower()
    sweep = sweep or {"x": "y", "y": "x"}[str(mapping.attrs["fixed_angle_axis"]).strip().lower()]
    return {"h": _in_metres(mapping.needed(_HEIGHT)), "sweep": sweep}


def _figure(mapping: _Mapping) -> dict[str, Any]:
    """The attributes that describe the Earth, so that they leave no doubt. Numbers count before names."""
    figure: dict[str, Any] = {name: str(mapping.attrs[name]) for name in _NAMES if name in mapping.attrs}
    major, minor = mapping.number("semi_major_axis"), mapping.number("semi_minor_axis")
    inverse, radius = mapping.number("inverse_flattening"), mapping.number("earth_radius")
    is_named = any(name.lower() not in ("unknown", "undefined", "sphere", "") for name in figure.values())
    if major and minor:
        figure = {"semi_major_axis": _in_metres(major), "semi_minor_axis": _in_metres(minor)}
    elif major and inverse and math.isfinite(inverse):
        figure = {"semi_major_axis": _in_metres(major), "inverse_flattening": max(inverse, 1 / inverse)}
    elif radius or (major and (inverse is not None or not is_named)):
        figure = {"earth_radius": _in_metres(radius or major or 0)}
    if meridian := mapping.number("longitude_of_prime_meridian"):
        figure["longitude_of_prime_meridian"] = meridian
    elif str(mapping.attrs.get("prime_meridian_name", "Greenwich")).lower() != "greenwich":
        figure["prime_meridian_name"] = str(mapping.attrs["prime_meridian_name"])
    return figure


def _in_metres(length: float) -> float:
    return length * 1e3 if length < _LARGEST_IN_KM else length


@lru_cache(maxsize=16)  # each file of a folder has the same, and finding a datum takes a good part of a second
def _earth(figure: tuple[tuple[str, Any], ...]) -> Any:
    from pyproj import CRS

    return CRS.from_cf({"grid_mapping_name": "latitude_longitude", **dict(figure)})
