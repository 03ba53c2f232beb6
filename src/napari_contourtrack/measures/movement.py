"""What an object does through time: how long it lasts, how far it goes, and how it grows."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.axes.axis import SECONDS, in_seconds

Distances = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Clock:
    """When each frame was taken. `unit` is "s", "h" or "frame"."""

    times: np.ndarray
    unit: str

    @classmethod
    def of(cls, times: np.ndarray | None, count: int, length_unit: str) -> Clock:
        if times is None:
            return cls(np.arange(count, dtype=float), "frame")
        unit = time_unit(length_unit)
        return cls(in_seconds(times) / SECONDS[unit], unit)

    def column(self, measure: str) -> str:
        return f"{measure}_{'frames' if self.unit == 'frame' else self.unit}"


def time_unit(length_unit: str) -> str:
    """That of speeds: kilometres go with hours."""
    return "h" if length_unit == "km" else "s"


def travel(clock: Clock, frames: np.ndarray, places: np.ndarray, distances: Distances, unit: str) -> dict[str, float]:
    """`places` are the centroids on `frames`. A gap is bridged by a straight line."""
    times, steps = clock.times[frames], distances(places[:-1], places[1:])
    duration, path, net = abs(times[-1] - times[0]), steps.sum(), distances(places[:1], places[-1:])[0]
    elapsed = np.abs(np.diff(times))
    speeds = steps[elapsed > 0] / elapsed[elapsed > 0]
    return {
        clock.column("duration"): duration,
        f"path_{unit}": path,
        f"displacement_{unit}": net,
        "straightness": net / path if path else math.nan,
        f"speed_mean_{unit}_per_{clock.unit}": path / duration if duration else math.nan,
        f"speed_max_{unit}_per_{clock.unit}": speeds.max() if speeds.size else math.nan,
    }


def growth(clock: Clock, frames: np.ndarray, sizes: np.ndarray, measure: str, unit: str) -> dict[str, float]:
    """The rate is the slope of the straight line that fits the sizes best."""
    times = clock.times[frames]
    first, last = sizes[times.argmin()], sizes[times.argmax()]
    levels = {"first": first, "last": last, "mean": sizes.mean(), "min": sizes.min(), "max": sizes.max()}
    return {f"{measure}_{name}_{unit}": value for name, value in levels.items()} | {
        "growth_percent": 100 * (last / first - 1) if first else math.nan,
        f"growth_{unit}_per_{clock.unit}": np.polyfit(times, sizes, 1)[0] if np.ptp(times) else math.nan,
    }


def straight(here: np.ndarray, there: np.ndarray) -> np.ndarray:
    return np.linalg.norm(there - here, axis=1)
