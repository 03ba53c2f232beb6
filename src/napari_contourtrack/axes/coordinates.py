"""Axes from labelled coordinates, as NetCDF's CF conventions and xarray have them."""

from __future__ import annotations

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES, PIXEL, Axis, plain_unit, stack_of
from napari_contourtrack.axes.times import Times, times_in
from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.geo.grid_mapping import height_of
from napari_contourtrack.geo.projection import is_mapping, projection_of, wkt_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

_KINDS = {
    **dict.fromkeys(["t", "time", "times", "valid_time"], Kind.TIME),
    **dict.fromkeys(["x", "y", "z", "depth", "height", "slice", "lat", "latitude", "lon", "longitude"], Kind.SPACE),
    **dict.fromkeys(["c", "channel", "channels", "band", "bands", "rgb"], Kind.CHANNEL),
}
_MAP_AXES = {
    "east": {
        "x",
        "xc",
        "easting",
        "rlon",
        "projection_x_coordinate",
        "projection_x_angular_coordinate",
        "grid_longitude",
    },
    "north": {
        "y",
        "yc",
        "northing",
        "rlat",
        "projection_y_coordinate",
        "projection_y_angular_coordinate",
        "grid_latitude",
    },
}
_FOOT = re.compile(r"(us[_ ]?)?(survey[_ ])?f(oo|ee)?t(_us)?", re.IGNORECASE)
_FEET = 0.3048, 1200 / 3937  # in metres: the international one, and that of surveys in the United States
_RADIANS = {"rad": 1.0, "radian": 1.0, "microradian": 1e-6, "urad": 1e-6, "µrad": 1e-6, DEGREE: np.pi / 180}


@dataclass(frozen=True, eq=False)
class Coordinate:
    """`crs` is the projection, if this is one of its two coordinates."""

    name: str
    dims: tuple[str, ...]
    values: np.ndarray
    attrs: Mapping[str, Any]
    crs: str | None = None

    @cached_property
    def times(self) -> Times | None:
        return times_in(self.values, self.attrs)

    @property
    def bearing(self) -> str | None:
        """Whether it holds "longitude" or "latitude"."""
        unit, names = str(self.attrs.get("units", "")).lower(), (self.name.lower(), self.attrs.get("standard_name"))
        if str(names[1]).startswith("grid_"):  # about a rotated pole
            return None
        for bearing, towards in (("longitude", "e(ast)?"), ("latitude", "n(orth)?")):
            named = (bearing in names or bearing[:3] in names) and (not unit or unit.startswith("deg"))
            if self.values.dtype.kind in "fiu" and (named or re.fullmatch(f"degrees?_?{towards}", unit)):
                return bearing
        return None


def stack_from_xarray(array: Any, channel_axis: int | None = None) -> Stack:
    """A DataArray as a stack, with its coordinates, times and units. It stays lazy if it was."""
    if channel_axis is not None:
        array = array.transpose(..., array.dims[channel_axis])
    dims = [str(dim) for dim in array.dims[: None if channel_axis is None else -1]]
    if len(dims) != 3:
        raise ContourTrackError(
            f"A stack has three axes beside its channels, but this array has {', '.join(dims) or 'none'}. "
            "Choose frames, rows and columns with `isel`, or name the `channel_axis`."
        )
    # xarray has no public way to say that it is still on disk, where `data` would read it all.
    if array.chunks is None and not getattr(array.variable, "_in_memory", False):
        array = array.chunk({array.dims[0]: 1})
    coordinates = [
        Coordinate(str(name), tuple(map(str, coordinate.dims)), coordinate.values, _attrs_of(coordinate))
        for name, coordinate in array.coords.items()
    ]
    axes, places = axes_and_places(dims, coordinates, array.encoding | array.attrs)
    return replace(stack_of(array.data, axes, geo=geo_of(dims, places)), value_unit=value_unit_of(array.attrs))


def value_unit_of(attrs: Mapping[str, Any]) -> str | None:
    unit = attrs.get("units")
    return unit.strip() or None if isinstance(unit, str) else None


def _attrs_of(coordinate: Any) -> Mapping[str, Any]:
    """satpy keeps the projection as a coordinate whose one value is pyproj's CRS."""
    value = coordinate.values.item() if coordinate.dtype == object and not coordinate.ndim else None
    return {"crs_wkt": value.to_wkt()} if value is not None and hasattr(value, "to_wkt") else coordinate.attrs


def axes_and_places(
    dims: Sequence[str], coordinates: Sequence[Coordinate], attrs: Mapping[str, Any]
) -> tuple[list[Axis], tuple[Coordinate, ...]]:
    """The axes of a variable with these attributes; and its coordinates to the east and the north, if it is a map."""
    named = str(attrs.get("coordinates", "")).split()
    # A file may hold several grids. The variable's own come last, and so count.
    ranked = sorted(coordinates, key=lambda c: (c.name in named, c.name in dims))
    places = _lonlat(dims, ranked)
    if places and mapping_names(attrs):
        meridian = np.ravel(_mapping_of(places[0], ranked, attrs).get("longitude_of_prime_meridian", 0))[0]
        places = (replace(places[0], values=places[0].values + float(meridian)), places[1]) if meridian else places
    if not places:
        places, in_metres = _projected(dims, ranked, attrs)
        coordinates = [*in_metres, *coordinates]
    return [axis_of(dim, coordinates) for dim in dims], places


def axis_of(dim: str, coordinates: Sequence[Coordinate]) -> Axis:
    """What the name of a dimension, and the coordinate along it if there is one, say of it."""
    kind = _KINDS.get(dim.lower(), Kind.UNKNOWN)
    along = [c for c in coordinates if c.dims == (dim,) and (c.name == dim or c.bearing or c.times)]
    if not along:
        return Axis(dim, kind)
    coordinate = min(along, key=lambda c: c.name != dim)
    if times := coordinate.times:
        return Axis(dim, Kind.TIME, positions=times.values, epoch=times.epoch)
    if kind is Kind.TIME or coordinate.values.dtype.kind not in "fiu":
        return Axis(dim, kind)
    if coordinate.bearing:
        return Axis(dim, Kind.SPACE, unit=DEGREE, positions=_degrees(coordinate))
    unit = plain_unit(str(coordinate.attrs.get("units", "")))
    return Axis(dim, Kind.SPACE if unit in METRES else kind, unit=unit, positions=coordinate.values.astype(np.float64))


def geo_of(dims: Sequence[str], places: Sequence[Coordinate]) -> GeoGrid | None:
    """The grid of frames, rows and columns with these names, if the places span the last two."""
    spanned = {dim for place in places for dim in place.dims}
    if not {*dims[-2:]} <= spanned <= {*dims} or not all({*place.dims} & {*dims[-2:]} for place in places):
        return None

    def spread(place: Coordinate) -> np.ndarray:
        values = place.values if place.crs else _degrees(place)
        values = values.transpose(np.argsort([dims.index(dim) for dim in place.dims]))
        return values[tuple(slice(None) if dim in place.dims else None for dim in dims)]

    east, north = places
    return GeoGrid(spread(east), spread(north), east.crs)


def mapping_names(attrs: Mapping[str, Any]) -> list[str]:
    """The variables that may describe a variable's projection. The long form reads "crs: x y"."""
    return str(attrs.get("grid_mapping", "")).replace(":", " ").split()


def _lonlat(dims: Sequence[str], coordinates: Sequence[Coordinate]) -> tuple[Coordinate, ...]:
    """One that runs through time alone is the track of a storm or a satellite."""
    spatial = {dim for dim in dims if axis_of(dim, coordinates).kind is not Kind.TIME}
    found = {c.bearing: c for c in coordinates if c.bearing and {*c.dims} <= {*dims} and {*c.dims} & spatial}
    return (found["longitude"], found["latitude"]) if len(found) == 2 else ()


def _projected(
    dims: Sequence[str], coordinates: Sequence[Coordinate], attrs: Mapping[str, Any]
) -> tuple[tuple[Coordinate, ...], list[Coordinate]]:
    """The two coordinates in the projection's own unit; and in metres, if they were a satellite's scan angles."""
    east, north = (_map_axis(names, dims, coordinates) for names in _MAP_AXES.values())
    if east is None or north is None:
        return (), []
    mapping = _mapping_of(east, coordinates, attrs)
    unit, other = (plain_unit(str(c.attrs.get("units", ""))) for c in (east, north))
    unit, other = (DEGREE if each.startswith(DEGREE) else each for each in (unit, other))
    if unit == other == PIXEL and height_of(mapping) > 0 and np.abs(east.values).max() < 1:
        unit = other = "rad"  # the unit that CF has for a satellite's angles
    metres = _metres_in(unit, mapping)
    crs = wkt_of(mapping, 1.0 if np.isnan(metres) else metres) if is_mapping(mapping) else None
    projection = projection_of(crs) if crs else None
    # Coordinates without a unit are taken to be in the projection's own.
    if (
        not projection
        or unit != other
        or not (unit == PIXEL or (unit == DEGREE if projection.in_degrees else metres > 0))
    ):
        if is_mapping(mapping) or mapping_names(attrs) or "projection" in str(east.attrs.get("standard_name")):
            warn_of_projection()
        return (), []
    factor = 1.0 if projection.in_degrees or unit == PIXEL else metres / projection.unit
    if _FOOT.fullmatch(unit) and np.isclose(factor, 1):  # the projection knows which foot
        factor = 1.0
    places = tuple(replace(c, values=c.values.astype(np.float64) * factor, attrs={}, crs=crs) for c in (east, north))
    if projection.in_degrees or unit in METRES:
        return places, []
    return places, [replace(c, values=c.values * projection.unit, attrs={"units": "m"}) for c in places]


def _mapping_of(east: Coordinate, coordinates: Sequence[Coordinate], attrs: Mapping[str, Any]) -> Mapping[str, Any]:
    """The long form of `grid_mapping` may name several, as in "wgs84: lat lon national: x y"."""
    listed = re.findall(r"(\S+):((?:\s+[^\s:]+(?!\S))*)", str(attrs.get("grid_mapping", "")))
    wanted = [name for name, own in listed if east.name in own.split()] or mapping_names(attrs)
    mappings = [c for c in coordinates if not c.dims and is_mapping(c.attrs)]
    mappings = [c for name in wanted for c in mappings if c.name == name] or mappings
    return mappings[0].attrs if mappings else attrs


def _metres_in(unit: str, mapping: Mapping[str, Any]) -> float:
    """On the map, in one unit of a coordinate. A geostationary satellite's are angles. NaN if unknown."""
    if _FOOT.fullmatch(unit):
        return _FEET["us" in unit.lower() or "survey" in unit.lower()]
    return METRES.get(unit) or _RADIANS.get(unit.lower().removesuffix("s"), np.nan) * height_of(mapping)


def warn_of_projection() -> None:
    warnings.warn(
        "The stack lies on a map projection that it does not describe in a known way. Lengths and areas are those on "
        "the map, which can be far from those on the ground. Save it with an EPSG code or WKT.",
        stacklevel=2,
    )


def _map_axis(names: set[str], dims: Sequence[str], coordinates: Sequence[Coordinate]) -> Coordinate | None:
    for c in reversed(coordinates):
        called = {c.name.lower(), str(c.attrs.get("standard_name")), str(c.attrs.get("axis")).lower()}
        if len(c.dims) == 1 and c.dims[0] in dims and c.values.dtype.kind in "fiu" and called & names:
            return c
    return None


def _degrees(coordinate: Coordinate) -> np.ndarray:
    degrees = coordinate.values.astype(np.float64)
    limit = 90.001 if coordinate.bearing == "latitude" else 720
    degrees[~(np.abs(degrees) <= limit)] = np.nan  # how undeclared fill values look
    known = degrees[np.isfinite(degrees)]
    if coordinate.bearing == "latitude" or not len(known):
        return degrees
    if degrees.ndim == 1 and len(known) == len(degrees):
        return np.unwrap(degrees, period=360)
    if any((np.abs(np.diff(degrees, axis=axis)) > 180).any() for axis in range(degrees.ndim)):
        middle = np.angle(np.exp(1j * np.radians(known)).mean(), deg=True)
        return degrees - 360 * np.round((degrees - middle) / 360)
    return degrees
