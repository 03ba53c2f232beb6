"""GeoJSON, in longitude and latitude or in pixels. In pixels, (0, 0) is the frame's corner, as in QuPath."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines.shapes import Shape, placed
from napari_contourtrack.io.outlines.text import read_text
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack


def read_shapes(path: Path, stack: Stack, frame: int | None) -> Iterator[Shape]:
    document = json.loads(read_text(path))
    if isinstance(document, list):
        document = {"type": "FeatureCollection", "features": document}
    if not isinstance(document, dict) or "type" not in document:
        raise ContourTrackError(f"{path.name} is JSON but not GeoJSON. Give a FeatureCollection of polygons.")
    features = document["features"] if document["type"] == "FeatureCollection" else [document]
    features = [each if each["type"] == "Feature" else {"geometry": each} for each in features]
    drawn = [_rings(each["geometry"], f"In {path.name}, feature {k}") for k, each in enumerate(features)]
    in_degrees = _in_degrees(path, document, stack, [ring for rings, _ in drawn for ring in rings or ()])
    for number, (feature, (rings, closed)) in enumerate(zip(features, drawn, strict=True)):
        where = f"In {path.name}, feature {number}"
        properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
        on, obj = _frame(feature["geometry"], properties, stack, where), _whole(properties, "object", where)
        if rings is None and obj is None:
            continue
        if rings and in_degrees:
            rings = _on_grid(rings, stack, placed(frame, stack.data.shape[0], where) if on is None else on, where)
        elif rings:
            rings = [ring[:, ::-1] - 0.5 for ring in rings]
        yield Shape(f"feature {number}", rings, closed, on, obj)


def _rings(geometry: Any, where: str) -> tuple[list[np.ndarray] | None, bool]:
    """The (x, y) vertices, and whether they are closed."""
    if geometry is None:
        return None, True
    kind, coordinates = geometry["type"], geometry.get("coordinates")
    if kind not in ("Polygon", "MultiPolygon", "LineString", "MultiLineString"):
        raise ContourTrackError(f"{where} is a {str(kind)[:30]!r}, not a polygon or a line. Remove it.")
    if kind == "MultiPolygon":
        coordinates = [ring for polygon in coordinates for ring in polygon]
    rings = [coordinates] if kind == "LineString" else coordinates
    return [np.array([(x, y) for x, y, *_ in ring], np.float64).reshape(-1, 2) for ring in rings], "Polygon" in kind


def _in_degrees(path: Path, document: Mapping[str, Any], stack: Stack, rings: list[np.ndarray]) -> bool:
    units, crs = document.get("coordinate_units"), json.dumps(document.get("crs") or "CRS84")
    if units not in (None, "pixel", "degree"):
        raise ContourTrackError(f'{path.name} has unknown coordinate_units. Write "pixel" or "degree".')
    if units != "pixel" and not any(name in crs for name in ("CRS84", "4326")):
        raise ContourTrackError(f"{path.name} is in a projected coordinate system. Export it as WGS 84 (EPSG:4326).")
    if stack.geo is None and (units == "degree" or (units is None and document.get("crs"))):
        raise ContourTrackError(f"{path.name} is in longitude and latitude, which the stack lacks. Give it in pixels.")
    if units is not None:
        return units == "degree"
    return stack.geo is not None and all((np.abs(ring) <= (360, 90)).all() for ring in rings)


def _on_grid(rings: list[np.ndarray], stack: Stack, frame: int, where: str) -> list[np.ndarray]:
    assert stack.geo is not None
    count, *size = stack.data.shape[:3]
    rings = [stack.geo.from_lonlat(min(max(frame, 0), count - 1), ring) for ring in rings]
    points = np.concatenate(rings)
    if not ((points > -1) & (points < size)).all(axis=1).any():
        raise ContourTrackError(
            f"{where} lies outside the stack's longitudes and latitudes. "
            'If it is in pixels, add "coordinate_units": "pixel" to the collection.'
        )
    return rings


def _frame(geometry: Any, properties: Mapping[str, Any], stack: Stack, where: str) -> int | None:
    if properties.get("frame") is not None:
        return _whole(properties, "frame", where)
    if geometry and "plane" in geometry:  # QuPath's
        name = stack.geometry.names[0]
        plane = {axis: _whole(geometry["plane"], axis, where) or 0 for axis in "zt"}
        return plane.get(name, max(plane.values()))
    if isinstance(properties.get("time"), str) and stack.times is not None and stack.times.dtype.kind == "M":
        import pandas as pd

        time = pd.to_datetime(properties["time"], utc=True, format="ISO8601").tz_localize(None).to_datetime64()
        gaps = np.abs(stack.times - time)
        if not gaps.min() <= np.timedelta64(1, "s"):
            raise ContourTrackError(f"{where} has a time at which the stack has no frame. Give it a `frame` property.")
        return int(gaps.argmin())
    return None


def _whole(properties: Mapping[str, Any], name: str, where: str) -> int | None:
    """GIS programs turn whole numbers into reals or text."""
    value = properties.get(name)
    if value is None:
        return None
    try:
        if not isinstance(value, bool) and float(value).is_integer():
            return int(float(value))
    except (TypeError, ValueError):
        pass
    raise ContourTrackError(f"{where} has {str(value)[:30]!r} as its {name}. Write a whole number there.")
