"""What a stack's axes are, and where its voxels lie."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from itertools import product
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.model.timeline import Timeline

Item = TypeVar("Item")

# DICOM and ITK count towards the patient's left and back, NIfTI towards the right and front. Its own inverse.
LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


class Kind(StrEnum):
    TIME = "time"
    SPACE = "space"
    CHANNEL = "channel"
    UNKNOWN = "unknown"


@dataclass(frozen=True, eq=False)
class NiftiForms:
    """A NIfTI header's two matrices, which may disagree. Programs differ in which they trust, so exports keep both.

    Each is held as the 4×4 matrix that leads to it from `Geometry.affine`, and so stays right when axes are moved.

    Attributes:
        qform: Its steps are `pixdim`, also where its code is 0.
        itk: To where ITK, and so 3D Slicer and ITK-SNAP, put the scan, in mm.
    """

    sform_code: int
    sform: np.ndarray
    qform_code: int
    qform: np.ndarray
    itk: np.ndarray

    @classmethod
    def from_saved(cls, tree: Mapping[str, Any]) -> NiftiForms:
        sform, qform, itk = (np.reshape(tree[name], (4, 4)).astype(float) for name in ("sform", "qform", "itk"))
        return cls(int(tree["sform_code"]), sform, int(tree["qform_code"]), qform, itk)

    def saved(self) -> dict[str, Any]:
        return asdict(self)

    def rigid(self) -> NiftiForms:
        """Without a form that has other steps than the scan, for where steps or origin are no longer the header's."""
        sform, qform = (
            form if np.allclose(form[:3, :3].T @ form[:3, :3], np.eye(3), atol=1e-3) else np.eye(4)
            for form in (self.sform, self.qform)
        )
        return replace(self, sform=sform, qform=qform)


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
        nifti_forms: Of a scan from a NIfTI file.
        timeline: Of volumes through time. The frames are then the slices of each time in turn, and all else
            here describes one volume.
    """

    names: tuple[str, str, str] = ("frame", "row", "column")
    kinds: tuple[Kind, Kind, Kind] = (Kind.UNKNOWN, Kind.SPACE, Kind.SPACE)
    positions: tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None] = (None, None, None)
    affine: np.ndarray | None = None
    nifti_code: int = 1
    geo: GeoGrid | None = None
    order: tuple[int, int, int] = (0, 1, 2)
    nifti_forms: NiftiForms | None = None
    timeline: Timeline | None = None

    @property
    def itk_affine(self) -> np.ndarray | None:
        """`affine` as ITK has it, which is where labels that were drawn in 3D Slicer lie."""
        return self.affine if self.nifti_forms is None else self.nifti_forms.itk @ self.affine

    def shares_a_matrix(self, other: Geometry) -> bool:
        """Whether some program would give the two scans one affine, as one that copied it from the other does."""
        pairs = product(self._matrices(), other._matrices())
        return any(np.allclose(ours, theirs, 1e-5, 1e-4) for ours, theirs in pairs)

    def _matrices(self) -> list[np.ndarray]:
        if self.affine is None or (forms := self.nifti_forms) is None:
            return [] if self.affine is None else [self.affine]
        stated = [form for code, form in ((forms.sform_code, forms.sform), (forms.qform_code, forms.qform)) if code]
        return [self.affine, *(form @ self.affine for form in (forms.itk, *stated))]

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
                even[..., axis] += np.interp(even[..., axis], np.arange(len(positions)), _leads(positions))
        return even @ self.affine[:3, :3].T + self.affine[:3, 3]

    def to_indices(self, places: ArrayLike) -> np.ndarray:
        """The inverse of `to_world`, for three axes of space."""
        assert self.affine is not None
        indices = (np.asarray(places, np.float64) - self.affine[:3, 3]) @ np.linalg.inv(self.affine[:3, :3]).T
        for axis, positions in enumerate(self.positions):
            if positions is not None and len(positions) > 1:
                leads = _leads(positions)
                indices[..., axis] -= np.interp(indices[..., axis], np.arange(len(leads)) + leads, leads)
        return indices


def _leads(positions: np.ndarray) -> np.ndarray:
    """By how many mean steps each slice is ahead of where even ones would lie."""
    counted = np.arange(len(positions))
    return np.asarray((positions - positions[0]) / (positions[-1] - positions[0]) * counted[-1] - counted)


def permuted(items: Sequence[Item], order: Sequence[int]) -> tuple[Item, Item, Item]:
    return items[order[0]], items[order[1]], items[order[2]]
