"""Where a stack's voxels lie, in one unit of length, whatever its source says of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES, PIXEL, SECONDS, in_seconds, plain_unit
from napari_contourtrack.model.geometry import Geometry, Kind
from napari_contourtrack.model.stack import Stack

UNNAMED = "unit"  # of a spacing that was given without one


@dataclass(frozen=True, eq=False)
class Placement:
    """
    Attributes:
        geometry: It always has an affine. For a stack that is no scan, x, y and z run along its source's
            columns, rows and frames.
        unit: Of that affine; None if no length is known.
        known: For frames, rows and columns, whether a step along it is a known length.
    """

    geometry: Geometry
    unit: str | None
    known: tuple[bool, ...]

    @property
    def affine(self) -> np.ndarray:
        assert self.geometry.affine is not None
        return self.geometry.affine

    @property
    def pixel_sides(self) -> np.ndarray:
        """The length of a step along rows, and along columns."""
        return np.asarray(np.linalg.norm(self.affine[:3, 1:3], axis=0))

    def widths(self, axis: int) -> np.ndarray | None:
        """Of uneven slices, how far each reaches, half-way to its neighbours, in mean steps. None if they are even."""
        positions = self.geometry.positions[axis]
        if positions is None or len(positions) < 3 or not self.known[axis] or positions[0] == positions[-1]:
            return None
        widths = np.abs(np.gradient(positions) * (len(positions) - 1) / (positions[-1] - positions[0]))
        return None if np.allclose(widths, 1, atol=1e-4) else widths


def kinds_of(stack: Stack) -> tuple[Kind, ...]:
    kinds = stack.geometry.kinds
    return kinds if stack.times is None else (Kind.TIME, *kinds[1:])


def units_of(stack: Stack) -> tuple[str, ...]:
    return (PIXEL,) * 3 if stack.spacing is None else tuple(map(plain_unit, stack.units or (UNNAMED,) * 3))


def placement_of(stack: Stack) -> Placement:
    geometry, kinds, units = stack.geometry, kinds_of(stack), units_of(stack)
    lengths = [kinds[k] is not Kind.TIME and units[k] not in (PIXEL, DEGREE, *SECONDS) for k in range(3)]
    # The source's rows set the unit, as they do for a scan's affine.
    unit = next((units[k] for k in map(geometry.order.index, (1, 2, 0)) if lengths[k]), None)
    scales = [_factor(units[k], unit) if lengths[k] and unit else None for k in range(3)]
    affine = geometry.affine
    if affine is None:
        affine = np.diag([0.0, 0.0, 0.0, 1.0])
        for axis, scale in enumerate(scales):
            placed = scale or (units[axis] in (DEGREE, PIXEL) and kinds[axis] is not Kind.TIME)
            step, start = _step_and_start(stack, axis) if placed else (1.0, 0.0)
            affine[2 - geometry.order[axis], [axis, 3]] = step * (scale or 1), start * (scale or 1)
    known = tuple(scale is not None for scale in scales)
    return Placement(replace(geometry, affine=affine, kinds=(kinds[0], kinds[1], kinds[2])), unit, known)


def _factor(unit: str, wanted: str) -> float | None:
    if unit == wanted:
        return 1.0
    return METRES[unit] / METRES[wanted] if unit in METRES and wanted in METRES else None


def _step_and_start(stack: Stack, axis: int) -> tuple[float, float]:
    step, positions = stack.spacing[axis] if stack.spacing else 1.0, stack.geometry.positions[axis]
    if positions is None or not np.isfinite(positions).all():
        return step, 0.0
    return (-step if positions[-1] < positions[0] else step), float(positions[0])


def mean_interval(stack: Stack) -> float | None:
    """The seconds from one frame to the next, or in a series from one volume to the next, if they are known."""
    times = stack.geometry.timeline.times if stack.geometry.timeline else stack.times
    if times is None or len(times) < 2:
        return None
    return abs(float(in_seconds(times)[-1])) / (len(times) - 1)
