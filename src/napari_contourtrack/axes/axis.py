"""One axis as a file describes it, and the stack that three of them make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.model.geometry import Geometry, Kind, permuted
from napari_contourtrack.model.stack import Stack

PIXEL = "pixel"  # the unit of a step whose size is unknown
DEGREE = "degree"

_SPELLINGS = {
    "nm": "nanometer nanometre",
    "µm": "um μm \\u00b5m micron micrometer micrometre",
    "mm": "millimeter millimetre",
    "cm": "centimeter centimetre",
    "m": "meter metre",
    "km": "kilometer kilometre",
    "inch": "inches in",
    "ns": "nanosecond",
    "µs": "us μs usec microsecond",
    "ms": "msec millisecond",
    "s": "sec second",
    "min": "minute",
    "h": "hr hour",
    "day": "d",
    DEGREE: "deg",
    PIXEL: "px unknown",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in (unit, *spellings.split())}
SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
METRES = {"nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "inch": 0.0254}


@dataclass(frozen=True, eq=False)
class Axis:
    """
    Attributes:
        step: The size of a step in `unit`. Where it is None, it follows from `positions`.
        positions: As in `Geometry`.
        epoch: Of times in seconds that can be set against another file's, when they count from. See `Times`.
        holds: What the file says that it runs through, such as "stage positions", if not time, space or channels.
    """

    name: str
    kind: Kind = Kind.UNKNOWN
    step: float | None = None
    unit: str | None = None
    positions: np.ndarray | None = None
    epoch: float | None = None
    holds: str | None = None

    @classmethod
    def of_time(cls, count: int, step: float | None, unit: str | None = "s", name: str = "t") -> Axis:
        """`count` even steps through time."""
        seconds = (step or 0) * SECONDS.get(plain_unit(unit), 0)
        return cls(name, Kind.TIME, positions=np.arange(count) * seconds if 0 < seconds < np.inf else None)

    @classmethod
    def of_space(cls, name: str, count: int, step: float | None, unit: str | None, start: float = 0.0) -> Axis:
        """`count` even steps, which may be negative, from `start`."""
        placed = step and np.isfinite(step + start) and (start or step < 0)
        return cls(name, Kind.SPACE, step, unit, start + step * np.arange(count) if step and placed else None)

    @property
    def spacing(self) -> tuple[float, str]:
        """The positive size of a step and its unit: 1 pixel if unknown."""
        step, unit, positions = self.step, plain_unit(self.unit), self.positions
        if self.kind is Kind.TIME and positions is not None:
            unit, positions = "s", in_seconds(positions)
        if step is None and positions is not None and len(positions) > 1:
            step = (positions[-1] - positions[0]) / (len(positions) - 1)
        return (abs(float(step)), unit) if step and np.isfinite(step) else (1.0, PIXEL)


def plain_unit(unit: str | None) -> str:
    """One spelling per unit. A unit that is not known here stays as it was written."""
    written = (unit or PIXEL).strip()
    return _UNITS.get(written.lower()) or _UNITS.get(written.lower().removesuffix("s"), written)


def in_seconds(times: np.ndarray) -> np.ndarray:
    """Seconds since the first of `Stack.times`."""
    return (times - times[0]) / (np.timedelta64(1, "s") if times.dtype.kind in "mM" else 1)


def stack_of(
    data: Any, axes: Sequence[Axis], affine: np.ndarray | None = None, nifti_code: int = 1, geo: GeoGrid | None = None
) -> Stack:
    """The stack whose frames, rows and columns are `axes`."""
    order = (0, 1, 2)
    steps, units = (permuted(values, order) for values in zip(*(axis.spacing for axis in axes), strict=True))
    geometry = Geometry(
        names=permuted([axis.name for axis in axes], order),
        kinds=permuted([axis.kind for axis in axes], order),
        positions=permuted([axis.positions for axis in axes], order),
        affine=affine,
        nifti_code=nifti_code,
        geo=geo,
    )
    times = axes[0].positions if axes[0].kind is Kind.TIME else None
    # The times say all that a step in time would.
    known = any(axis.spacing != (1, PIXEL) for axis in axes if axis.kind is not Kind.TIME)
    return Stack(data, steps if known else None, units if known else None, times, geometry)
