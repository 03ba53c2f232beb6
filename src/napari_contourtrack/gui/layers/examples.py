"""Training shapes from any Shapes or Labels layer, which need not lie on the stack."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from napari.layers import Layer, Shapes

from napari_contourtrack.gui.layers.features import objects_of
from napari_contourtrack.gui.state.shapes import Shape, outline_of
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.outline import Outline

Example = tuple[int, Outline]  # the object is 0 where the layer names none


def examples_in(layer: Layer, plane: Sequence[int]) -> Iterator[Example]:
    """`plane` are the axes of rows and columns, counted from the end. Any thread may go through the result."""
    plane = list(plane) if min(plane) >= -layer.ndim else [-2, -1]
    if not isinstance(layer, Shapes):
        return _painted(layer.data[0] if layer.multiscale else layer.data, plane)
    groups: dict[Any, list[Shape]] = {}
    for index, (vertices, kind, obj) in enumerate(zip(layer.data, layer.shape_type, objects_of(layer), strict=True)):
        # The parts and holes of an object on one frame make one example.
        place = tuple(np.rint(np.delete(vertices[0], plane))) if obj else index
        groups.setdefault((int(obj), place), []).append(Shape(vertices[:, plane].astype(float), kind))
    return ((obj, outline) for (obj, _), shapes in groups.items() if (outline := outline_of(shapes)))


def _painted(data: Any, plane: list[int]) -> Iterator[Example]:
    others = np.delete(np.arange(len(data.shape)), plane).tolist()
    for place in np.ndindex(*(data.shape[axis] for axis in others)):
        fixed = dict(zip(others, place, strict=True))
        image = np.asarray(data[tuple(fixed.get(axis, slice(None)) for axis in range(len(data.shape)))])
        if image.any():
            yield from label_outlines(image).items()
