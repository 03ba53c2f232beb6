"""The table's columns that follow from storms' centres: where on the ground, how fast, and which way."""

import numpy as np
import pandas as pd

from napari_contourtrack.geo.geogrid import wrapped_longitude
from napari_contourtrack.measures.movement import Clock
from napari_contourtrack.measures.ruler import Ruler
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.storm import CENTRE_COLUMNS

_RIM = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


def centre_columns(rows: pd.DataFrame, stack: Stack, ruler: Ruler | None) -> pd.DataFrame:
    """`rows` has every object on every frame. Without centres, there are no columns."""
    if CENTRE_COLUMNS[0] not in rows:
        return pd.DataFrame()
    frames, centres = rows["frame"].to_numpy(), rows[list(CENTRE_COLUMNS)].to_numpy()
    places, columns = centres[:, :2], {}
    if ruler:
        places, errors = np.full((len(rows), 3 if stack.geo is None else 2), np.nan), np.full(len(rows), np.nan)
        for k in np.flatnonzero(np.isfinite(centres[:, 0])):
            around = ruler.places(frames[k], centres[k, :2] + np.vstack([(0, 0), _RIM]))
            places[k], errors[k] = around[0], centres[k, 2] * ruler.distances(around[[0] * 4], around[1:]).mean()
        columns = {f"centre_{name}": places[:, k] for k, name in enumerate(ruler.coordinates)}
        columns[f"centre_error_{ruler.unit}"] = errors

    # From the frame before to the frame after; at either end of a track, from or to the frame itself.
    objects, own = rows["object"].nunique(), np.arange(len(rows))
    known = np.pad(np.isfinite(places[:, 0]), objects)
    before, after = (
        np.where(known[own + objects + way] & known[own + objects], own + way, own) for way in (-objects, objects)
    )
    unit = ruler.unit if ruler else "px"
    clock = Clock.of(stack.times, stack.data.shape[0], unit)
    times = clock.times[frames]
    before, after = np.where(times[after] < times[before], (after, before), (before, after))
    way = centres[after, :2] - centres[before, :2]
    moved = ruler.distances(places[before], places[after]) if ruler else np.hypot(*way.T)
    elapsed = times[after] - times[before]
    heading = np.arctan2(way[:, 1], -way[:, 0]) if stack.geo is None else _bearing(places[before], places[after])
    columns[f"centre_speed_{unit}_per_{clock.unit}"] = moved / np.where(elapsed > 0, elapsed, np.nan)
    columns["centre_heading_deg"] = np.where(moved > 0, np.degrees(heading) % 360, np.nan)
    return pd.DataFrame(columns)


def _bearing(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    """Clockwise from north, half-way between two places that are near each other."""
    east = wrapped_longitude(there[:, 0] - here[:, 0]) * np.cos(np.radians(here[:, 1] + there[:, 1]) / 2)
    return np.arctan2(east, there[:, 1] - here[:, 1])
