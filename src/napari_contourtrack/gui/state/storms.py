"""A storm's centre in a document."""

from __future__ import annotations

import numpy as np

from napari_contourtrack.gui.state.document import Document, Key, is_near
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.shifted_frame import shifted_outline
from napari_contourtrack.model.storm import Centre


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
            raise ContourTrackError(f"{document.legend.title(obj)} has no outline. Draw around the storm first.")
        outline = min(drawn, key=lambda pair: pair[0])[1]
    elif is_near(outline, point):
        shapes = {key: document.shapes[key]} if key in document.shapes else None
        return document.with_keyframes({key: outline.with_centre(point)}, shapes=shapes)
    window, mask = pixels_of(outline, shape)
    middle = np.argwhere(mask).mean(axis=0) + (window.top, window.left)
    return document.with_keyframes({key: shifted_outline(outline, point - middle).with_centre(point)})
