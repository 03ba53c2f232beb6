"""Between a saved project and layers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import dask.array as da
import numpy as np
from napari.layers import Image
from napari.utils.colormaps import AVAILABLE_COLORMAPS
from scipy.linalg import block_diag

from napari_contourtrack.gui.layers.images import STACK, LayerData, image_layer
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
_CHANNEL_COLOURS = ("green", "magenta", "blue", "yellow", "cyan", "red")


def project_layers(project: Project, name: str) -> list[LayerData]:
    """The stack and any labels. The widgets find the work in the first, and add the other layers."""
    stack = project.stack.unmoved()
    data = stack.data
    if isinstance(data, MissingPixels):
        data = da.zeros(data.shape, dtype=data.dtype, chunks=(1, *data.shape[1:]))
    planes = [data] if data.shape[3:] in ((), (3,)) else [data[..., k] for k in range(data.shape[3])]
    layers = [image_layer(replace(stack, data=plane), name) for plane in planes]
    placed = _saved_placement(project.view)
    for k, (_, arguments, _) in enumerate(layers):
        arguments["metadata"][STACK] = stack
        arguments.update(_after_time(placed) if stack.geometry.timeline else placed)
        if len(layers) > 1:
            colour = _CHANNEL_COLOURS[k % len(_CHANNEL_COLOURS)]
            arguments.update(name=f"{name} channel {k}", colormap=colour, blending="additive")
        else:
            arguments.update(_saved_look(project.view))

    layout, first = Layout.of_stack(stack, project.axis), layers[0][1]
    document = document_of(project)
    rendering = Rendering(layout.frame_shape, History(document))
    first["metadata"] |= {RENDERING: rendering, AXIS: project.axis, INPUTS: project.inputs}
    if document.project is None:
        return layers
    placed = {key: first[key] for key in PLACEMENT if key in first}
    labels = {"name": f"labels ({name})", **labels_arguments(rendering), **placed}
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
    return {name: values.tolist() for name, values in placed.items()}


def look_of(image: Image) -> dict[str, Any]:
    """Its window, level and colours, as JSON values."""
    limits = [float(limit) for limit in image.contrast_limits]
    return {"contrast_limits": limits, "gamma": float(image.gamma), "colormap": image.colormap.name}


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


def _after_time(placed: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """With a plain first axis."""
    before = {"scale": [1.0], "translate": [0.0], "shear": [0.0] * 3}
    return {name: np.r_[before[name], each] if name in before else block_diag(1, each) for name, each in placed.items()}


def _saved_placement(view: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """None of it unless all is sound: older projects have no view, and another program may have written one."""
    try:
        found = {name: np.array(view[name], float).reshape(shape) for name, shape in _SAVED_SHAPES.items()}
    except (KeyError, TypeError, ValueError):
        return {}
    finite = all(np.isfinite(values).all() for values in found.values())
    sound = finite and found["scale"].all() and np.linalg.det(found["rotate"]) and np.linalg.det(found["affine"])
    return found if sound else {}
