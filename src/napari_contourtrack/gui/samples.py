"""The entries of napari's Open Sample menu: a stack and its first outline."""

from napari_contourtrack import samples
from napari_contourtrack.gui.launch import current_window, later
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.images import LayerData, image_layer
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import PLACEMENT, slide_to
from napari_contourtrack.gui.layers.viewing import orient_to_top
from napari_contourtrack.gui.state.shapes import shapes_of
from napari_contourtrack.model.legend import default_colour
from napari_contourtrack.model.series import as_frames, timeline_of


def brain() -> list[LayerData]:
    return _layers(samples.brain(), "brain")


def echocardiogram() -> list[LayerData]:
    return _layers(samples.echocardiogram(), "heart")


def colony() -> list[LayerData]:
    return _layers(samples.colony(), "cells")


def cyclone() -> list[LayerData]:
    return _layers(samples.cyclone(on_map=True), "cyclone")


def occluder() -> list[LayerData]:
    return _layers(samples.occluder(), "occluder")


def heart() -> list[LayerData]:
    sample = samples.heart()
    stack = as_frames(sample.series)
    outlines = {timeline_of(stack).frame(*position): drawn for position, drawn in sample.outlines.items()}
    return _layers(samples.Sample(sample.title, stack, outlines, sample.preset), "beating heart")


def _layers(sample: samples.Sample, name: str) -> list[LayerData]:
    image = _, arguments, _ = image_layer(sample.stack, name)
    arguments["metadata"][style.PRESET] = sample.preset
    layout = Layout.of_stack(sample.stack)
    drawn = [
        (layout.to_layer(frame, shape.vertices), obj)
        for frame, outlines in sample.outlines.items()
        for obj, outline in outlines.items()
        for shape in shapes_of(outline)
    ]
    outlines = {
        "name": f"outlines ({name})",
        "shape_type": "polygon",
        "features": {"object": [obj for _, obj in drawn]},
        "edge_color": [default_colour(obj) for _, obj in drawn],
        "edge_width": style.line_width(layout.frame_shape),
        "face_color": "transparent",
        "opacity": 1.0,
        "metadata": {style.FOLLOWS: name},
        **{key: arguments[key] for key in PLACEMENT if key in arguments},
    }
    _slide_to_outline(outlines["name"])
    return [image, ([vertices for vertices, _ in drawn], outlines, "shapes")]


def _slide_to_outline(name: str) -> None:
    """napari opens a stack in the middle, where there is no outline to see."""

    def slide() -> None:
        for layer in viewer.layers[-1:]:
            if layer.name.startswith(name) and layer.nshapes:
                slide_to(viewer.dims, layer, dict(enumerate(round(float(at)) for at in layer.data[0][0, :-2])))
                orient_to_top(viewer)

    if (viewer := current_window()) is not None:
        later(viewer, slide)
