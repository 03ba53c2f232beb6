"""The layer that the user's outlines come from: Shapes or painted Labels, lying anywhere on the image."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Labels, Layer, Shapes

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.numbering import guess_object
from napari_contourtrack.gui.layers.polygons import Shape, outline_of
from napari_contourtrack.gui.layers.style import colour
from napari_contourtrack.gui.layers.transforms import between, moved
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline

Key = tuple[int, int]  # frame and object
Reading = Iterator[tuple[Key, Outline]]


class Drawing:
    """A layer without the axis of the frames counts as drawn on frame `at`."""

    def __init__(self, layer: Layer, image: Layer, layout: Layout, at: int) -> None:
        self.layer, self._layout = layer, layout
        self._to_image = between(layer, image, layout.to_layer(at, np.zeros((1, 2)))[0])
        self._from_image = between(image, layer, np.zeros(layer.ndim))

    def read(self, frame: int | None = None) -> Reading:
        """The outlines on all frames or on one. Any thread may go through them."""
        raise NotImplementedError


class ShapesDrawing(Drawing):
    """The feature "object" says whose each shape is; 0 until that has been decided."""

    layer: Shapes

    @property
    def mirrors(self) -> bool:
        """Whether it can hold every keyframe."""
        return self.layer.ndim == len(self._layout.shape)

    def read(self, frame: int | None = None) -> Reading:
        groups = {key: [s for _, s in shapes] for key, shapes in self._groups().items() if frame in (None, key[0])}
        return ((key, _outline(key, shapes)) for key, shapes in groups.items())

    def keys(self) -> list[Key]:
        return list(self._groups())

    def number(self, tracked: Callable[[int], Mapping[int, Outline]], chosen: int | None, insist: bool) -> Key | None:
        """Give each shape without an object one, and return where the last such shape went."""
        self.layer.remove([])  # this finishes a polygon under way, as Enter would, which few users know
        objects, groups, last = objects_of(self.layer), self._groups(), None
        fresh = sorted((frame, *entry) for (frame, obj), shapes in groups.items() if not obj for entry in shapes)
        chosen = chosen if insist or len(fresh) == 1 else None
        for frame, index, shape in fresh:
            known = sorted((key for key in groups if key[1]), key=lambda key: -abs(key[0] - frame))
            nearest = {obj: groups[other, obj][0][1] for other, obj in known}
            nearby = {obj: outline_of([other]) for obj, other in nearest.items()} | dict(tracked(frame))
            taken = [obj for other, obj in known if other == frame]
            objects[index] = obj = guess_object(outline_of([shape]), nearby, taken, chosen, insist)
            groups[last := (frame, obj)] = [(index, shape)]
        if last:
            set_objects(self.layer, objects)
        return last

    def shapes(self, key: Key) -> list[Shape]:
        return [shape for _, shape in self._groups().get(key, ())]

    def put(self, shapes: Mapping[Key, list[Shape]]) -> dict[Key, list[Shape]]:
        """Replace the shapes of these frames and objects, and return those that were there."""
        groups = self._groups()
        self.layer.remove([index for key in shapes for index, _ in groups.get(key, ())])
        new = [(key, shape) for key in shapes for shape in shapes[key]]
        if new:
            objects = [*objects_of(self.layer), *(obj for (_, obj), _ in new)]
            self.layer.add(
                [moved(self._layout.to_layer(frame, s.vertices), self._from_image) for (frame, _), s in new],
                shape_type=[shape.kind for _, shape in new],
            )
            set_objects(self.layer, np.array(objects))
        return {key: [shape for _, shape in groups.get(key, ())] for key in shapes}

    def _groups(self) -> dict[Key, list[tuple[int, Shape]]]:
        """Each shape with its index. Those of another plane are another stack's."""
        groups = defaultdict(list)
        layer, plane = self.layer, list(self._layout.axes[1:])
        for index, (vertices, kind, obj) in enumerate(
            zip(layer.data, layer.shape_type, objects_of(layer), strict=True)
        ):
            points = moved(vertices, self._to_image)
            if (frame := self._layout.frame_of(points)) is not None:
                groups[frame, int(obj)].append((index, Shape(points[:, plane], kind)))
        return dict(groups)


class LabelsDrawing(Drawing):
    layer: Labels

    def read(self, frame: int | None = None) -> Reading:
        data = self.layer.data[0] if self.layer.multiscale else self.layer.data
        return self._planes(data, self._layout.frames if frame is None else [frame])

    def _planes(self, data: Any, frames: range | list[int]) -> Reading:
        layout, ndim = self._layout, len(data.shape)
        plane = [axis + ndim - len(layout.shape) for axis in layout.axes[1:]]
        if min(plane) < 0:
            return
        for frame in frames:
            point = np.rint(moved(layout.to_layer(frame, np.zeros((1, 2))), self._from_image)[0]).astype(int)
            point[plane] = 0
            # A plane that covers several frames is drawn on the nearest only.
            if layout.frame_of(moved(point[None], self._to_image)) != frame:
                continue
            if (point < 0).any() or (point >= data.shape).any():
                continue
            image = np.asarray(data[tuple(slice(None) if a in plane else int(point[a]) for a in range(ndim))])
            matrix = self._to_image[np.ix_(layout.axes[1:], plane)]
            origin = moved(point, self._to_image)[list(layout.axes[1:])]
            for obj, outline in (label_outlines(image) if image.any() else {}).items():
                yield (frame, obj), Outline(ring @ matrix.T + origin for ring in outline.rings)


def drawing_of(layer: Layer, image: Layer, layout: Layout, at: int) -> Drawing:
    return (ShapesDrawing if isinstance(layer, Shapes) else LabelsDrawing)(layer, image, layout, at)


def objects_of(layer: Shapes) -> np.ndarray:
    """Each shape's object, or 0."""
    if "object" not in layer.features:
        return np.zeros(layer.nshapes, np.int64)
    column = layer.features["object"]
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if (numbers.isna() & column.notna()).any() or (numbers.fillna(0) % 1 != 0).any():
        raise ContourTrackError(
            f"The feature 'object' of the layer {layer.name!r} must hold whole numbers. Number the objects from 1."
        )
    return numbers.fillna(0).to_numpy(np.int64, copy=True)


def leave_new_shapes_open(layer: Shapes) -> None:
    """napari would give a new shape the object of the last one."""
    if "object" in layer.features and pd.api.types.is_numeric_dtype(layer.features["object"]):
        layer.feature_defaults = layer.feature_defaults.assign(object=0)


def set_objects(layer: Shapes, objects: np.ndarray) -> None:
    layer.features = layer.features.assign(object=objects)
    leave_new_shapes_open(layer)
    if len(objects):
        layer.edge_color = [colour(obj) for obj in objects]


def _outline(key: Key, shapes: list[Shape]) -> Outline:
    try:
        return outline_of(shapes)
    except ContourTrackError as error:
        raise ContourTrackError(f"Frame {key[0]}, object {key[1]}: {error}") from None
