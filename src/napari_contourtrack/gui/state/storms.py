"""A storm's centre in a document, and storms and cloud systems as the widget lists them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from napari_contourtrack.gui.state.document import Document, Key, is_near
from napari_contourtrack.gui.state.series import date_labels
from napari_contourtrack.measures.clouds import area_column, cloud_lifetimes
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.shifted_frame import shifted_outline
from napari_contourtrack.model.storm import CENTRE_COLUMNS, Centre


def listed_track(track: pd.DataFrame) -> pd.DataFrame:
    """With the time and the place first, since the dock shows only four columns."""
    first = ["time" if "time" in track else "frame", *(("lat", "lon") if "lat" in track else CENTRE_COLUMNS[:2])]
    first = (
        ["track_id"] * (track["track_id"].nunique() > 1)
        + first
        + [x for x in track if x.startswith(("speed", "heading"))]
    )
    if "time" in track and (dates := date_labels((times := track["time"].drop_duplicates()).to_numpy())):
        track = track.assign(time=track["time"].map(dict(zip(times, dates, strict=True))))
    return track[[*first, *(name for name in track if name not in first)]]


def listed_systems(project: Project, table: pd.DataFrame, summary: pd.DataFrame | None) -> pd.DataFrame:
    """A row per cloud system, with what the dock has room for first. The coldest values are those of a `summary`."""
    seen, area = table.dropna(subset="centroid_row").groupby("object"), area_column(table)
    rows = pd.DataFrame.from_dict(cloud_lifetimes(project, table), orient="index").dropna()
    first = {area.replace("area", "largest"): seen[area].max()}
    if "time_s" in table:
        first = {"hours": (seen["time_s"].max() - seen["time_s"].min()) / 3600} | first
    else:
        first = {"frames": seen.size()} | first
    if summary is not None and "brightness_coldest" in summary:
        first["coldest"] = summary.set_index("object")["brightness_coldest"]
    rows = rows[["begins", "ends", *(name for name in rows if name.endswith("_time"))]]
    rows = pd.DataFrame(first).join(rows, how="inner").assign(first_frame=seen["frame"].min())
    return rows.rename_axis("object").reset_index()


def with_tracked_centre(document: Document, key: Key, outline: Outline) -> Outline:
    """So that confirming a frame keeps the centre that the user sees on it."""
    record = document.records(key[0]).get(key[1])
    centre = record and Centre.among(record.extras.columns)
    return outline.with_centre(centre.point) if centre else outline


def with_centre(document: Document, key: Key, point: np.ndarray, shape: tuple[int, int]) -> Document:
    """A keyframe with this centre. An outline that is not near it moves there; without one, the nearest drawn does."""
    frame, obj = key
    if (outline := document.outlines(frame).get(obj)) is None:
        drawn = [(abs(t - frame), each) for (t, other), each in document.keyframes.items() if other == obj and each]
        if not drawn:
            raise ContourTrackError(f"{document.title(obj)} has no outline. Draw around the storm first.")
        outline = min(drawn, key=lambda pair: pair[0])[1]
    elif is_near(outline, point):
        shapes = {key: document.shapes[key]} if key in document.shapes else None
        return document.with_keyframes({key: outline.with_centre(point)}, shapes=shapes)
    window, mask = pixels_of(outline, shape)
    middle = np.argwhere(mask).mean(axis=0) + (window.top, window.left)
    return document.with_keyframes({key: shifted_outline(outline, point - middle).with_centre(point)})
