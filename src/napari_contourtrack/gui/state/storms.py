"""A storm's centre in a document, and its track as the widget lists it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from napari_contourtrack.gui.state.document import Document, Key, is_near
from napari_contourtrack.gui.state.series import date_labels
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, pixels_of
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
