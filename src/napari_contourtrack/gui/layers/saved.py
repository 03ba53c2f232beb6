"""Between a saved project and layers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image
from napari.utils.colormaps import AVAILABLE_COLORMAPS
from scipy.linalg import block_diag

from napari_contourtrack.axes.axis import PIXEL, plain_unit
from napari_contourtrack.gui.layers.images import NAPARI_UNITS, STACK, LayerData, channel_look, image_layer
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.outputs import labels_arguments, labels_data
from napari_contourtrack.gui.layers.style import RENDERING
from napari_contourtrack.gui.layers.transforms import PLACEMENT
from napari_contourtrack.gui.state.history import History
from napari_contourtrack.gui.state.rendering import Rendering
from napari_contourtrack.gui.state.snapshot import document_of
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.model.project import Project

# Keys of the metadata of a saved project's image.
AXIS = "contourtrack_axis"  # that it is tracked along
INPUTS = "contourtrack_inputs"  # the files that the work was made from
RECOVERED = "contourtrack_recovered"  # it is not saved as it is: the recovery copy that it came from, or None

_SAVED_SHAPES = {"scale": (3,), "translate": (3,), "rotate": (3, 3), "shear": (3,), "affine": (4, 4)}
_CHANNELS = "channels"  # in a view: the layers that the stack was made of, if several


def project_layers(project: Project, name: str) -> list[LayerData]:
    """The stack and any labels. The widgets find the work in the first, and add the other layers."""
    stack = project.stack.unmoved()
    data = stack.data
    if isinstance(data, MissingPixels):
        data = da.zeros(data.shape, dtype=data.dtype, chunks=(1, *data.shape[1:]))
    layers, placed = [], _saved_placement(project.view)
    for plane, look in _saved_channels(data, project.view) or _unnamed_channels(data, project.view, name):
        layers.append(layer := image_layer(replace(stack, data=plane), name))
        layer[1]["metadata"][STACK] = stack
        layer[1].update((_after_time(placed) if stack.geometry.timeline else placed) | look)

    layout, first = Layout.of_stack(stack, project.axis), layers[0][1]
    document = document_of(project)
    rendering = Rendering(layout.frame_shape, History(document))
    first["metadata"] |= {RENDERING: rendering, AXIS: project.axis, INPUTS: project.inputs}
    if document.project is None:
        return layers
    placed = {key: first[key] for key in PLACEMENT if key in first}
    labels = {"name": f"labels ({name})", "opacity": 0.45, **labels_arguments(rendering), **placed}
    return [*layers, (labels_data(rendering, layout), labels, "labels")]


def view_of(image: Image, layout: Layout) -> dict[str, Any]:
    """Where the layer's three tracked axes lie in napari's world, as JSON values."""
    axes = sorted(layout.axes)
    shear = np.zeros((image.ndim, image.ndim))
    if np.ndim(image.shear) == 1:
        shear[np.triu_indices(image.ndim, 1)] = image.shear
    placed = {
        "scale": np.asarray(image.scale)[axes],
        "translate": np.asarray(image.translate)[axes],
        "rotate": np.asarray(image.rotate)[np.ix_(axes, axes)],
        "shear": shear[np.ix_(axes, axes)][np.triu_indices(3, 1)],
        "affine": image.affine.affine_matrix[np.ix_([*axes, -1], [*axes, -1])],
    }
    units = [plain_unit(str(image.units[axis])) for axis in axes]
    return {name: values.tolist() for name, values in placed.items()} | {"units": units}


def look_of(image: Image) -> dict[str, Any]:
    """Its window, level and colours, as JSON values."""
    limits = [float(limit) for limit in image.contrast_limits]
    return {"contrast_limits": limits, "gamma": float(image.gamma), "colormap": image.colormap.name}


def looks_of_channels(images: Sequence[Image]) -> dict[str, Any]:
    """The name and look of each, as JSON values."""
    listed = [{"name": x.name, "rgb": bool(x.rgb), "additive": x.blending == "additive", **look_of(x)} for x in images]
    return {_CHANNELS: listed if len(listed) > 1 else None}


def _saved_channels(data: Any, view: Mapping[str, Any]) -> list[tuple[Any, dict[str, Any]]]:
    """The pixels and the arguments of each layer. None of them unless they account for all the channels."""
    found: list[tuple[Any, dict[str, Any]]] = []
    start = 0
    try:
        for each in view[_CHANNELS]:
            look = {"name": str(each["name"]), **_saved_look(each)}
            look |= {"blending": "additive"} if each["additive"] else {"visible": not found}
            found.append((data[..., start : start + 3] if each["rgb"] else data[..., start], look))
            start += 3 if each["rgb"] else 1
    except (LookupError, TypeError):
        return []
    return found if data.shape[3:] == (start,) else []


def _unnamed_channels(data: Any, view: Mapping[str, Any], name: str) -> list[tuple[Any, dict[str, Any]]]:
    if data.shape[3:] in ((), (3,)):
        return [(data, _saved_look(view))]
    return [(data[..., k], {"name": f"{name} channel {k}", **channel_look(k)}) for k in range(data.shape[3])]


def _saved_look(view: Mapping[str, Any]) -> dict[str, Any]:
    try:
        (low, high), gamma, colours = map(float, view["contrast_limits"]), float(view["gamma"]), str(view["colormap"])
    except (KeyError, TypeError, ValueError):
        return {}
    if not (-np.inf < low < high < np.inf and 0 < gamma < np.inf):
        return {}
    return {"contrast_limits": [low, high], "gamma": gamma} | (
        {"colormap": colours} if colours in AVAILABLE_COLORMAPS else {}
    )


def _after_time(placed: dict[str, Any]) -> dict[str, Any]:
    """With a plain first axis."""
    before: dict[str, list[Any]] = {"scale": [1.0], "translate": [0.0], "shear": [0.0] * 3, "units": [PIXEL]}
    return {name: [*before[name], *each] if name in before else block_diag(1, each) for name, each in placed.items()}


def _saved_placement(view: Mapping[str, Any]) -> dict[str, Any]:
    """None of it unless all is sound: older projects have no view, and another program may have written one."""
    try:
        found = {name: np.array(view[name], float).reshape(shape) for name, shape in _SAVED_SHAPES.items()}
    except (KeyError, TypeError, ValueError):
        return {}
    finite = all(np.isfinite(values).all() for values in found.values())
    sound = finite and found["scale"].all() and np.linalg.det(found["rotate"]) and np.linalg.det(found["affine"])
    units = view.get("units")
    has_units = isinstance(units, list) and len(units) == 3 and all(x in (PIXEL, *NAPARI_UNITS) for x in units)
    return found | ({"units": units} if has_units else {}) if sound else {}
