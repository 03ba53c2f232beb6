"""The frames of a document as images, and the strokes of the brush that are not in it yet."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.gestures import Stroke
from napari_contourtrack.gui.state.history import History
from napari_contourtrack.gui.state.snapshot import Snapshot
from napari_contourtrack.model import render
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.record import Record


class Rendering:
    """What the image layers of a result show. It reads the history, and never writes to it.

    Attributes:
        hidden: The objects that the user has hidden.
        on_stroke: Is called when the brush starts on a frame. Answer with `take_strokes`, a little later.
        describe: Adds to a document what else is needed to write it.
        canvas_axis: The stack's, along which napari's canvas looks.
    """

    def __init__(self, frame_shape: tuple[int, int], history: History) -> None:
        self.history = history
        self.hidden: frozenset[int] = frozenset()
        self.on_stroke: Callable[[], object] | None = None
        self.describe: Callable[[Document], Snapshot] = Snapshot.of_tracked
        self.canvas_axis = 0
        self._frame_shape = frame_shape
        self._canvases: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # as found, and as painted

    def __deepcopy__(self, memo: Any) -> Rendering:
        """napari duplicates a layer this way. The copy stays as it is when this one is tracked again."""
        now = self.snapshot()
        twin = Rendering(self._frame_shape, History(now.document))
        twin.describe = lambda document: replace(now, document=document, reading=None)
        return twin

    @property
    def dtype(self) -> np.dtype:
        """With room for the objects that the user may yet paint."""
        return np.promote_types(np.min_scalar_type(max(self.history.current.objects, default=0)), np.uint16)

    def snapshot(self) -> Snapshot:
        return self.describe(self._with_strokes(self.history.current))

    def labels(self, frame: int) -> np.ndarray:
        if (canvas := self._canvases.get(frame)) is not None:
            return canvas[1]
        document = self.history.current
        image = self._labels_of(document.records(frame))
        edits = [(obj, *pixels_of(new, self._frame_shape)) for obj, new in document.edits_on(frame).items() if new]
        for obj, window, mask in sorted(edits, key=lambda edit: -np.count_nonzero(edit[2])):  # as a run lays them
            image[window.slices][mask] = obj
        return image

    def overlay(self, paint: render.Painter, frame: int) -> np.ndarray:
        """The uncertainty or another image of the tracker's. It says nothing of what the user has edited."""
        image = np.zeros(self._frame_shape, np.float32)
        paint({obj: r for obj, r in self.history.current.records(frame).items() if obj not in self.hidden}, image)
        return image

    def canvas(self, frame: int) -> np.ndarray:
        """The labels, for the brush to write into."""
        if frame not in self._canvases:
            found = self.labels(frame)
            self._canvases[frame] = found, found.copy()
            if self.on_stroke:
                self.on_stroke()
        return self._canvases[frame][1]

    def take_side_strokes(self) -> list[Stroke]:
        """If a volume was painted on one plane across its frames. `take_strokes` would make a keyframe of each."""
        axis, frames = self.canvas_axis, sorted(self._canvases)
        if not (axis and frames and self.history.current.is_volume):
            return []
        touched = np.any([(found != painted).any(axis=2 - axis) for found, painted in self._canvases.values()], axis=0)
        if np.count_nonzero(touched) != 1:
            return []
        plane = Plane(axis, int(touched.argmax()))
        before, after = np.zeros((2, frames[-1] + 1, self._frame_shape[2 - axis]), self.dtype)
        for frame in frames:
            before[frame], after[frame] = (image.take(plane.at, axis - 1) for image in self._canvases.pop(frame))
        return [
            Stroke(plane, obj, Outline.from_mask(changed == obj), takes_away)
            for changed, takes_away in ((after * (after != before), False), (before * (after == 0), True))
            for obj in np.unique(changed[changed > 0]).tolist()
        ]

    def take_strokes(self) -> Document:
        """The document with what was painted. The caller commits it, or the strokes are gone."""
        document, self._canvases = self._with_strokes(self.history.current), {}
        return document

    def _with_strokes(self, document: Document) -> Document:
        for frame, (found, painted) in list(self._canvases.items()):
            changed = found != painted
            before, after = found[changed], painted[changed]
            # An object that only gave way to a neighbour has not been checked by the user.
            meant = {*np.unique(after).tolist(), *np.unique(before[after == 0]).tolist()}
            meant |= set(np.unique(before).tolist()) & set(document.edits_on(frame))
            tracked = self._labels_of(document.project.records[frame] if document.project else {})
            for obj in sorted(meant - {0}):
                mask = painted == obj
                if np.array_equal(mask, tracked == obj):
                    document = document.as_tracked([(frame, obj)])
                else:
                    document = document.with_keyframes({(frame, obj): Outline.from_mask(mask) if mask.any() else None})
        return document

    def _labels_of(self, records: Mapping[int, Record]) -> np.ndarray:
        image = np.zeros(self._frame_shape, self.dtype)
        render.paint_labels(records, image)
        return image
