"""First outlines from a best track: for each storm on the map, a circle with its centre."""

from pathlib import Path

import numpy as np

from napari_contourtrack.io.best_tracks import read_best_tracks
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack

_RADIUS_KM = 200.0  # about that of a storm's central cold cloud
_LEAST_RADIUS = 3.0  # pixels
_VERTICES = 48


def read_starts(path: Path, stack: Stack, frame: int | None) -> Outlines:
    """Each storm starts on the first frame that holds its centre, or on `frame`."""
    found: dict[int, dict[int, Outline | None]] = {}
    names: dict[int, str] = {}
    for track in read_best_tracks(path, stack):
        frames = [t for t in np.flatnonzero(np.isfinite(track.places[:, 0])).tolist() if frame in (None, t)]
        circles = ((t, circle) for t in frames if (circle := _circle(stack, t, track.places[t])))
        if start := next(circles, None):
            obj = len(names) + 1
            names[obj] = track.name
            found.setdefault(start[0], {})[obj] = start[1]
    if not found:
        where = "any frame" if frame is None else f"frame {frame}"
        raise ContourTrackError(f"No storm of {path.name} lies on {where}. Give the file for this basin.")
    return Outlines(dict(sorted(found.items())), Legend().changed(names), [path])


def _circle(stack: Stack, frame: int, place: np.ndarray) -> Outline | None:
    assert stack.geo is not None
    centre = stack.geo.from_lonlat(frame, place[None])[0]
    if not ((centre >= -0.5) & (centre < np.subtract(stack.data.shape[1:3], 0.5))).all():
        return None
    here, *beside = stack.geo.to_lonlat(frame, centre + np.array([(0, 0), (1, 0), (0, 1)]))
    radii = np.fmax(_RADIUS_KM / stack.geo.distances_km(np.array([here, here]), np.array(beside)), _LEAST_RADIUS)
    turn = np.linspace(0, 2 * np.pi, _VERTICES, endpoint=False)
    return Outline.from_polygon(centre + radii * np.column_stack([np.sin(turn), np.cos(turn)])).with_centre(centre)
