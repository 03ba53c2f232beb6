"""Read what the user has drawn or painted, in a layer that may lie anywhere on the image."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from napari.layers import Labels, Layer, Shapes

from napari_contourtrack.gui.layers.features import objects_of
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.transforms import between, moved
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.numbering import object_for
from napari_contourtrack.gui.state.reading import Reading
from napari_contourtrack.gui.state.shapes import Shape, outline_in
from napari_contourtrack.gui.state.side_view import flat_axis
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.outline import Outline, has_pixels

SIDE: Key = (-1, 0)  # where the shapes of other views are grouped, with vertices of (frame, row, column)


class Placement(NamedTuple):
    """Between a layer's indices and the image's."""

    layout: Layout
    to_image: np.ndarray
    from_image: np.ndarray

    @classmethod
    def of(cls, layer: Layer, image: Layer, layout: Layout, frame: int = 0) -> Placement:
        """A layer without the axis of the frames lies on `frame`."""
        to_image = between(layer, image, layout.to_layer(frame, np.zeros((1, 2)))[0])
        return cls(layout, to_image, between(image, layer, np.zeros(layer.ndim)))

    def in_layer(self, frame: int, shape: Shape) -> np.ndarray:
        frames = shape.vertices[:, 0] if frame == SIDE[0] else frame
        return moved(self.layout.to_layer(frames, shape.vertices[:, -2:]), self.from_image)

    def in_stack(self, vertices: np.ndarray, kind: str) -> tuple[int, Shape] | None:
        """Its frame, or that of `SIDE`. None for a shape of another stack, at another position of a further slider."""
        layout, points = self.layout, moved(vertices, self.to_image)
        if not np.isfinite(points).all() or any((np.rint(points[:, a]) != index).any() for a, index in layout.fixed):
            return None
        whole = Shape(layout.to_stack(points), kind)
        if flat_axis(whole):
            return SIDE[0], whole
        # A polygon that was finished after the slider had moved belongs where it was begun.
        frame = round(whole.vertices[0, 0])
        within = frame in layout.frames and layout.frame_of(points[:1]) == frame
        return (frame, Shape(whole.vertices[:, 1:], kind)) if within else None


class Entry(NamedTuple):
    """A shape, and where it is in its layer."""

    place: int
    shape: Shape


Groups = dict[Key, list[Entry]]


def grouped(layer: Shapes, placed: Sequence[tuple[int, Shape] | None]) -> Groups:
    """`placed` is what `Placement.in_stack` says of each shape."""
    groups = defaultdict(list)
    for place, (found, obj) in enumerate(zip(placed, objects_of(layer).tolist(), strict=True)):
        if found:
            groups[SIDE if found[0] == SIDE[0] else (found[0], obj)].append(Entry(place, found[1]))
    return dict(groups)


def shapes_in(layer: Shapes, placement: Placement) -> Groups:
    return grouped(layer, [placement.in_stack(*shape) for shape in zip(layer.data, layer.shape_type, strict=True)])


def number(
    groups: Groups, document: Document, frame_shape: tuple[int, int], chosen: int, insist: bool
) -> dict[int, Key]:
    """The frame and object for each shape that has no object yet and is an outline, by its place in the layer."""
    fresh = sorted(
        (key[0], entry) for key, entries in groups.items() if key != SIDE and not key[1] for entry in entries
    )
    outlines = [(t, entry.place, new) for t, entry in fresh if (new := outline_in([entry.shape], frame_shape))]
    if outlines:
        unknown = {key: entries for key, entries in groups.items() if key[1] and not document.keyframes.get(key)}
        document = document.with_keyframes(outlines_of(unknown, frame_shape))
    numbered = {}
    for frame, place, outline in outlines:
        obj = object_for(outline, frame, document, chosen if insist or len(outlines) == 1 else None, insist)
        numbered[place], document = (frame, obj), document.with_keyframes({(frame, obj): outline})
    return numbered


def regrouped(groups: Groups, numbered: dict[int, Key]) -> Groups:
    after = defaultdict(list)
    for key, entries in groups.items():
        for entry in entries:
            after[numbered.get(entry.place, key)].append(entry)
    return {key: sorted(entries, key=lambda entry: entry.place) for key, entries in after.items()}


def outlines_of(groups: Groups, frame_shape: tuple[int, int]) -> dict[Key, Outline]:
    """Of the shapes that have an object."""
    found = {key: outline_in([e.shape for e in entries], frame_shape) for key, entries in groups.items() if key[1]}
    return {key: outline for key, outline in found.items() if outline}


def reading_of(layer: Layer, placement: Placement, frames: Sequence[int] | None = None) -> Reading:
    """Of a Shapes layer as it is now, or of Labels as they are when they are read."""
    if isinstance(layer, Labels):
        data = layer.data[0] if layer.multiscale else layer.data
        return Reading(
            layer.unique_id,
            placement.layout.frame_shape,
            partial(_painted, data, placement, frames or placement.layout.frames),
        )
    outlines = outlines_of(shapes_in(layer, placement), placement.layout.frame_shape)
    return Reading(layer.unique_id, placement.layout.frame_shape, lambda: iter(outlines.items()))


def _painted(data: Any, placement: Placement, frames: Sequence[int]) -> Iterator[tuple[Key, Outline]]:
    (layout, to_image, from_image), ndim = placement, len(data.shape)
    plane = [axis + ndim - len(layout.shape) for axis in layout.axes[1:]]
    if min(plane) < 0:
        return
    for frame in frames:
        point = np.rint(moved(layout.to_layer(frame, np.zeros((1, 2))), from_image)[0]).astype(int)
        point[plane] = 0
        # A plane that covers several frames is drawn on the nearest only.
        if layout.frame_of(moved(point[None], to_image)) != frame or (point < 0).any() or (point >= data.shape).any():
            continue
        image = np.asarray(data[tuple(slice(None) if a in plane else int(point[a]) for a in range(ndim))])
        matrix, origin = to_image[np.ix_(layout.axes[1:], plane)], moved(point, to_image)[list(layout.axes[1:])]
        for obj, found in (label_outlines(image) if image.any() else {}).items():
            outline = Outline(ring @ matrix.T + origin for ring in found.rings)
            if has_pixels(outline, layout.frame_shape):
                yield (frame, obj), outline
