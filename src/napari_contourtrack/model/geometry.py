"""What a stack's axes are, and where its voxels lie."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from napari_contourtrack.model.geogrid import GeoGrid

Item = TypeVar("Item")

# DICOM and ITK count towards the patient's left and back, NIfTI towards the right and front. Its own inverse.
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


class Kind(StrEnum):
    TIME = "time"
    SPACE = "space"
    CHANNEL = "channel"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class Geometry:
    """Each triple is for frames, rows and columns. Whole indices are the centres of voxels.

    Attributes:
        names: What the source calls the axes.
        kinds: Whether each runs through time or space. Only three axes of space make a volume.
        positions: Per axis None, or where each index lies on it: in the stack's unit, or on an axis of time
            like `Stack.times`. They may descend and be uneven.
        affine: Of a scan, the 4×4 matrix from (frame, row, column, 1) to NIfTI's world, in which x grows to the
            patient's right, y to the front and z to the head, in the unit of the rows. It joins the first and
            the last of uneven slices evenly; `to_world` is exact. If the frames show one slice through time,
            their column is the step to the next slice, though every frame lies at index 0.
        nifti_code: Which world that is, as NIfTI's `sform_code`: 1 is the scanner's, 4 is MNI space.
        geo: Longitudes and latitudes. Read it as `Stack.geo`, which knows whether the frames are still maps.
        order: For each axis, which it was before any `Stack.along`.
    """

    names: tuple[str, str, str] = ("frame", "row", "column")
    kinds: tuple[Kind, Kind, Kind] = (Kind.UNKNOWN, Kind.SPACE, Kind.SPACE)
    positions: tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None] = (None, None, None)
    affine: np.ndarray | None = None
    nifti_code: int = 1
    geo: GeoGrid | None = None
    order: tuple[int, int, int] = (0, 1, 2)

    def transposed(self, order: Sequence[int]) -> Geometry:
        return replace(
            self,
            names=permuted(self.names, order),
            kinds=permuted(self.kinds, order),
            positions=permuted(self.positions, order),
            affine=None if self.affine is None else self.affine[:, [*order, 3]],
            order=permuted(self.order, order),
        )

    def to_world(self, indices: ArrayLike) -> np.ndarray:
        """Where (..., 3) indices of a scan lie, as (x, y, z), also if its slices are uneven."""
        assert self.affine is not None
        even = np.array(indices, np.float64)
        for axis, (kind, positions) in enumerate(zip(self.kinds, self.positions, strict=True)):
            if kind is Kind.TIME:
                even[..., axis] = 0
            elif positions is not None and len(positions) > 1:
                counted = np.arange(len(positions))
                lead = (positions - positions[0]) / (positions[-1] - positions[0]) * counted[-1] - counted
                even[..., axis] += np.interp(even[..., axis], counted, lead)
        return even @ self.affine[:3, :3].T + self.affine[:3, 3]


def permuted(items: Sequence[Item], order: Sequence[int]) -> tuple[Item, Item, Item]:
    return items[order[0]], items[order[1]], items[order[2]]
