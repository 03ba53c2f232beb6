"""A Shapes layer that shows a draft's outlines, and turns dragged vertices into edits."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Shapes

from napari_contourtrack.gui.layers.drawing import Key, objects_of, set_objects
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.polygons import Shape, outline_of, shapes_of
from napari_contourtrack.gui.layers.style import colour
from napari_contourtrack.gui.work.draft import Draft
from napari_contourtrack.model.outline import Outline

_BATCH = 200  # outlines to add, or to remove, while the window waits


class Contours:
    """
    Attributes:
        changing: What the layer's events say now is not the user's doing.
    """

    def __init__(self, layer: Shapes, layout: Layout, draft: Draft) -> None:
        self.layer, self.changing = layer, False
        self._layout, self._draft = layout, draft
        self._shown: dict[Key, tuple[Outline, list[bytes]]] = {}

    def catch_up(self, frame: int, table: pd.DataFrame) -> bool:
        """Bring one batch up to date, nearest to `frame` first. True if more remain."""
        wanted = {(t, obj): shape for t in self._layout.frames for obj, shape in self._draft.outlines(t).items()}
        stale = {key for key, (outline, _) in self._shown.items() if wanted.get(key) != outline}
        todo = sorted(stale | (wanted.keys() - self._shown.keys()), key=lambda key: abs(key[0] - frame))
        batch = todo[:_BATCH]
        self.changing = True
        try:
            self._remove(stale.intersection(batch))
            self._add({key: wanted[key] for key in batch if key in wanted}, table)
        finally:
            self.changing = False
        return len(todo) > _BATCH

    def take_edits(self, chosen: int) -> list[Key]:
        """Hand the draft what the user has changed. A new shape is a part, or a hole, of the `chosen` object."""
        data, kinds, objects = self.layer.data, self.layer.shape_type, objects_of(self.layer)
        if not objects.all():
            objects[objects == 0] = chosen
            self.changing = True
            set_objects(self.layer, objects)
            self.changing = False
        groups = _indices(self._keys())
        changed = [
            key
            for key in sorted(groups.keys() | self._shown.keys())
            if key not in self._shown or self._shown[key][1] != [data[k].tobytes() for k in groups.get(key, ())]
        ]
        for key in changed:
            shapes = [Shape(data[k][:, self._layout.axes[1:]].astype(float), kinds[k]) for k in groups.get(key, ())]
            outline = outline_of(shapes) if shapes else None
            self._draft.edits.pop(key, None)  # the latest lies on top
            self._draft.edits[key] = outline
            self._shown.pop(key, None)
            if outline:
                self._shown[key] = outline, [data[k].tobytes() for k in groups[key]]
        return changed

    def _keys(self) -> list[Key]:
        frames = [round(float(vertices[0, self._layout.axes[0]])) for vertices in self.layer.data]
        return list(zip(frames, objects_of(self.layer).tolist(), strict=True))

    def _remove(self, keys: set[Key]) -> None:
        if keys:
            self.layer.remove([index for index, key in enumerate(self._keys()) if key in keys])
            self._shown = {key: shown for key, shown in self._shown.items() if key not in keys}

    def _add(self, outlines: dict[Key, Outline], table: pd.DataFrame) -> None:
        keys = self._keys()
        vertices: list[np.ndarray] = []
        kinds: list[str] = []
        for key, outline in outlines.items():
            shapes = shapes_of(outline)
            placed = [self._layout.to_layer(key[0], shape.vertices).astype(np.float32) for shape in shapes]
            keys, vertices, kinds = keys + [key] * len(shapes), vertices + placed, kinds + [s.kind for s in shapes]
        if vertices:
            self.layer.add(vertices, shape_type=kinds, edge_color=[colour(obj) for _, obj in keys[-len(vertices) :]])
            data, groups = self.layer.data, _indices(keys)
            self._shown |= {key: (outlines[key], [data[k].tobytes() for k in groups[key]]) for key in outlines}
        self._describe(keys, table)

    def _describe(self, keys: list[Key], table: pd.DataFrame) -> None:
        features = pd.DataFrame(keys, columns=["frame", "object"], dtype=np.int64).merge(table, how="left")
        if not features.equals(self.layer.features):
            self.layer.features = features
            defaults: dict[str, Any] = dict.fromkeys(features.select_dtypes(float), np.nan)
            self.layer.feature_defaults = self.layer.feature_defaults.assign(**defaults, object=0)


def _indices(keys: list[Key]) -> dict[Key, list[int]]:
    groups = defaultdict(list)
    for index, key in enumerate(keys):
        groups[key].append(index)
    return dict(groups)
