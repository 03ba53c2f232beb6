"""Where a GeoTIFF lies on the Earth."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_contourtrack.axes.axis import DEGREE, Axis
from napari_contourtrack.axes.coordinates import Coordinate, warn_of_projection
from napari_contourtrack.geo.projection import projection_of, wkt_of
from napari_contourtrack.model.geometry import Kind

_GEOGRAPHIC, _PIXEL_IS_POINT, _USER_DEFINED, _WGS_84 = 2, 2, 32767, 4326
_MOST_TURNED_PIXELS = 2**25  # a grid that is turned needs both coordinates of every pixel
_METRES = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937, 9036: 1000.0}
# GeoTIFF's coordinate transformations and their parameters, by PROJ's names.
_METHODS = {1: "tmerc", 7: "merc", 8: "lcc", 9: "lcc", 10: "laea", 11: "aea", 12: "aeqd", 13: "eqdc", 14: "stere"}
_METHODS |= {15: "stere", 16: "sterea", 17: "eqc", 18: "cass", 19: "gnom", 20: "mill", 21: "ortho", 22: "poly"}
_METHODS |= {23: "robin", 24: "sinu", 25: "vandg", 28: "cea"}
_ONE_PARALLEL_LAMBERT, _POLAR = 9, 15
_PARAMETERS = {
    "lat_0": ("NatOriginLat", "FalseOriginLat", "CenterLat"),
    "lon_0": ("StraightVertPoleLong", "NatOriginLong", "FalseOriginLong", "CenterLong"),
    "lat_1": ("StdParallel1",),
    "lat_2": ("StdParallel2",),
    "k_0": ("ScaleAtNatOrigin", "ScaleAtCenter"),
    "x_0": ("FalseEasting", "FalseOriginEasting"),
    "y_0": ("FalseNorthing", "FalseOriginNorthing"),
}


def placed(
    tiff: Any, axes: tuple[Axis, ...], shape: tuple[int, ...]
) -> tuple[tuple[Axis, ...], tuple[Coordinate, ...]]:
    """The axes on the map, and its two coordinates. A TIFF that is no map keeps its axes."""
    keys = tiff.geotiff_metadata or _tags(tiff.pages.first)
    size = {axis.name: count for axis, count in zip(axes, shape, strict=True)}
    if (matrix := _matrix(keys)) is None or not {"x", "y"} <= size.keys():
        return axes, ()
    crs, unit, metres = _map_of(Path(tiff.filehandle.path), keys)
    centre = 0 if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT else 0.5
    columns, rows = np.arange(size["x"]) + centre, np.arange(size["y"]) + centre
    pair: list[tuple[tuple[str, ...], np.ndarray]]
    if not (matrix[0, 1] or matrix[1, 0]):
        pair = [(("x",), matrix[0, 0] * columns + matrix[0, 2]), (("y",), matrix[1, 1] * rows + matrix[1, 2])]
        on_map = {name: Axis(name, Kind.SPACE, None, unit, along * metres) for (name,), along in pair}
    else:
        steps = np.linalg.norm(matrix[:, :2], axis=0) * metres
        on_map = {name: Axis(name, Kind.SPACE, step, unit) for name, step in zip("xy", steps, strict=True)}
        fits = size["x"] * size["y"] <= _MOST_TURNED_PIXELS
        pair = [(("y", "x"), a * columns + b * rows[:, None] + c) for a, b, c in matrix if fits]
    if not pair or (crs is None and unit != DEGREE):
        warn_of_projection()
        pair = []
    names = ("east", "north") if crs else ("longitude", "latitude")
    places = tuple(Coordinate(name, dims, along, {}, crs) for name, (dims, along) in zip(names, pair, strict=False))
    return tuple(axis if math.isnan(metres) else on_map.get(axis.name, axis) for axis in axes), places


def _tags(page: Any) -> dict[str, Any]:
    """The place alone, of a file without keys."""
    names = ("ModelTransformation", "ModelPixelScale", "ModelTiepoint")
    return {name: value for name in names if (value := page.tags.valueof(f"{name}Tag")) is not None}


def _map_of(path: Path, keys: Mapping[str, Any]) -> tuple[str | None, str, float]:
    """The projection, unless plain degrees need none; the axes' unit; and how many of those a unit of the map is."""
    crs, is_geographic = _beside(path), keys.get("GTModelTypeGeoKey") == _GEOGRAPHIC
    if crs is None and is_geographic:
        code = int(keys.get("GeographicTypeGeoKey", _WGS_84))
        crs = None if code in (_WGS_84, _USER_DEFINED) else wkt_of({"epsg_code": f"EPSG:{code}"})
        if crs is None:
            return None, DEGREE, 1.0
    if (crs := crs or _crs(keys)) is None:
        return None, "m", _METRES.get(keys.get("ProjLinearUnitsGeoKey", 0), np.nan)
    if not (projection := projection_of(crs)).in_degrees:
        return crs, "m", projection.unit
    # Old surveys count in grads or from Paris, and weather models from a rotated pole.
    somewhere = np.array([[10.0, 40.0]])
    is_plain = np.allclose(projection.to_lonlat(somewhere), somewhere)
    return None if is_plain else crs, DEGREE, round(math.degrees(projection.unit), 9)


def _beside(path: Path) -> str | None:
    """GDAL writes a projection that GeoTIFF has no keys for into a file of its own."""
    with suppress(OSError, ElementTree.ParseError):
        text = ElementTree.parse(path.with_name(f"{path.name}.aux.xml")).findtext("SRS")
        return wkt_of({"crs_wkt": text}) if text else None
    return None


def _matrix(keys: Mapping[str, Any]) -> np.ndarray | None:
    """From (column, row, 1) to the map's (x, y)."""
    if "ModelTransformation" in keys:
        return np.reshape(keys["ModelTransformation"], (4, 4))[:2, [0, 1, 3]]
    if not {"ModelPixelScale", "ModelTiepoint"} <= keys.keys():
        return None
    column, row, _, east, north, _ = np.ravel(keys["ModelTiepoint"])[:6]
    width, height = keys["ModelPixelScale"][:2]
    return np.array([[width, 0, east - column * width], [0, -height, north + row * height]])


def _crs(keys: Mapping[str, Any]) -> str | None:
    if (code := int(keys.get("ProjectedCSTypeGeoKey", _USER_DEFINED))) != _USER_DEFINED:
        return wkt_of({"epsg_code": f"EPSG:{code}"})
    for citation in (str(keys.get(name, "")) for name in ("PCSCitationGeoKey", "GTCitationGeoKey")):
        if wkt := citation.partition("ESRI PE String = ")[2]:
            return wkt_of({"crs_wkt": wkt.rstrip("|")})
    if (method := int(keys.get("ProjCoordTransGeoKey", 0))) not in _METHODS:
        return None
    given = {
        name: next((keys[f"Proj{key}GeoKey"] for key in spellings if f"Proj{key}GeoKey" in keys), None)
        for name, spellings in _PARAMETERS.items()
    }
    terms = {name: value for name, value in given.items() if value is not None}
    origin, metres = terms.get("lat_0", 0), _METRES.get(keys.get("ProjLinearUnitsGeoKey", 9001), np.nan)
    if method == _POLAR:  # its "origin" is the latitude of true scale
        terms |= {"lat_ts": origin, "lat_0": math.copysign(90, origin)}
    elif method == _ONE_PARALLEL_LAMBERT:
        terms["lat_1"] = origin
    elif _METHODS[method] in ("merc", "eqc", "cea") and "lat_1" in terms:
        terms["lat_ts"] = terms.pop("lat_1")
    terms |= {name: terms[name] * metres for name in ("x_0", "y_0") if name in terms} | _ellipsoid(keys)
    listed = " ".join(f"+{name}={value}" for name, value in terms.items())
    return wkt_of({"proj4": f"+proj={_METHODS[method]} {listed} +to_meter={metres}"})


def _ellipsoid(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Where none is spelt out, the Earth's usual ones differ by too little to matter."""
    if not (major := keys.get("GeogSemiMajorAxisGeoKey")):
        return {"ellps": "WGS84"}
    flattening = keys.get("GeogInvFlatteningGeoKey")
    return (
        {"a": major, "rf": flattening} if flattening else {"a": major, "b": keys.get("GeogSemiMinorAxisGeoKey", major)}
    )
