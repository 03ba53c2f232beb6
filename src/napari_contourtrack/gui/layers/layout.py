"""Where a stack lies within a layer of three or more axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_contourtrack.model.series import flattened
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.timeline import Timeline


@dataclass(frozen=True)
class Layout:
    """
    Attributes:
        shape: The layer's, without colours.
        axes: The layer's axes for frames, rows and columns. Rows come before columns in the layer too.
        fixed: (axis, index) for each further axis.
        time: Of volumes through time, the axis of the times. The frames are then the slices of each time in turn.
    """

    shape: tuple[int, ...]
    axes: tuple[int, int, int]
    fixed: tuple[tuple[int, int], ...] = ()
    time: int | None = None

    @classmethod
    def along(cls, axis: int, shape: tuple[int, ...]) -> Layout:
        """Of a layer with three axes."""
        rows, columns = (other for other in range(3) if other != axis)
        return cls(shape, (axis, rows, columns))

    @classmethod
    def of_stack(cls, stack: Stack, axis: int = 0) -> Layout:
        """Of the layer that shows a stack whose axes have not been moved."""
        if (timeline := stack.geometry.timeline) is None:
            return cls.along(axis, tuple(stack.data.shape[:3]))
        return cls((timeline.count, timeline.slices, *stack.data.shape[1:3]), (1, 2, 3), time=0)

    @property
    def timeline(self) -> Timeline | None:
        return None if self.time is None else Timeline(self.shape[self.time], self.shape[self.axes[0]])

    @property
    def frames(self) -> range:
        return range(self.shape[self.axes[0]] * (1 if self.time is None else self.shape[self.time]))

    def sliders(self, frame: Any) -> dict[int, Any]:
        """The index on each axis that is not shown, of one frame or of an array of them."""
        if self.time is None:
            return {self.axes[0]: frame, **dict(self.fixed)}
        time = (frame + 0.5) // self.shape[self.axes[0]]  # a vertex in a side view lies between slices
        time = time if isinstance(time, np.ndarray) else int(time)
        return {self.time: time, self.axes[0]: frame - time * self.shape[self.axes[0]], **dict(self.fixed)}

    def frames_at(self, indices: Any) -> Any:
        """The inverse of `sliders`, from the indices along each of the layer's axes."""
        along = indices[self.axes[0]]
        return (
            along if self.time is None else np.rint(indices[self.time]).astype(int) * self.shape[self.axes[0]] + along
        )

    @property
    def frame_shape(self) -> tuple[int, int]:
        return self.shape[self.axes[1]], self.shape[self.axes[2]]

    @property
    def tracking_axis(self) -> int:
        """The place of the frames among the three axes that `take` leaves."""
        return sorted(self.axes).index(self.axes[0])

    def take(self, data: Any) -> Any:
        """The layer's data without its fixed axes."""
        fixed = dict(self.fixed)
        data = data[tuple(fixed.get(axis, slice(None)) for axis in range(len(self.shape)))] if fixed else data
        return data if self.time is None else flattened(data if self.time < self.axes[0] else data.swapaxes(0, 1))

    def to_layer(self, frame: int | np.ndarray, points: np.ndarray) -> np.ndarray:
        """The layer's coordinates of (row, column) points on a frame."""
        placed = np.empty((len(points), len(self.shape)))
        placed[:, self.axes[1:]] = points
        for axis, index in self.sliders(frame).items():
            placed[:, axis] = index
        return placed

    def to_stack(self, points: np.ndarray) -> np.ndarray:
        """The (frame, row, column) of points of the layer."""
        return np.column_stack([self.frames_at(points.T), points[:, self.axes[1:]]])

    def frame_of(self, points: np.ndarray) -> int | None:
        """The frame on which all of these points of the layer lie, if there is one."""
        low, high = np.rint(points.min(axis=0)), np.rint(points.max(axis=0))
        frame = int(self.frames_at(low))
        flat = all(low[axis] == high[axis] == index for axis, index in self.sliders(frame).items())
        return frame if flat else None
