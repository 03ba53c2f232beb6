"""A storm's track as meteorologists list it: a row per time, with its cloud's measures and a best track beside it."""

from __future__ import annotations

import math
import warnings

import numpy as np
import pandas as pd

from napari_contourtrack.geo.geogrid import wrapped_longitude
from napari_contourtrack.io.best_tracks import read_best_tracks
from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.measures.centre_table import centre_columns
from napari_contourtrack.measures.clouds import area_column, cloud_measures
from napari_contourtrack.measures.ruler import ruler_of
from napari_contourtrack.measures.table import table
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import CENTRE_COLUMNS, TrackOptions

_SAME_STORM_KM = 500.0  # a best track that never comes nearer is another storm's
_NAMES = {"object": "track_id", "centre_longitude_deg": "lon", "centre_latitude_deg": "lat"}
_PLACE = ("object", "name", "frame", "time", "time_s", "centre_longitude_deg", "centre_latitude_deg", "status")


def storm_track(
    project: Project, options: TrackOptions, clouds: bool = True, rows: pd.DataFrame | None = None
) -> pd.DataFrame:
    """docs/storms.md lists the columns. Without `clouds`, no pixel is read. `rows` is the table, if at hand."""
    rows = table(project) if rows is None else rows
    if CENTRE_COLUMNS[0] not in rows and not (project.traits.weather and not project.stack.geometry.timeline):
        raise ContourTrackError("This result has no storm centres. Track it with ", Option("preset", "cyclone"), ".")
    if CENTRE_COLUMNS[0] not in rows:
        rows = _with_centroids(rows, project)
    rows = rows.dropna(subset=CENTRE_COLUMNS[0]).sort_values(["object", "frame"], ignore_index=True)
    area = area_column(rows)
    centres = [name for name in rows if name.startswith("centre_") and name not in _PLACE]
    track = rows[[*(name for name in _PLACE if name in rows), *centres, area]].rename(columns=_NAMES)
    track = track.rename(columns={name: name.removeprefix("centre_") for name in centres if name not in CENTRE_COLUMNS})
    track = track.drop(columns="time_s") if "time" in track else track
    if "lon" in track:
        track["lon"] = wrapped_longitude(track["lon"])
    if options.best_track is not None:
        track = track.join(_beside_best(track, project, options.best_track))
    if clouds and isinstance(project.stack.data, MissingPixels):
        lacking = "The track lacks its temperatures, since the stack is missing. Load the project with "
        warnings.warn(Message(lacking, Option("stack"), "."), stacklevel=3)
    elif clouds:
        track = track.join(cloud_measures(project, track[["frame", "track_id"]], track[area], options.colder_than))
    return track.assign(confidence=rows["confidence"])


def _with_centroids(rows: pd.DataFrame, project: Project) -> pd.DataFrame:
    """A cloud system has no centre of circulation, so its centroid stands for it, with no error."""
    rows = rows.assign(centre_row=rows["centroid_row"], centre_column=rows["centroid_column"], centre_error=math.nan)
    rows = rows.join(centre_columns(rows, project.stack, ruler_of(project.stack)))
    return rows.drop(columns=[name for name in rows if name.startswith("centre_error")])


def _beside_best(track: pd.DataFrame, project: Project, path: AnyPath) -> pd.DataFrame:
    """Each object is compared with the storm that is nearest when it is drawn, or else at any time."""
    best, geo, parts = read_best_tracks(as_path(path), project.stack), project.stack.geo, []
    assert geo is not None
    for obj, own in track.groupby("track_id"):
        places = [each.places[own["frame"]] for each in best]
        apart = np.array([geo.distances_km(own[["lon", "lat"]].to_numpy(), there) for there in places])
        drawn = (own["status"] == "drawn").to_numpy()
        nearest = [
            np.nan_to_num(apart[:, when], nan=np.inf).min(axis=1, initial=np.inf) for when in (drawn, slice(None))
        ]
        near = next((each for each in nearest if each.min() < _SAME_STORM_KM), None)
        if near is None:
            raise ContourTrackError(
                f"No storm of {as_path(path).name} comes within {_SAME_STORM_KM:.0f} km of object {obj}. "
                "Give the file for this basin."
            )
        k = near.argmin()
        columns = {"name": best[k].name, "lon": places[k][:, 0], "lat": places[k][:, 1], "distance_km": apart[k]}
        parts.append(pd.DataFrame(columns, own.index).add_prefix("best_"))
    beside = pd.concat(parts)
    return beside.assign(best_lon=wrapped_longitude(beside["best_lon"]))
