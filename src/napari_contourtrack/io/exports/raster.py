"""An image of the result, plane by plane, with its axes as the source has them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from napari_contourtrack.axes.placement import Placement, kinds_of, mean_interval, placement_of
from napari_contourtrack.io.outlines.legends import listed
from napari_contourtrack.model import render
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import volume_stack
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.timeline import Timeline

_NOTICEABLE = 0.25  # of a step


@dataclass(frozen=True, eq=False)
class Raster:
    """`stack` and `placement` are the source's, with no axis moved. With a `timeline` they are of one volume."""

    project: Project
    paint: render.Painter
    dtype: np.dtype
    stack: Stack
    placement: Placement

    @classmethod
    def of(cls, project: Project, what: str) -> Raster:
        painters = {"labels": render.paint_labels, "uncertainty": render.paint_uncertainty}
        # By name, since numpy has two types of 64 bits and zarr knows one.
        dtype = np.dtype(render.label_dtype(project).name if what == "labels" else "float32")
        stack = project.stack.unmoved()
        stack = volume_stack(stack, 0, pixels=False) if stack.geometry.timeline else stack
        return cls(project, painters.get(what, partial(render.paint_extra, what)), dtype, stack, placement_of(stack))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.stack.data.shape[:3])

    @property
    def timeline(self) -> Timeline | None:
        return self.project.stack.geometry.timeline

    @property
    def whole_shape(self) -> tuple[int, ...]:
        """With the times first, if there are volumes through time."""
        return (self.timeline.count, *self.shape) if self.timeline else self.shape

    @property
    def kind(self) -> Kind:
        """What the planes run through. Steps of a known length make it space."""
        return Kind.SPACE if self.placement.known[0] else kinds_of(self.stack)[0]

    @property
    def affine(self) -> np.ndarray:
        """To RAS. A stack that is no scan has x, y and z along ITK's left, back and head, as ITK would open it."""
        return self.placement.affine if self.stack.geometry.affine is not None else LPS_TO_RAS @ self.placement.affine

    @property
    def interval(self) -> float | None:
        """The mean time between planes, or volumes, in seconds, if it is known."""
        return mean_interval(self.project.stack.unmoved()) or None

    @property
    def steps(self) -> list[float]:
        """In the placement's unit; 1 where unknown."""
        lengths = np.linalg.norm(self.placement.affine[:3, :3], axis=0)
        return [float(length) if known else 1.0 for length, known in zip(lengths, self.placement.known, strict=True)]

    def planes(self) -> Iterator[np.ndarray]:
        frames = (self._painted(frame) for frame in range(self.project.shape[0]))
        if self.project.stack.geometry.order == (0, 1, 2):
            return frames
        # Each plane cuts through every frame, so the image has to be whole.
        whole = np.fromiter(frames, (self.dtype, self.project.shape[1:]), self.project.shape[0])
        return map(np.ascontiguousarray, replace(self.project.stack, data=whole).unmoved().data)

    def notes(self) -> dict[str, Any]:
        """What a format may have no field for, as JSON values."""
        geometry = self.stack.geometry
        notes: dict[str, Any] = {}
        if self.paint is render.paint_labels:
            notes["objects"] = listed(self.project.legend, self.project.objects)
        if geometry.affine is not None:
            notes["affine"] = geometry.affine.tolist()
        positions = (geometry.positions[0] if self.stack.times is None else self.stack.times, *geometry.positions[1:])
        if any(along is not None for along in positions):
            notes["positions"] = [None if along is None else _listed(along) for along in positions]
        if self.timeline and self.timeline.times is not None:
            notes["times"] = _listed(self.timeline.times)
        return notes

    def warn_if_uneven(self, format_name: str) -> None:
        for axis in range(3):
            widths, positions = self.placement.widths(axis), self.stack.geometry.positions[axis]
            if widths is not None and positions is not None:
                even, step = np.linspace(positions[0], positions[-1], len(positions), retstep=True)
                if (off := np.abs(positions - even).max() / abs(step)) > _NOTICEABLE:
                    warnings.warn(
                        f"The slices are uneven, and {format_name} holds one step. Each slice matches the source's by "
                        f"its index, but a viewer will place some up to {off:.1f} steps away. The table is exact.",
                        stacklevel=2,
                    )

    def _painted(self, frame: int) -> np.ndarray:
        image = np.zeros(self.project.shape[1:], self.dtype)
        self.paint(self.project.records[frame], image)
        return image


def _listed(values: np.ndarray) -> list[Any]:
    return (np.datetime_as_string(values) if values.dtype.kind == "M" else values.astype(float)).tolist()
