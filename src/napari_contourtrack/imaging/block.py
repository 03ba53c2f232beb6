"""A box of a volume, sampled on a small regular grid. Positions are (frame, row, column) in voxels."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid

Triple = tuple[int, int, int]
Region = tuple[slice, slice, slice]

_FINEST = 0.5  # pixels from one sample to the next. Frames are never sampled more finely than they are.
_FINE_ENOUGH = 0.9  # a larger grid is not taken to sample more finely than this
_MOST_UNEVEN = (
    1.5  # how far the true length of a step across frames may differ from one within them, if there is choice
)
_SIZE_COST = 0.15  # a grid with twice the samples is taken if its steps are shorter by this power of two


@dataclass(frozen=True, eq=False)
class Box:
    """From `low` to `high`, where voxel k reaches from k to k + 1."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> Box:
        """Around a 3-D mask that is not empty."""
        held = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
        return cls(np.array([each[0] for each in held], float), np.array([each[-1] + 1 for each in held], float))

    @classmethod
    def at(cls, voxel: Sequence[float] | np.ndarray) -> Box:
        return cls(np.asarray(voxel, float), np.asarray(voxel, float) + 1)

    @classmethod
    def around(cls, boxes: Sequence[Box]) -> Box:
        return cls(np.min([box.low for box in boxes], axis=0), np.max([box.high for box in boxes], axis=0))

    @property
    def region(self) -> Region:
        frames, rows, columns = (slice(int(a), math.ceil(b)) for a, b in zip(self.low, self.high, strict=True))
        return frames, rows, columns

    @property
    def size(self) -> np.ndarray:
        return self.high - self.low

    def __or__(self, other: Box) -> Box:
        return Box(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def grown(self, margin: np.ndarray) -> Box:
        return Box(self.low - margin, self.high + margin)

    def within(self, shape: Triple) -> Box:
        return Box(np.maximum(self.low, 0), np.minimum(self.high, shape))


@dataclass(frozen=True, eq=False)
class Block:
    """
    Attributes:
        first: Where the first sample lies.
        steps: From one sample to the next along each axis, in voxels.
        volume: The shape of the whole volume. Samples beyond it repeat its edge.
        slice_step: The distance between frames, in pixels.
    """

    shape: Triple
    first: np.ndarray
    steps: np.ndarray
    volume: Triple
    slice_step: float

    @classmethod
    def around(cls, box: Box, volume: Triple, slice_step: float, shapes: Sequence[Triple]) -> Block:
        """The block that shows the box best, of those with one of these shapes."""
        box = box.within(volume)

        def steps_for(shape: Triple) -> np.ndarray:
            across, down, along = box.size / shape
            within = max(down, along, _FINEST, across * slice_step / _MOST_UNEVEN if across > 1 else 0)
            even = min(within / slice_step / _MOST_UNEVEN, volume[0] / shape[0])
            return np.array([max(across, 1, even), within, within])

        def cost(shape: Triple) -> float:
            across, within, _ = steps_for(shape)
            return float(max(within, _FINE_ENOUGH) * across**0.5 * np.prod(shape) ** _SIZE_COST)

        shape = min(shapes, key=cost)
        steps = steps_for(shape)
        size = steps * shape
        # Samples that are left over go to the volume rather than beyond it.
        spare = volume - size
        low = np.where(spare > 0, np.clip((box.low + box.high - size) / 2, 0, np.maximum(spare, 0)), spare / 2)
        first = low + (steps - 1) / 2
        if steps[0] == 1:
            first[0] = np.rint(first[0])
        return cls(shape, first, steps, volume, slice_step)

    @property
    def aspect(self) -> float:
        """The true length of a step across frames, over that of a step within them."""
        return float(self.steps[0] * self.slice_step / self.steps[1])

    @cached_property
    def region(self) -> Region:
        """The voxels that it covers."""
        low = self.first - self.steps / 2
        starts = np.clip(np.ceil(low), 0, np.subtract(self.volume, 1)).astype(int)
        stops = np.clip(np.ceil(low + self.steps * self.shape), starts + 1, self.volume).astype(int)
        frames, rows, columns = (
            slice(start, stop) for start, stop in zip(starts.tolist(), stops.tolist(), strict=True)
        )
        return frames, rows, columns

    @cached_property
    def in_volume(self) -> np.ndarray:
        """The samples that stand for some voxel."""
        axes = zip(self._places, np.maximum(self.steps, 1.1) / 2, self.volume, strict=True)
        frames, rows, columns = ((at >= -half) & (at <= side - 1 + half) for at, half, side in axes)
        return np.asarray(frames[:, None, None] & rows[:, None] & columns)

    def index_of(self, voxel: Sequence[float] | np.ndarray) -> np.ndarray:
        """Where a position lies among the samples."""
        return (np.asarray(voxel) - self.first) / self.steps

    def sample_at(self, voxel: Sequence[float] | np.ndarray) -> Triple:
        """The nearest sample."""
        frame, row, column = np.clip(np.rint(self.index_of(voxel)), 0, np.subtract(self.shape, 1)).astype(int).tolist()
        return frame, row, column

    def sampled(self, voxels: np.ndarray) -> np.ndarray:
        """The samples of an array that holds the `region`."""
        return self.sampled_across(self.sampled_plane(voxels, 0))

    def sampled_plane(self, plane: np.ndarray, axis: int) -> np.ndarray:
        """Sample the last two dimensions, which are those of the `region` without `axis`."""
        down, along = (weights for each, weights in enumerate(self._to_samples) if each != axis)
        return np.asarray(down @ plane.astype(np.float32, copy=False) @ along.T)

    def sampled_across(self, planes: np.ndarray) -> np.ndarray:
        """From a sampled plane for each frame of the `region` to the samples."""
        return np.tensordot(self._to_samples[0], planes, 1)

    def on_voxels(self, samples: np.ndarray) -> np.ndarray:
        """Interpolate to the voxels of the `region`."""
        across, down, along = self._to_voxels
        return np.asarray(down @ np.tensordot(across, samples, 1) @ along.T)

    def on_frame(self, samples: np.ndarray, frame: int) -> np.ndarray:
        """Interpolate to the `region`'s pixels on one frame of the volume."""
        _, down, along = self._to_voxels
        return np.asarray(down @ self.plane_at(samples, frame).values @ along.T)

    def plane_at(self, samples: np.ndarray, frame: int) -> Field:
        """Interpolate to one frame of the volume, on the block's own rows and columns."""
        plane = self._to_voxels[0][frame - self.region[0].start] @ samples.reshape(len(samples), -1)
        grid = Grid(float(self.first[1]), float(self.first[2]), float(self.steps[1]), self.shape[1:])
        return Field(grid, plane.reshape(samples.shape[1:]))

    def by_frame(self, values: np.ndarray) -> np.ndarray:
        """Interpolate one number for each plane of samples to the frames of the `region`."""
        return np.asarray(self._to_voxels[0] @ values)

    @cached_property
    def _places(self) -> list[np.ndarray]:
        return [first + step * np.arange(n) for first, step, n in zip(self.first, self.steps, self.shape, strict=True)]

    @cached_property
    def _voxels(self) -> list[np.ndarray]:
        return [np.arange(part.start, part.stop) for part in self.region]

    @cached_property
    def _to_samples(self) -> list[np.ndarray]:
        axes = zip(self._places, self._voxels, self.steps, strict=True)
        return [_triangles(places, voxels, max(0.8 * step, 1)) for places, voxels, step in axes]

    @cached_property
    def _to_voxels(self) -> list[np.ndarray]:
        axes = zip(self._places, self._voxels, self.steps, strict=True)
        return [_triangles(voxels, places, step) for places, voxels, step in axes]


def _triangles(wanted: np.ndarray, given: np.ndarray, width: float) -> np.ndarray:
    """The matrix that averages values at the `given` places around each `wanted` one."""
    weights = np.maximum(1 - np.abs(np.clip(wanted, given[0], given[-1])[:, None] - given) / width, 0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)
