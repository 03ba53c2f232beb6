"""A run of frames, and what is known of its place in the world."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Geometry, Kind, permuted


@dataclass(frozen=True)
class Instance:
    """Where a plane of DICOM is stored: its file and, if that holds several, which frame, counted from 0."""

    path: Path
    frame: int | None = None


@dataclass(frozen=True)
class Source:
    """Where a stack came from: `open_stack(path, **options)` opens it again.

    Attributes:
        path: An absolute file, folder or glob.
        options: JSON values. They hold no absolute path, so they stay right when the data moves.
        files: Every file or Zarr folder that opening it read. Empty until it is opened, as in a saved project.
        instances: Of DICOM, one for each frame of the stack as it was opened. Otherwise empty.
        further_frames: How many it holds beyond those of the stack, as when a folder has grown since it was tracked.
    """

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    instances: tuple[Instance, ...] = field(default=(), compare=False, repr=False)
    further_frames: int = field(default=0, compare=False, repr=False)


@dataclass(frozen=True, eq=False)
class Stack:
    """Frames first and channels, if there are any, last.

    Attributes:
        data: (frames, rows, columns) or (frames, rows, columns, channels). Lazy when it comes from a file.
        spacing: The size of a step along frames, rows and columns, or None if unknown. Uneven steps
            are given by their mean. Where only some are known, the others are 1 "pixel".
        units: The unit of each of these steps, or None if unknown.
        times: When each frame was taken, as datetime64 or in seconds, or None.
        geometry: What the axes are, and where the voxels lie.
        source: None for a stack that did not come from a file.
        value_unit: The unit of the values as the file names it, such as "K", or None.
    """

    data: Any
    spacing: tuple[float, float, float] | None = None
    units: tuple[str, str, str] | None = None
    times: np.ndarray | None = None
    geometry: Geometry = field(default_factory=Geometry)
    source: Source | None = None
    value_unit: str | None = None

    @property
    def geo(self) -> GeoGrid | None:
        """The longitude and latitude of the pixels, if the frames are maps."""
        return self.geometry.geo if self.geometry.order[0] == 0 else None

    def along(self, axis: int) -> Stack:
        """This stack with `axis` first, as `np.moveaxis(data, axis, 0)` has it. `unmoved` undoes it."""
        if axis not in (0, 1, 2):
            raise ContourTrackError(f"A stack has no axis {axis} to track along. Choose 0, 1 or 2.")
        return self._transposed([axis, *(other for other in range(3) if other != axis)])

    def unmoved(self) -> Stack:
        """This stack with its axes as they were before any `along`, which is how `source` opens."""
        return self._transposed(np.argsort(self.geometry.order).tolist())

    def _transposed(self, order: Sequence[int]) -> Stack:
        if list(order) == [0, 1, 2]:
            return self
        geometry = self.geometry
        if self.times is not None:  # they stay with their axis
            kinds, positions = (Kind.TIME, *geometry.kinds[1:]), (self.times, *geometry.positions[1:])
            geometry = replace(geometry, kinds=kinds, positions=positions)
        geometry = geometry.transposed(order)
        data = self.data
        if not hasattr(data, "transpose"):  # zarr and h5py, which numpy would read whole
            import dask.array as da

            data = da.from_array(data, name=False)
        return replace(
            self,
            data=data.transpose(*order, *range(3, data.ndim)),
            spacing=self.spacing and permuted(self.spacing, order),
            units=self.units and permuted(self.units, order),
            times=geometry.positions[0] if geometry.kinds[0] is Kind.TIME else None,
            geometry=geometry,
        )
