"""A Shapes layer that shows every outline of a result, and turns dragged vertices into edits."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from napari_contourtrack.gui.layers.drawing import SIDE, Groups
from napari_contourtrack.gui.layers.features import objects_of
from napari_contourtrack.gui.layers.shapes_link import ShapesLink
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.shapes import Shape, outline_in, shapes_of
from napari_contourtrack.model.outline import Outline

MOST_SHAPES = 3000  # napari takes the longer to add a shape, the more a layer has


def is_crowded(document: Document) -> bool:
    """Whether there are too many outlines for one layer."""
    records = document.project.records if document.project else {}
    return sum(record.outline is not None for frame in records for record in records[frame].values()) > MOST_SHAPES


class ContoursLink(ShapesLink):
    """Here a new shape is a part or a hole of the chosen object, and deleting an outline marks the object absent.

    Attributes:
        only_frame: Of a crowded result, the one that it holds.
    """

    only_frame: int | None = None

    def show(self, document: Document, hidden: Collection[int], frame: int) -> bool:
        self.only_frame = frame if is_crowded(document) else None
        return super().show(document, hidden, frame)

    def describe(self, table: pd.DataFrame) -> None:
        """Give each shape its row of the table as features."""
        frames = [round(float(self._layout.frames_at(vertices[0]))) for vertices in self.layer.data]
        keys = pd.DataFrame({"frame": frames, "object": objects_of(self.layer)}, dtype=np.int64)
        features = keys.merge(table, how="left")
        if not features.equals(self.layer.features):
            self.layer.features = features
            defaults: dict[str, Any] = dict.fromkeys(features.select_dtypes(float), np.nan)
            self.layer.feature_defaults = self.layer.feature_defaults.assign(**defaults, object=0)
        self.unread = False

    def _wanted(self, document: Document) -> dict[Key, Any]:
        frames = self._layout.frames if self.only_frame is None else [self.only_frame]
        return {(t, obj): outline for t in frames for obj, outline in document.outlines(t).items()}

    def _shapes_for(self, document: Document, key: Key, outline: Outline) -> Iterable[Shape]:
        return shapes_of(outline)

    def _number(self, groups: Groups, document: Document, chosen: int, insist: bool) -> dict[int, Key]:
        fresh = ((key[0], entry) for key, entries in groups.items() if key != SIDE and not key[1] for entry in entries)
        return {place: (t, chosen) for t, (place, shape) in fresh if outline_in([shape], self._layout.frame_shape)}

    def _with_outlines(
        self, document: Document, outlines: Mapping[Key, Outline | None], shapes: Mapping[Key, tuple[Shape, ...]]
    ) -> Document:
        return document.with_keyframes(outlines)

    def _with_side_shapes(self, document: Document, shapes: tuple[Shape, ...]) -> Document:
        """They move to the drawing layer."""
        return replace(document, side_shapes=document.side_shapes + shapes) if shapes else document
