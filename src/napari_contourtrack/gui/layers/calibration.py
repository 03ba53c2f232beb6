"""The size of a step along each of a layer's axes, as the user or a file gives it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from napari.layers import Image, Layer

from napari_contourtrack.axes.axis import METRES, PIXEL, SECONDS, Axis, plain_unit
from napari_contourtrack.gui.layers.source import origin_of, shape_of
from napari_contourtrack.gui.layers.transforms import to_world
from napari_contourtrack.io.stacks import formats
from napari_contourtrack.io.stacks.opening import open_volume
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.model.errors import ContourTrackError


class Step(NamedTuple):
    size: float
    unit: str

    def __str__(self) -> str:
        return f"{self.size:.4g} {self.unit}"


UNKNOWN = Step(1.0, PIXEL)


def step_of(layer: Layer, axis: int) -> Step:
    return Step(abs(float(layer.scale[axis])), plain_unit(str(layer.units[axis])))


def is_uncalibrated(layer: Layer) -> bool:
    plain = all(step_of(layer, axis) == UNKNOWN for axis in range(layer.ndim))
    return plain and np.array_equal(to_world(layer), np.eye(layer.ndim + 1))


def covers_frames_of(layer: Layer, image: Image) -> bool:
    """Whether it has the image's shape, or that of its last three axes or more."""
    return 3 <= layer.ndim <= image.ndim and shape_of(layer) == shape_of(image)[-layer.ndim :]


def set_steps(layer: Layer, steps: Mapping[int, Step]) -> None:
    """By axis, counted from the end with negative numbers. The layer may lack some of them."""
    scale, translate, units = np.array(layer.scale, float), np.array(layer.translate, float), list(layer.units)
    for axis, step in steps.items():
        if -axis <= layer.ndim:
            # napari's slider loses the last frame unless its division of the range is exact.
            size = float(np.float32(step.size)) if axis < -2 else step.size
            translate[axis] *= size / abs(scale[axis])
            scale[axis], units[axis] = np.copysign(size, scale[axis]), step.unit
    layer.scale, layer.translate, layer.units = scale, translate, units


def lay_on(layer: Layer, image: Image) -> None:
    """For an uncalibrated one that covers its frames."""
    own = slice(-layer.ndim, None)
    for name in ("units", "scale", "translate", "axis_labels"):
        setattr(layer, name, getattr(image, name)[own])


def axes_in_file(image: Image) -> tuple[Axis, ...] | None:
    """Of a TIFF that napari has read by itself, and so without its header."""
    if origin_of(image) is not None or not image.source.path:
        return None
    with suppress(ContourTrackError, OSError), warnings.catch_warnings(action="ignore"):
        if formats.format_of(path := Path(image.source.path)) is formats.TIFF:
            volume = open_volume(path, Request())
            return volume.axes[: image.ndim] if volume.shape[: image.ndim] == shape_of(image) else None
    return None


def steps_in_file(image: Image) -> dict[int, Step]:
    """Those that the file knows and an uncalibrated layer has lost, by axis from the end."""
    axes = (is_uncalibrated(image) and axes_in_file(image)) or ()
    steps = {place - len(axes): Step(*axis.spacing) for place, axis in enumerate(axes)}
    return {axis: step for axis, step in steps.items() if step.unit in (*METRES, *SECONDS)}
