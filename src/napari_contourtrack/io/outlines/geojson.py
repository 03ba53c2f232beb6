"""GeoJSON, in longitude and latitude or in pixels. In pixels, (0, 0) is the frame's corner, as in QuPath."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.axes.placement import units_of
from napari_contourtrack.io.outlines.degrees import on_grid
from napari_contourtrack.io.outlines.hyperstack import frames_of
from napari_contourtrack.io.outlines.objects import Identity, id_in
from napari_contourtrack.io.outlines.shapes import Shape, placed, without_points
from napari_contourtrack.io.outlines.text import whole
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack

_QUPATH_KEYS = {"objecttype", "object_type", "islocked"}
_POINTS = ("Point", "MultiPoint")
_SMALLEST_DRAWING = 2  # pixels across; what is smaller was not drawn on the image


def read_shapes(path: Path, document: Any, stack: Stack, frame: int | None) -> Iterator[Shape]:
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    features = [each if each["type"] == "Feature" else {"geometry": each} for each in features]
    numbers = without_points(path, [(each["geometry"] or {}).get("type") in _POINTS for each in features])
    features, places = [features[k] for k in numbers], [f"In {path.name}, feature {k}" for k in numbers]
    geometries = [each["geometry"] for each in features]
    properties = [{key.lower(): value for key, value in (each.get("properties") or {}).items()} for each in features]
    drawn = list(map(_rings, geometries, places))
    planes = list(map(_plane, geometries, places))
    from_qupath = any(planes) or any(_QUPATH_KEYS & each.keys() for each in properties)
    if from_qupath and (any(planes) or frame is None):  # it leaves the first plane unsaid
        planes = [plane or {"z": 0, "t": 0} for plane in planes]
    rings_in_file = [ring for rings, _ in drawn for ring in rings or ()]
    in_degrees = _in_degrees(path, document, stack, rings_in_file, from_qupath)
    to_degrees = _to_degrees(path, document.get("crs")) if in_degrees else None
    own_frames = [_frame(each, stack, where) for each, where in zip(properties, places, strict=True)]
    by_plane = frames_of(
        path, stack, [plane if own is None else {} for plane, own in zip(planes, own_frames, strict=True)]
    )
    for number, on in by_plane.items():
        (rings, closed), where = drawn[number], places[number]
        on, identity = on if own_frames[number] is None else own_frames[number], _identity(properties[number], where)
        if rings is None and identity.obj is None:
            continue
        if rings and in_degrees:
            rings = [np.column_stack(to_degrees(*ring.T)) for ring in rings] if to_degrees else rings
            rings = _on_map(
                rings, closed, stack, placed(frame, stack.data.shape[0], where) if on is None else on, where
            )
        elif rings:
            rings = [ring[:, ::-1] - 0.5 for ring in rings]
        yield Shape(f"feature {numbers[number]}", rings, closed, on, identity)


def _rings(geometry: Any, where: str) -> tuple[Sequence[np.ndarray] | None, bool]:
    """The (x, y) vertices, and whether they are closed."""
    if geometry is None:
        return None, True
    kind, coordinates = geometry["type"], geometry.get("coordinates")
    if kind == "GeometryCollection":  # clipping an area leaves such a one, at times with stray lines and points
        areas = [each for each in geometry["geometries"] if each["type"] in ("Polygon", "MultiPolygon")]
        if areas:
            return [ring for area in areas for ring in _rings(area, where)[0] or ()], True
    if kind not in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        raise ContourTrackError(f"{where} is a {str(kind)[:30]!r}, not a polygon or a line. Remove it.")
    if kind == "MultiPolygon":
        coordinates = [ring for polygon in coordinates for ring in polygon]
    rings = [coordinates] if kind == "LineString" else coordinates
    return [np.array([(x, y) for x, y, *_ in ring], np.float64).reshape(-1, 2) for ring in rings], "Polygon" in kind


def _plane(geometry: Any, where: str) -> dict[str, int]:
    """QuPath's."""
    plane = geometry and geometry.get("plane")
    return {axis: whole(plane.get(axis), axis, where) or 0 for axis in "zt"} if plane else {}


def _identity(properties: Mapping[str, Any], where: str) -> Identity:
    kind = properties.get("classification") or {}
    kind = kind if isinstance(kind, dict) else {"name": kind}
    category = str(kind.get("name") or ": ".join(kind.get("names", ()))).strip()
    name, obj = str(properties.get("name") or "").strip(), whole(properties.get("object"), "object", where)
    colours = properties.get("color"), properties.get("colour"), kind.get("color"), kind.get("colorRGB")
    colour = next((each for each in colours if each is not None), None)
    if isinstance(colour, int):  # older QuPaths pack it as Java does
        colour = f"#{colour & 0xFFFFFF:06x}"
    return Identity(id_in(name) if obj is None else obj, category, None, name, colour)


def _in_degrees(path: Path, document: Any, stack: Stack, rings: Sequence[np.ndarray], from_qupath: bool) -> bool:
    units = document.get("coordinate_units")
    if units not in (None, "pixel", "degree"):
        raise ContourTrackError(f'{path.name} has unknown coordinate_units. Write "pixel" or "degree".')
    if units == "pixel" or (units is None and from_qupath and not document.get("crs")):
        return False
    declared, could_be = bool(units or document.get("crs")), all((np.abs(ring) <= (360, 90)).all() for ring in rings)
    if stack.geo is not None:
        return declared or could_be
    if declared:
        raise ContourTrackError(f"{path.name} is in longitude and latitude, which the stack lacks. Give it in pixels.")
    rings = [ring for ring in rings if len(ring)]
    if could_be and rings:
        tiny = max(np.ptp(ring, axis=0).max() for ring in rings) < _SMALLEST_DRAWING
        if tiny or units_of(stack)[1] in ("m", "km"):
            warnings.warn(
                f"{path.name} may be in longitude and latitude, which the stack lacks, and was read as pixels. "
                'If it is in pixels, add "coordinate_units": "pixel" to the collection.',
                stacklevel=6,
            )
    return False


def _to_degrees(path: Path, crs: Any) -> Any:
    """Before RFC 7946, a file could name any coordinate system, and QGIS still does. None if it is in degrees."""
    if not crs or any(name in str(crs) for name in ("CRS84", "4326")):
        return None
    import pyproj

    try:
        return pyproj.Transformer.from_crs(crs["properties"]["name"], "EPSG:4326", always_xy=True).transform
    except (pyproj.exceptions.ProjError, LookupError, TypeError):
        raise ContourTrackError(
            f"{path.name} is in an unknown coordinate system. Export it as WGS 84 (EPSG:4326)."
        ) from None


def _on_map(rings: Sequence[np.ndarray], closed: bool, stack: Stack, frame: int, where: str) -> Sequence[np.ndarray]:
    assert stack.geo is not None
    count, *size = stack.data.shape[:3]
    if not (rings := on_grid(rings, closed, stack.geo, min(max(frame, 0), count - 1), size, where)):
        raise ContourTrackError(
            f"{where} lies outside the stack's longitudes and latitudes. "
            'If it is in pixels, add "coordinate_units": "pixel" to the collection.'
        )
    return rings


def _frame(properties: Mapping[str, Any], stack: Stack, where: str) -> int | None:
    if properties.get("frame") is not None:
        return whole(properties["frame"], "frame", where)
    if isinstance(properties.get("time"), str) and stack.times is not None and stack.times.dtype.kind == "M":
        import pandas as pd

        time = pd.to_datetime(properties["time"], utc=True, format="ISO8601").tz_localize(None).to_datetime64()
        gaps = np.abs(stack.times - time)
        if not gaps.min() <= np.timedelta64(1, "s"):
            raise ContourTrackError(f"{where} has a time at which the stack has no frame. Give it a `frame` property.")
        return int(gaps.argmin())
    return None
