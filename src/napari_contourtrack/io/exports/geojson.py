"""GeoJSON: a feature per frame and object, with its row of the table. In degrees where the frames are maps."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.io.outlines.hyperstack import plane_of
from napari_contourtrack.measures.table import table
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status


def write(project: Project, what: str, draft: Path, name: str) -> None:
    units = "pixel" if project.stack.geo is None else "degree"
    with draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection","coordinate_units":"{units}","features":[')
        for number, feature in enumerate(_features(project)):
            file.write(("," if number else "") + "\n" + json.dumps(feature, separators=(",", ":"), allow_nan=False))
        file.write("\n]}\n")


def _features(project: Project) -> Iterator[dict[str, Any]]:
    """An absent object has no geometry. One that is lost or untracked has no feature, since nothing is known."""
    rows = table(project)
    rows = rows[~rows["status"].isin([Status.LOST.value, Status.UNTRACKED.value])]
    for properties in json.loads(rows.to_json(orient="records", date_format="iso")):
        frame, obj = properties["frame"], properties["object"]
        record = project.records[frame].get(obj)  # a cell has none before its birth
        outline = record and record.outline
        geometry = outline and _geometry(outline, frame, project.stack.geo)
        properties |= {"name": project.legend.title(obj), "color": project.legend.rgb(obj)}
        if geometry and project.stack.geo is None:
            geometry["plane"] = {"c": -1, "z": 0, "t": 0} | plane_of(project.stack, frame)
            properties |= _for_qupath(project.legend, obj)
        yield {"type": "Feature", "properties": properties, "geometry": geometry}


def _for_qupath(legend: Legend, obj: int) -> dict[str, Any]:
    named = {"classification": {"name": legend.names[obj], "color": legend.rgb(obj)}} if obj in legend.names else {}
    return {"objectType": "annotation"} | named


def _geometry(outline: Outline, frame: int, geo: GeoGrid | None) -> dict[str, Any] | None:
    # One turn for the whole outline, so that one across the date line stays in one piece.
    turn = 0.0
    if geo is not None and len(places := _on_earth(geo, frame, outline.rings[0])):
        turn = 360 * np.round(places[:, 0].mean() / 360)

    def placed(ring: np.ndarray) -> np.ndarray:
        if geo is None:
            return (ring[:, ::-1] + 0.5).round(6)  # from a pixel's corner, as in QuPath
        return (_on_earth(geo, frame, ring) - (turn, 0)).round(9)

    if not outline.closed:
        line = placed(outline.rings[0])
        return {"type": "LineString", "coordinates": line.tolist()} if len(line) > 1 else None
    parts = [[placed(ring) for ring in part] for part in outline.parts]
    polygons = [
        [_wound(ring, anticlockwise=not k) for k, ring in enumerate(part) if len(ring) > 2]
        for part in parts
        if len(part[0]) > 2
    ]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons} if polygons else None


def _on_earth(geo: GeoGrid, frame: int, ring: np.ndarray) -> np.ndarray:
    places = geo.to_lonlat(frame, ring)
    return places[np.isfinite(places).all(axis=1)]


def is_anticlockwise(ring: np.ndarray) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x @ np.roll(y, -1) > y @ np.roll(x, -1))


def _wound(ring: np.ndarray, anticlockwise: bool) -> list[list[float]]:
    """Closed, and wound as RFC 7946 asks: outer rings anticlockwise and holes clockwise."""
    ring = ring if is_anticlockwise(ring) == anticlockwise else ring[::-1]
    closed: list[list[float]] = np.vstack([ring, ring[:1]]).tolist()
    return closed
