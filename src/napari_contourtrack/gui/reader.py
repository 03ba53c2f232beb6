"""Files dropped on napari. Formats that napari reads well by itself are left to it."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.stacks import formats
from napari_contourtrack.io.stacks.arrange import arrange
from napari_contourtrack.io.stacks.lazy import lazy
from napari_contourtrack.io.stacks.opening import absolute, open_volume, with_source
from napari_contourtrack.io.stacks.volume import ChoiceNeeded, Request
from napari_contourtrack.model.axis import DEGREE, METRES, PIXEL, SECONDS
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

LayerData = tuple[Any, dict[str, Any], str]

# In a layer's metadata: its Stack, or for a layer with further axes the Source that opens it, given a `fix`.
STACK, SOURCE = "contourtrack_stack", "contourtrack_source"

_OURS = (formats.DICOM, formats.NIFTI, formats.NRRD, formats.NETCDF, formats.VIDEO, formats.ZARR)
_MOST_LAYERS = 24
_NAPARI_UNITS = {*METRES, *SECONDS, DEGREE}


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[LayerData]] | None:
    paths = _paths(path)
    if len(paths) == 1 and paths[0].is_dir() and formats.format_of(paths[0]) is None:
        inside = [file for file in paths[0].iterdir() if formats.format_of(file)]
        # napari skips GIFs with an upper-case extension, as weather services name them.
        ours = [file for file in inside if _ours(file) or file.suffix.lower() == ".gif"]
        return read if len(ours) > len(inside) / 2 else None
    return read if paths and all(map(_ours, paths)) else None


def read(path: str | Sequence[str]) -> list[LayerData]:
    """A layer for the stack, or one for each of a file's variables or series, of which the first is shown."""
    paths = _paths(path)
    location, files = paths[0], None
    if len(paths) > 1:
        location = Path(os.path.commonpath(paths))
        files = [file.relative_to(location).as_posix() for file in paths]
    name = Path(location.name.removesuffix(".gz")).stem if location.is_file() else location.name
    try:
        return [_layer(location, Request(), files, name)]
    except ChoiceNeeded as needed:
        if len(needed.choices) > _MOST_LAYERS:
            raise
        requests = [Request(**{needed.option: choice}) for choice in needed.choices]  # type: ignore[arg-type]
        layers = [_layer(location, each, files, f"{name} {each.variable or each.series}") for each in requests]
    return [(data, options | {"visible": k == 0}, kind) for k, (data, options, kind) in enumerate(layers)]


def image_layer(stack: Stack, name: str) -> LayerData:
    """The stack in its own units. Channels that are not colours get a slider, before that of the frames."""
    data, channels = stack.data, stack.data.shape[3:]
    rgb = channels == (3,)
    options = {"name": name, "rgb": rgb, "metadata": {STACK: stack}, **_placement(stack)}
    if not rgb or data.dtype != np.uint8:
        options["contrast_limits"] = _contrast(data)
    if channels and not rgb:
        return np.moveaxis(data, 3, 0), _with_axes(options, ["channel"]), "image"
    return data, options, "image"


def _layer(location: Path, request: Request, files: list[str] | None, name: str) -> LayerData:
    volume = open_volume(location, request, files)
    stack, further = arrange(volume, {})
    stack = with_source(stack, location, request, {}, files)
    data, options, kind = image_layer(stack, name)
    if not further:
        return data, options, kind
    axes = [*further, *(axis for axis in volume.runs if axis not in further), *volume.plane]
    if volume.channels is not None:
        axes.insert(len(axes) if options["rgb"] else len(further), volume.channels)
    options = _with_axes(options, [volume.axes[axis].name for axis in further])
    return lazy(volume, axes, {}), options | {"metadata": {SOURCE: stack.source}}, kind


def _placement(stack: Stack) -> dict[str, list[Any]]:
    geometry = stack.geometry
    scale, translate, labels = list(stack.spacing or (1, 1, 1)), [0.0] * 3, list(geometry.names)
    for axis, positions in enumerate(geometry.positions):
        if geometry.affine is not None and geometry.kinds[axis] is Kind.SPACE:
            # Along the scan's own axes, so that a cropped label volume lands on it and slices stay slices.
            step = geometry.affine[:3, axis]
            translate[axis] = float(geometry.affine[:3, 3] @ step / np.linalg.norm(step))
        elif stack.geo is not None and axis and positions is not None and stack.units and stack.units[axis] == DEGREE:
            # napari counts downwards, so north is up only with the sign of the latitude turned.
            sign = -1 if axis == 1 and stack.geo.latitude.shape[2] == 1 else 1
            scale[axis] *= sign * (1 if positions[-1] >= positions[0] else -1)
            translate[axis], labels[axis] = sign * float(positions[0]), "-" * (sign < 0) + labels[axis]
    # napari's slider loses the last frame if its division of the range falls short, so keep that exact.
    scale[0], translate[0] = float(np.float32(scale[0])), round(translate[0] * 2**16) / 2**16
    units = [unit if unit in _NAPARI_UNITS else PIXEL for unit in stack.units or (PIXEL,) * 3]
    return {"scale": scale, "translate": translate, "units": units, "axis_labels": labels}


def _with_axes(options: dict[str, Any], labels: list[str]) -> dict[str, Any]:
    """The options with plain axes before the others."""
    plain = {"scale": 1.0, "translate": 0.0, "units": PIXEL}
    before = {key: [value] * len(labels) for key, value in plain.items()} | {"axis_labels": labels}
    return options | {key: values + options[key] for key, values in before.items()}


def _contrast(data: Any) -> list[float] | None:
    """From the middle frame: napari takes a lazy array's first, which in a scan is often blank."""
    frames, rows, columns = data.shape[:3]
    middle = (slice(max(side // 2 - 1024, 0), side // 2 + 1024) for side in (rows, columns))
    values = np.asarray(data[(frames // 2, *middle)])
    values = values[np.isfinite(values)]
    return [float(values.min()), float(values.max())] if values.size and values.min() < values.max() else None


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [absolute(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]


def _ours(path: Path) -> bool:
    return formats.format_of(path) in _OURS
