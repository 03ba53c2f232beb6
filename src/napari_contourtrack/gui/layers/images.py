"""From a stack to the layer that shows it, in its own units and the right way up."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES, PIXEL, SECONDS
from napari_contourtrack.geo.infrared import infrared_scale
from napari_contourtrack.gui.layers.infrared import infrared_look
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.series import by_time
from napari_contourtrack.model.stack import Stack

LayerData = tuple[Any, dict[str, Any], str]

# Keys of a layer's metadata: its Stack, or for a layer with further axes the Source that opens it, given a `fix`.
STACK, SOURCE = "contourtrack_stack", "contourtrack_source"
NORTH_UP = "contourtrack_north_up"  # of a map: the world's rows count northwards, so the view must show them upwards
DIRECTIONS = "contourtrack_directions"  # of a scan: each axis of napari's world in the patient, as a column
CHANNEL = "contourtrack_channel"  # of one of a file's channels: the `fix` that opens it alone

_CHANNEL_COLOURS = ("green", "magenta", "blue", "yellow", "cyan", "red")
NAPARI_UNITS = {*METRES, *SECONDS, DEGREE}
_CONTRAST_REACH = 1024  # pixels from the middle of a frame, so that a huge one is not read whole


def image_layer(stack: Stack, name: str, beside: np.ndarray | None = None) -> LayerData:
    """Channels that are not colours get a slider, before that of the frames.

    Args:
        beside: The `DIRECTIONS` that a scan is to share, so that it lies on another whichever way each is stored.
            Without it, slices are shown the usual way up, and the slider counts them as they are stored.
    """
    data, channels = stack.data, stack.data.shape[3:]
    rgb = channels == (3,)
    options = {"name": name, "rgb": rgb, **_placement(stack, beside)}
    options["metadata"][STACK] = stack
    if not rgb or data.dtype != np.uint8:
        values = _some_values(data)
        options["contrast_limits"] = _contrast(values)
        if not channels and stack.geometry.affine is None and (scale := infrared_scale(stack.value_unit, values)):
            options |= infrared_look(scale)
    if timeline := stack.geometry.timeline:
        data, options = by_time(data, timeline), with_axes(options, [timeline.name])
    if channels and not rgb:
        return np.moveaxis(data, -1, 0), with_axes(options, ["channel"]), "image"
    return data, options, "image"


def channel_look(index: int) -> dict[str, Any]:
    """For one of several layers that are seen together."""
    return {"colormap": _CHANNEL_COLOURS[index % len(_CHANNEL_COLOURS)], "blending": "additive"}


def with_axes(options: dict[str, Any], labels: list[str]) -> dict[str, Any]:
    """The options with plain axes before the others."""
    plain = {"scale": 1.0, "translate": 0.0, "units": PIXEL}
    before = {key: [value] * len(labels) for key, value in plain.items()} | {"axis_labels": labels}
    longer = options | {key: values + options[key] for key, values in before.items()}
    if "affine" in options:
        longer["affine"] = np.eye(len(labels) + len(options["affine"]))
        longer["affine"][len(labels) :, len(labels) :] = options["affine"]
    return longer


def stored_directions(stack: Stack) -> np.ndarray | None:
    """Of a scan, each axis as a unit column, counted to the patient's left, back and head."""
    if stack.geometry.affine is None:
        return None
    steps = (LPS_TO_RAS @ stack.geometry.affine)[:3, :3]
    return steps / np.linalg.norm(steps, axis=0)


def usual_directions(stored: np.ndarray) -> np.ndarray:
    """As radiologists look: the patient's left on the right, and the front or the head at the top."""
    main = np.abs(stored).argmax(axis=0)
    head_up = np.where((main == 2) & (np.arange(3) > 0), -1, 1)
    return stored * np.sign(stored[main, np.arange(3)]) * head_up


def _placement(stack: Stack, beside: np.ndarray | None) -> dict[str, Any]:
    geometry = stack.geometry
    scale, translate, metadata = np.array(stack.spacing or (1, 1, 1), float), np.zeros(3), {}
    units = stack.units or (PIXEL,) * 3
    turned: dict[str, Any] = {}
    if geometry.affine is not None and (stored := stored_directions(stack)) is not None:
        # Along the scan's own axes, so that a cropped label volume lands on it and slices stay slices.
        if beside is None:
            beside = np.column_stack([stored[:, 0], usual_directions(stored)[:, 1:]])
        agreement = np.sum(stored * beside, axis=0)
        in_space = np.array([kind is Kind.SPACE for kind in geometry.kinds])
        signs = np.where((agreement < 0) & in_space, -1, 1)
        metadata[DIRECTIONS] = stored * signs
        translate = np.linalg.lstsq(stored * signs, (LPS_TO_RAS @ geometry.affine)[:3, 3])[0] * in_space
        scale *= signs
    else:
        for axis, positions in enumerate(geometry.positions):
            if positions is not None and geometry.kinds[axis] is Kind.SPACE and units[axis] in (DEGREE, *METRES):
                scale[axis] *= -1 if positions[-1] < positions[0] else 1
                translate[axis] = positions[0]
        if stack.geo is not None and all(p is not None for p in geometry.positions[1:]) and units[1] != PIXEL:
            metadata[NORTH_UP] = True
            if stack.geo.transposed:
                turned = {"affine": np.eye(4)[[0, 2, 1, 3]], "axis_labels": [geometry.names[k] for k in (0, 2, 1)]}
    has_slices = geometry.kinds[0] is Kind.SPACE
    # napari's slider loses the last frame if its division of the range falls short, so keep that exact.
    scale[0], translate[0] = float(np.float32(scale[0])), round(translate[0] * 2**16) / 2**16
    return {
        "scale": scale.tolist(),
        "translate": translate.tolist(),
        "units": [unit if unit in NAPARI_UNITS else PIXEL for unit in units],
        "axis_labels": ["slice" if has_slices and name == "frame" else name for name in geometry.names],
        "metadata": metadata,
    } | turned


def _some_values(data: Any) -> np.ndarray:
    """From three frames: napari takes a lazy array's first, which in a scan is often blank, and on a map one hour."""
    frames, rows, columns = data.shape[:3]
    middle = [slice(max(side // 2 - _CONTRAST_REACH, 0), side // 2 + _CONTRAST_REACH) for side in (rows, columns)]
    seen = [np.asarray(data[(frames // 2, *middle)])]
    for frame in (0, frames - 1):
        with suppress(ContourTrackError):  # a damaged end is reported when it is shown or tracked
            seen.append(np.asarray(data[(frame, *middle)]))
    values = np.array(seen)
    return values[np.isfinite(values)]


def _contrast(values: np.ndarray) -> list[float] | None:
    return [float(values.min()), float(values.max())] if values.size and values.min() < values.max() else None
