"""The picture of a plane, as the layers' contrast and colours have it."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np
from napari.layers import Image

from napari_contourtrack.gui.job import Job
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.source import pixels_of, stack_from
from napari_contourtrack.model.plane import Plane

_MOST_BYTES = 2**29  # of a lazy volume that are held. Of a larger one, every second or third voxel is.
_BYTES_AT_ONCE = 2**24


class HeldVolume:
    """One layer's voxels, frames first. A side view cuts through every frame, so a lazy layer is read once, ahead.

    Attributes:
        stride: Along each axis, one in so many voxels is held.
        job: Reads them. Those that it has not reached are 0.
    """

    def __init__(self, layer: Image, layout: Layout, frames: range) -> None:
        data = stack_from([layer], layout, None).along(layout.tracking_axis).data[frames.start : frames.stop]
        self.pixels, self.frames, self.stride = pixels_of(layer), frames, 1
        self.job: Job | None = None
        if isinstance(data, np.ndarray):
            self._values = data
            return
        self.stride = math.ceil((data.nbytes / _MOST_BYTES) ** (1 / 3))
        data = data[:: self.stride, :: self.stride, :: self.stride]
        self._values = np.zeros(data.shape, data.dtype)
        self.job = Job(_reading(data, self._values))
        self.job.start()

    @property
    def loading(self) -> bool:
        return self.job is not None and self.job.is_alive()

    def on(self, plane: Plane) -> np.ndarray:
        at = plane.at - self.frames.start if plane.axis == 0 else plane.at
        return np.asarray(np.moveaxis(self._values, plane.axis, 0)[at // self.stride])

    def close(self) -> None:
        if self.job:
            self.job.cancel()


class HeldVolumes:
    """Of the layers in view."""

    def __init__(self) -> None:
        self._held: dict[tuple[Any, Layout, range], HeldVolume] = {}

    @property
    def loading(self) -> bool:
        return any(volume.loading for volume in self._held.values())

    @property
    def error(self) -> str | None:
        return next((each.job.error for each in self._held.values() if each.job and each.job.error), None)

    def of(self, layers: Sequence[Image], layout: Layout, frames: range) -> list[HeldVolume]:
        """All others are let go."""
        before, self._held = self._held, {}
        for layer in layers:
            key = layer.unique_id, layout, frames
            fits = key in before and before[key].pixels is pixels_of(layer)
            self._held[key] = before.pop(key) if fits else HeldVolume(layer, layout, frames)
        for volume in before.values():
            volume.close()
        return list(self._held.values())

    def close(self) -> None:
        for volume in self._held.values():
            volume.close()
        self._held = {}


def look_of(layer: Image) -> tuple[Any, ...]:
    """It differs whenever `picture` would."""
    return tuple(layer.contrast_limits), layer.gamma, layer.colormap.name, layer.opacity, layer.blending


def picture(layers: Sequence[Image], planes: Sequence[np.ndarray]) -> np.ndarray:
    """RGB bytes, from the layers' values on one plane. The last layer lies on top."""
    total = np.zeros((*planes[0].shape[:2], 3), np.float32)
    for layer, values in zip(layers, planes, strict=True):
        if values.shape[:2] != total.shape[:2]:  # of another type, and so held with another stride
            continue
        low, high = layer.contrast_limits
        shades = np.nan_to_num((values.astype(np.float32) - low) / ((high - low) or 1)).clip(0, 1) ** layer.gamma
        if not layer.rgb:
            table = layer.colormap.map(np.linspace(0, 1, 256))[:, :3].astype(np.float32)
            shades = table[(255 * shades).astype(np.uint8)]
        total = total * (1 if layer.blending == "additive" else 1 - layer.opacity) + layer.opacity * shades
    return (255 * total.clip(0, 1)).astype(np.uint8)


def _reading(data: Any, values: np.ndarray) -> Generator[None, None, None]:
    count = max(_BYTES_AT_ONCE // values[0].nbytes, data.chunksize[0])
    for start in range(0, len(values), count):
        values[start : start + count] = np.asarray(data[start : start + count])
        yield None
