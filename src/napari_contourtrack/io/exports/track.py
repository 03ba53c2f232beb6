"""A storm's track as CSV that huracanpy reads, as CF trajectory NetCDF, as GeoJSON, or as a map."""

import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.io.exports import netcdf
from napari_contourtrack.io.storm_track import storm_track
from napari_contourtrack.io.text import cell
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import TrackOptions

_DESCRIBED = {
    "error_km": ("radius that holds the true centre nine times in ten", "km"),
    "speed_km_per_h": ("speed of the centre", "km h-1"),
    "heading_deg": ("direction of travel, clockwise from north", "degree"),
    "area_km2": ("area of the cloud shield", "km2"),
    "cold_area_km2": ("area of the shield that is colder than colder_than", "km2"),
    "brightness_coldest": ("coldest value of the shield, in the units of the images", None),
    "brightness_mean": ("mean value of the shield, in the units of the images", None),
    "best_distance_km": ("distance from the best track", "km"),
}


def write(project: Project, what: str, draft: Path, name: str, options: TrackOptions) -> None:
    if not name.endswith(".csv") and project.stack.geo is None:
        raise ContourTrackError("The stack has no latitudes and longitudes. Export the track as CSV, in pixels.")
    track = storm_track(project, options, clouds=not name.endswith(".png"))
    if name.endswith(".csv"):
        texts = {column: track[column].map(cell) for column in ("name", "best_name") if column in track}
        track.assign(**texts).to_csv(draft, index=False, lineterminator="\n", compression=None)
        return
    track = track.dropna(subset=["lon", "lat"])  # beyond the Earth's limb
    if name.endswith(".nc"):
        _write_trajectories(track, project, draft)
    elif name.endswith(".geojson"):
        collection = {"type": "FeatureCollection", "features": list(_features(track, project))}
        draft.write_text(json.dumps(collection, allow_nan=False) + "\n", "utf-8")
    else:
        from napari_contourtrack.io.exports.track_map import draw_map

        draw_map(track, project, draft)


def _write_trajectories(track: pd.DataFrame, project: Project, draft: Path) -> None:
    """As a contiguous ragged array: CF's appendix H.4.3."""
    if (times := project.stack.times) is None:
        raise ContourTrackError("A CF trajectory needs times, and the stack has none. Export the track as CSV.")
    counts = track.groupby("track_id").size()
    with netcdf.created(draft, featureType="trajectory") as file:
        file.dimensions = {"trajectory": len(counts), "obs": len(track)}
        netcdf.add(file, "track_id", ("trajectory",), counts.index.to_numpy(), cf_role="trajectory_id")
        netcdf.add(file, "rowSize", ("trajectory",), counts.to_numpy(np.int32), sample_dimension="obs")
        netcdf.add(file, "name", ("trajectory",), np.array([project.legend.title(obj) for obj in counts.index], object))
        netcdf.add_times(file, "time", "obs", times[track["frame"].to_numpy()])
        netcdf.add(file, "lon", ("obs",), track["lon"].to_numpy(), **netcdf.LONGITUDE)
        netcdf.add(file, "lat", ("obs",), track["lat"].to_numpy(), **netcdf.LATITUDE)
        for column in track.select_dtypes("number").columns.difference(
            ["track_id", "time_s", "lon", "lat"], sort=False
        ):
            title, units = _DESCRIBED.get(column, (column.replace("_", " "), None))
            about = {"long_name": title, "coordinates": "time lat lon"} | ({"units": units} if units else {})
            netcdf.add(file, column, ("obs",), track[column].to_numpy(), **about)


def _features(track: pd.DataFrame, project: Project) -> Iterator[dict[str, Any]]:
    """For each storm its line, and a point per time."""
    for obj, own in track.groupby("track_id"):
        title = {"track_id": int(obj), "name": project.legend.title(obj)}
        if lines := _cut_at_date_line(own[["lon", "lat"]].to_numpy()):
            kind, coordinates = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
            yield {"type": "Feature", "properties": title, "geometry": {"type": kind, "coordinates": coordinates}}
        for row in json.loads(own.to_json(orient="records", date_format="iso")):
            point = {"type": "Point", "coordinates": [row["lon"], row["lat"]]}
            yield {"type": "Feature", "properties": row | title, "geometry": point}


def _cut_at_date_line(places: np.ndarray) -> list[list[list[float]]]:
    """As RFC 7946 asks, so that no map draws the line the long way round."""
    lines = [[places[0].tolist()]]
    for (lon, lat), (next_lon, next_lat) in pairwise(places.tolist()):
        if abs(next_lon - lon) > 180:
            edge = 180.0 if lon > 0 else -180.0
            crossing = lat + (next_lat - lat) * (edge - lon) / (next_lon + 2 * edge - lon)
            lines[-1].append([edge, crossing])
            lines.append([[-edge, crossing]])
        lines[-1].append([next_lon, next_lat])
    return [line for line in lines if len(line) > 1]
