"""A Shapes layer that shows outlines of a document, and whose changes go into it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from napari.layers import Layer, Shapes

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.drawing import SIDE, Entry, Groups, Placement, grouped, number, regrouped
from napari_contourtrack.gui.layers.features import objects_of, prepare_for_writing, set_objects
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.state.document import Document, Key, same
from napari_contourtrack.gui.state.shapes import Shape, outline_in, shapes_of
from napari_contourtrack.model.outline import Outline

_BATCH = 200  # outlines to add, or to remove, while the window waits


@dataclass(frozen=True)
class Change:
    """What the user has done in a layer.

    Attributes:
        keys: Where outlines have changed.
        drawn: Where the last new shape went.
        unusable: A shape was left out, since it covers no pixel.
        from_side: There is a new shape in another view.
        painted: It was the brush.
    """

    keys: Collection[Key] = ()
    drawn: Key | None = None
    unusable: bool = False
    from_side: bool = False
    painted: bool = False


class ShapesLink:
    """Shows the keyframes. It remembers what it has shown, so any other difference in the layer is the user's doing.

    Attributes:
        unread: The layer may have changed since it was last read.
    """

    def __init__(self, layer: Shapes, image: Layer, layout: Layout) -> None:
        self.layer, self.unread = layer, True
        self._image, self._layout = image, layout
        # For each key, what the document held and the shapes that stood for it.
        self._shown: dict[Key, tuple[Any, list[tuple[bytes, str]]]] = {}
        self._placement = Placement.of(layer, image, layout)
        self._placed: dict[tuple[bytes, str], tuple[int, Shape] | None] = {}
        self._colours: Any = None

    def read(self, document: Document, chosen: int, insist: bool) -> tuple[Document, Change]:
        """The document with the user's changes. Shapes without an object get one, in the layer too."""
        self._look_at_placement()
        groups = self._groups()
        numbered = self._number(groups, document, chosen, insist)
        if numbered:
            objects = objects_of(self.layer)
            objects[list(numbered)] = [obj for _, obj in numbered.values()]
            set_objects(self.layer, objects)
            groups, self._colours = regrouped(groups, numbered), None
        changed = [
            key
            for key in sorted(groups.keys() | self._shown.keys())
            if key not in self._shown or self._shown[key][1] != _signature(groups.get(key, ()))
        ]
        shapes = {key: tuple(entry.shape for entry in groups.get(key, ())) for key in changed}
        outlines = {key: outline_in(shapes[key], self._layout.frame_shape) for key in changed if key[1]}
        from_side = len(shapes.get(SIDE, ())) > len(self._shown.get(SIDE, (None, ()))[1])
        document = self._with_outlines(document, outlines, shapes)
        if SIDE in shapes:
            document = self._with_side_shapes(document, shapes[SIDE])
        for key in changed:
            self._shown.pop(key, None)
            if shapes[key]:
                self._shown[key] = shapes[key] if key == SIDE else outlines.get(key), _signature(groups[key])
        unusable = [key for key in changed if key != SIDE and shapes[key] and not outlines.get(key)]
        if style.is_ours(self.layer):
            self._remove(groups, unusable)
        self.unread, self._colours = False, None if changed else self._colours
        return document, Change(list(outlines), [None, *numbered.values()][-1], bool(unusable), from_side)

    def show(self, document: Document, hidden: Collection[int], frame: int) -> bool:
        """Bring one batch up to date, nearest to `frame` first. True if more remain. `read` must come first."""
        wanted = self._wanted(document)
        stale = {key for key, (shown, _) in self._shown.items() if not _same(key, wanted.get(key), shown)}
        todo = sorted(stale | (wanted.keys() - self._shown.keys()), key=lambda key: abs(key[0] - frame))
        if batch := todo[:_BATCH]:
            prepare_for_writing(self.layer)
            if outdated := stale.intersection(batch):
                self._remove(self._groups(), outdated)
            self._add(document, hidden, {key: wanted[key] for key in batch if key in wanted})
        if self._colours != (document.shown_legend.colours, hidden):
            self._colours = document.shown_legend.colours, hidden
            objects = objects_of(self.layer).tolist()
            if any(objects):
                self.layer.edge_color = style.edge_colours(document, objects, hidden)
        self.unread = False
        return len(todo) > _BATCH

    def places(self, key: Key) -> set[int]:
        """Of these shapes in the layer."""
        return {entry.place for entry in self._groups().get(key, ())}

    def unchanged(self) -> set[Key]:
        groups = self._groups()
        return {key for key, (_, shapes) in self._shown.items() if shapes == _signature(groups.get(key, ()))}

    def forget(self, keys: Iterable[Key]) -> None:
        """These shapes stay in the layer, and count as new when it is next read."""
        for key in keys:
            self._shown.pop(key, None)
        self.unread = True

    def _wanted(self, document: Document) -> dict[Key, Any]:
        side = {SIDE: document.side_shapes} if document.side_shapes else {}
        return {key: outline for key, outline in document.keyframes.items() if outline} | side

    def _shapes_for(self, document: Document, key: Key, outline: Outline) -> Iterable[Shape]:
        return document.shapes.get(key) or shapes_of(outline, fine=True)

    def _number(self, groups: Groups, document: Document, chosen: int, insist: bool) -> dict[int, Key]:
        return number(groups, document, self._layout.frame_shape, chosen, insist)

    def _with_outlines(
        self, document: Document, outlines: Mapping[Key, Outline | None], shapes: Mapping[Key, tuple[Shape, ...]]
    ) -> Document:
        new = {key: outline for key, outline in outlines.items() if outline and outline != document.keyframes.get(key)}
        gone = [key for key, outline in outlines.items() if not outline and self._shown.get(key, [None])[0]]
        return document.with_keyframes(new, gone, {key: shapes[key] for key in new})

    def _with_side_shapes(self, document: Document, shapes: tuple[Shape, ...]) -> Document:
        kept = () if SIDE in self._shown else document.side_shapes  # not shown yet, so not deleted either
        return replace(document, side_shapes=kept + shapes if kept else shapes)

    def _look_at_placement(self) -> None:
        now = Placement.of(self.layer, self._image, self._layout)
        if not np.array_equal(now.to_image, self._placement.to_image):
            self._placement, self._placed = now, {}

    def _groups(self) -> Groups:
        """Placing thousands of shapes anew after each change would hold the window."""
        before, self._placed, placed = self._placed, {}, []
        for vertices, kind in zip(self.layer.data, self.layer.shape_type, strict=True):
            known = vertices.tobytes(), kind
            self._placed[known] = before[known] if known in before else self._placement.in_stack(vertices, kind)
            placed.append(self._placed[known])
        return grouped(self.layer, placed)

    def _remove(self, groups: Groups, keys: Collection[Key]) -> None:
        if keys:
            self.layer.remove([entry.place for key in keys for entry in groups.get(key, ())])
            self._shown = {key: shown for key, shown in self._shown.items() if key not in keys}

    def _add(self, document: Document, hidden: Collection[int], wanted: Mapping[Key, Any]) -> None:
        new = [
            (key, shape)
            for key, held in wanted.items()
            for shape in (held if key == SIDE else self._shapes_for(document, key, held))
        ]
        if new:
            old, added = objects_of(self.layer).tolist(), [obj for (_, obj), _ in new]
            vertices = [self._placement.in_layer(frame, shape) for (frame, _), shape in new]
            kinds = [shape.kind for _, shape in new]
            self.layer.add(vertices, shape_type=kinds, edge_color=style.edge_colours(document, added, hidden))
            set_objects(self.layer, old + added)
            groups = self._groups()
            self._shown |= {key: (held, _signature(groups.get(key, ()))) for key, held in wanted.items()}


def _signature(entries: Iterable[Entry]) -> list[tuple[bytes, str]]:
    return [(shape.vertices.tobytes(), shape.kind) for _, shape in entries]


def _same(key: Key, wanted: Any, shown: Any) -> bool:
    return wanted is shown if key == SIDE else same(wanted, shown)
