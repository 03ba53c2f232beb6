"""From image layers to the stack that is tracked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image, Layer, Shapes

from napari_contourtrack.axes.axis import METRES, PIXEL, SECONDS, Axis, plain_unit, stack_of
from napari_contourtrack.axes.coordinates import axis_of
from napari_contourtrack.gui.layers.images import CHANNEL, SOURCE, STACK
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.style import PRESET
from napari_contourtrack.gui.layers.transforms import between, moved, to_world
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.series import open_series
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.series import as_frames
from napari_contourtrack.model.stack import Source, Stack
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.presets import guess_preset


def pixels_of(image: Image) -> Any:
    """At full resolution."""
    return image.data[0] if image.multiscale else image.data


def lazy_data(layer: Layer, along: int, time: int | None = None) -> np.ndarray | da.Array:
    """Its pixels as an array that can be sliced without reading any, and is read a frame at a time."""
    data = pixels_of(layer)
    return data if isinstance(data, np.ndarray) else _lazy(data, along, time)


def shape_of(image: Image) -> tuple[int, ...]:
    return tuple(int(side) for side in pixels_of(image).shape[: image.ndim])


def time_and_slices(image: Image) -> tuple[int, int] | None:
    """The two axes of a layer that holds volumes through time. If neither is named as time, that comes first."""
    kinds = [
        Kind.TIME if plain_unit(str(unit)) in SECONDS else axis_of(str(label), ()).kind
        for label, unit in zip(image.axis_labels[:-2], image.units, strict=False)
    ]
    long = [axis for axis, kind in enumerate(kinds) if shape_of(image)[axis] > 1 and kind is not Kind.CHANNEL]
    if len(long) < 2:
        return None
    time = next((axis for axis in long if kinds[axis] is Kind.TIME), long[-2])
    return time, max(axis for axis in long if axis != time)


def is_channel_axis(image: Image, axis: int) -> bool:
    return axis_of(str(image.axis_labels[axis]), ()).kind is Kind.CHANNEL


def lies_on(other: Image, image: Image) -> bool:
    """Whether it could be another channel of the same stack."""
    return shape_of(other) == shape_of(image) and np.allclose(to_world(other, image.units), to_world(image))


def overlaps(layer: Layer, image: Image) -> bool:
    """Whether a layer of outlines could have been drawn on this image. One without shapes still could."""
    if isinstance(layer, Shapes) and not layer.nshapes:
        return True
    corners = np.array(list(product(*layer.extent.data.T)))
    placed = moved(corners, between(layer, image, np.zeros(image.ndim)))
    return bool((placed.max(axis=0) > -1).all() and (placed.min(axis=0) < shape_of(image)).all())


def stack_from(channels: Sequence[Image], layout: Layout, opened: Stack | None) -> Stack:
    """With its axes in the layer's order. No pixel is read."""
    planes = [_colours(image, layout) for image in channels]
    data = planes[0]
    if len(planes) > 1:
        data = da.concatenate([_lazy(p if p.ndim == 4 else p[..., None], layout.tracking_axis) for p in planes], axis=3)
    source = _source_of(channels, opened, data.shape) if opened else None
    return described(Stack(data, source=source), channels[0], layout, opened)


def origin_of(image: Image) -> Stack | Source | None:
    """What our reader has made it from. The channels of one file share it."""
    return image.metadata.get(STACK) or image.metadata.get(SOURCE)


def contrast_of(channels: Sequence[Image]) -> np.ndarray:
    """The lowest and the highest value that the viewer tells apart, each by channel of the stack."""
    return np.transpose([image.contrast_limits for image in channels for _ in range(3 if image.rgb else 1)])


def described(stack: Stack, image: Image, layout: Layout, opened: Stack | None) -> Stack:
    """`stack` with the geometry of the layer's file, unless the user has given the layer another scale or unit."""
    axes = sorted(layout.axes)
    steps = np.linalg.norm(to_world(image)[:-1, axes], axis=0)
    units = [plain_unit(str(image.units[axis])) for axis in axes]
    own_axes = [_axis(image, *each) for each in zip(axes, steps, units, strict=True)]
    if opened and opened.times is not None and _has_same_step(opened, 0, steps[0], units[0]):
        own_axes[0] = Axis(own_axes[0].name, Kind.TIME, positions=opened.times)  # they may be dates, and uneven
    found = stack_of(stack.data, own_axes)
    if opened and all(_has_same_step(opened, k, steps[k], units[k]) for k in range(3)):
        found = opened
    if layout.time is not None:
        timeline = _timeline(image, layout, layout.time)
        if opened and timeline.times is None:  # our reader leaves that axis without a unit
            timeline = opened.geometry.timeline or timeline
        kinds = found.geometry.kinds if found is opened else (Kind.SPACE, *found.geometry.kinds[1:])
        geometry = replace(found.geometry, kinds=kinds, timeline=timeline)
        found = replace(found, geometry=geometry, times=found.times if found is opened else None)
    return replace(found, data=stack.data, source=stack.source, value_unit=opened.value_unit if opened else None)


def _has_same_step(opened: Stack, axis: int, step: float, unit: str) -> bool:
    own_step, own_unit = (opened.spacing or (1, 1, 1))[axis], (opened.units or (PIXEL,) * 3)[axis]
    return bool(np.isclose(step, own_step, atol=0)) and unit in (PIXEL, own_unit)


def _source_of(channels: Sequence[Image], opened: Stack, shape: tuple[int, ...]) -> Source | None:
    """The file, if it holds just these channels, or if this is one of its own."""
    source = opened.source
    if source is None or any(origin_of(image) is not origin_of(channels[0]) for image in channels):
        return None
    if tuple(opened.data.shape) == shape:
        return source
    if len(channels) == 1 and (fix := channels[0].metadata.get(CHANNEL)):
        return replace(source, options={**source.options, "fix": {**source.options.get("fix", {}), **fix}})
    return None


def _timeline(image: Image, layout: Layout, time: int) -> Timeline:
    axis = _axis(image, time, float(np.linalg.norm(to_world(image)[:-1, time])), plain_unit(str(image.units[time])))
    return Timeline(layout.shape[time], layout.shape[layout.axes[0]], axis.positions, name=axis.name)


def opened_stack(image: Image, layout: Layout) -> Stack | None:
    """What our reader knows of these three axes of the layer."""
    stack, source = image.metadata.get(STACK), image.metadata.get(SOURCE)
    if source is not None:
        fix = {image.axis_labels[axis]: index for axis, index in layout.fixed}
        with suppress(ContourTrackError):  # such as when the user has renamed an axis
            options = {**source.options, "fix": fix}
            stack = (
                open_stack(source.path, **options)
                if layout.time is None
                else as_frames(open_series(source.path, **options))
            )
    elif any(axis != 0 for axis, _ in layout.fixed):  # only the channels can have a slider of their own
        return None
    shape = tuple(layout.shape[axis] for axis in sorted(layout.axes))
    if layout.time is not None:
        shape = len(layout.frames), *layout.frame_shape
    fits = stack is not None and tuple(stack.data.shape[:3]) == shape
    return stack if fits and (stack.geometry.timeline is None) == (layout.time is None) else None


def likely_preset(image: Image, layout: Layout) -> str | None:
    if PRESET in image.metadata:
        return image.metadata[PRESET]
    if layout.time is not None:
        return guess_preset(stack) if (stack := opened_stack(image, layout)) else None
    return guess_preset(image.metadata.get(STACK) or Stack(None), colour=image.rgb)


def _axis(image: Image, axis: int, step: float, unit: str) -> Axis:
    name = str(image.axis_labels[axis])
    if step == np.float32(step):  # as a slider's step is rounded, which would make 0.1 s 0.10000000149
        step = float(str(np.float32(step)))
    if unit in SECONDS:
        return Axis.of_time(shape_of(image)[axis], step, unit, name)
    return Axis(name, Kind.SPACE if unit in METRES else Kind.UNKNOWN, step, unit)


def _colours(image: Image, layout: Layout) -> np.ndarray | da.Array:
    data = layout.take(lazy_data(image, layout.axes[0], layout.time))
    return data[..., :3] if image.rgb else data


def _lazy(data: Any, along: int, time: int | None = None) -> da.Array:
    if isinstance(data, da.Array):
        return data
    if hasattr(data, "dims") and hasattr(data, "chunk"):  # xarray, whose .data would load a lazy file whole
        return (
            data if data.chunks else data.chunk({data.dims[axis]: 1 for axis in (along, time) if axis is not None})
        ).data
    chunks = getattr(data, "chunks", None) or tuple(1 if axis in (along, time) else -1 for axis in range(data.ndim))
    return da.from_array(data, chunks=chunks, name=False)
