"""Between a saved project and layers."""

import warnings
from contextlib import suppress
from dataclasses import replace

import dask.array as da

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.outputs import labels_arguments, labels_data
from napari_contourtrack.gui.layers.style import DRAFT
from napari_contourtrack.gui.layers.transforms import PLACEMENT
from napari_contourtrack.gui.reader import STACK, LayerData, image_layer
from napari_contourtrack.gui.work.draft import Draft
from napari_contourtrack.io.saved.pixels import MissingPixels, difference, ordered_like, with_data
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_CHANNEL_COLOURS = ("green", "magenta", "blue", "yellow", "cyan", "red")


def project_layers(project: Project, name: str) -> list[LayerData]:
    """The stack and its labels. The widgets find the project in the first, and add the other outputs."""
    stack = project.stack.unmoved()
    data = stack.data
    if isinstance(data, MissingPixels):
        data = da.zeros(data.shape, dtype=data.dtype, chunks=(1, *data.shape[1:]))
    planes = [data] if data.shape[3:] in ((), (3,)) else [data[..., k] for k in range(data.shape[3])]
    layers = [image_layer(replace(stack, data=plane), name) for plane in planes]
    for k, (_, arguments, _) in enumerate(layers):
        arguments["metadata"] = {STACK: stack}
        if len(layers) > 1:
            colour = _CHANNEL_COLOURS[k % len(_CHANNEL_COLOURS)]
            arguments.update(name=f"{name} channel {k}", colormap=colour, blending="additive")

    layout, first = Layout.along(project.axis, tuple(data.shape[:3])), layers[0][1]
    draft = first["metadata"][DRAFT] = Draft(layout.frame_shape, project)
    placed = {key: first[key] for key in PLACEMENT if key in first}
    labels = {"name": f"labels ({name})", **labels_arguments(draft), **placed}
    return [*layers, (labels_data(draft, layout), labels, "labels")]


def with_found_source(project: Project, file: str | None) -> Project:
    """A layer that napari has read by itself knows only its file. Point at that, if it holds the same stack."""
    if project.stack.source is None and file is not None:
        with suppress(ContourTrackError), warnings.catch_warnings(action="ignore"):
            found = open_stack(file)
            candidate = with_data(project, ordered_like(found, project.stack).data, found.source)
            if not difference(candidate, project.stack.data.shape):
                return candidate
    return project
