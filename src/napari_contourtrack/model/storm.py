"""A storm's centre of circulation, and how a record keeps it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from os import PathLike

import numpy as np

from napari_contourtrack.model.errors import ContourTrackError, Option

CENTRE_COLUMNS = "centre_row", "centre_column", "centre_error"
_NINE_IN_TEN = math.sqrt(-2 * math.log(0.1))  # standard deviations, of a round Gaussian in the plane
_RIVALS = 3.0  # errors: centres further apart are on different clouds, or edges of the map, and nothing lies between


@dataclass(frozen=True)
class Centre:
    """In pixels. The true centre lies within `error` nine times in ten."""

    row: float
    column: float
    error: float

    @classmethod
    def of(cls, point: np.ndarray, variance: float) -> Centre:
        return cls(float(point[0]), float(point[1]), _NINE_IN_TEN * math.sqrt(variance))

    @classmethod
    def among(cls, columns: Mapping[str, float]) -> Centre | None:
        return cls(*(columns[name] for name in CENTRE_COLUMNS)) if CENTRE_COLUMNS[0] in columns else None

    @property
    def point(self) -> np.ndarray:
        return np.array([self.row, self.column])

    @property
    def variance(self) -> float:
        """Along each axis."""
        return (self.error / _NINE_IN_TEN) ** 2

    @property
    def columns(self) -> dict[str, float]:
        return dict(zip(CENTRE_COLUMNS, (self.row, self.column, self.error), strict=True))


@dataclass(frozen=True)
class TrackOptions:
    """As `Result.storm_track` takes them."""

    colder_than: float | None = None
    best_track: str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.colder_than is not None and not (
            isinstance(self.colder_than, Real) and math.isfinite(self.colder_than)
        ):
            raise ContourTrackError(
                "The value of ", Option("colder_than"), f" cannot be {self.colder_than!r}. Give a number, such as 235."
            )


def fused_columns(nearer: Mapping[str, float], farther: Mapping[str, float], share: float) -> Mapping[str, float]:
    """The columns of the pass from the nearer keyframe, with its centre moved by `share` towards the other pass's."""
    first, second = Centre.among(nearer), Centre.among(farther)
    if first is None or second is None:
        return nearer
    way = second.point - first.point
    if np.hypot(*way) > _RIVALS * (first.error + second.error):
        return nearer
    variance = first.variance + share * (second.variance - first.variance) + share * (1 - share) * (way @ way) / 2
    return {**nearer, **Centre.of(first.point + share * way, variance).columns}
