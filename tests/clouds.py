"""Cold cloud whose births, merges and splits are known, in files as a satellite's archive has them."""

import numpy as np
import xarray as xr

from tests.discs import disc

SHAPE, DEGREES = (40, 80), 0.1
TIMES = np.datetime64("2006-09-11T00", "ns") + np.arange(8) * np.timedelta64(1, "h")
EVENTS = [(2, "merge", 1, 1), (2, "merge", 2, 1), (4, "split", 1, 1), (4, "split", 1, 3)]


def kelvin():
    """Two systems merge on frame 2, split on frame 4, and are gone on frame 6. Another is born on frame 7."""
    frames = np.full((8, *SHAPE), 290, np.float32) + np.arange(SHAPE[1], dtype=np.float32) / 10
    for frame, gap in enumerate([20, 17, 11, 11, 17, 20]):
        frames[frame][disc(SHAPE, 20, 20, 8)] = 220 - frame
        frames[frame][disc(SHAPE, 20, 20 + gap, 5)] = 225
    frames[7][disc(SHAPE, 15, 60, 6)] = 200
    frames[:, 35, 70] = 210  # too small
    return frames


def on_map(values, unit="K"):
    coords = {"time": TIMES, "lat": 4 + DEGREES * np.arange(SHAPE[0]), "lon": -4 + DEGREES * np.arange(SHAPE[1])}
    return xr.DataArray(values, coords, tuple(coords), "tb", {"units": unit})


def write_hours(folder, hours):
    folder.mkdir(exist_ok=True)
    for hour in hours:
        on_map(kelvin())[hour : hour + 1].to_netcdf(folder / f"ir_{hour:02}.nc", engine="scipy")
    return folder


def events_of(result):
    return list(result.events.itertuples(index=False, name=None))
