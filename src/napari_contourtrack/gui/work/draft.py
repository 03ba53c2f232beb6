"""A result as the user sees it: what was tracked, with the hand edits that wait to be tracked on top."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from napari_contourtrack.model import render
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status


class Draft:
    """Edits are kept apart from the project, so no run can overwrite one.

    Attributes:
        project: None before the first run. No run writes into it: each hands over copies.
        edits: By (frame, object), the outline to make a keyframe, or None if the object is absent.
        scaled: Gives a project the scale and units that its image has now.
        painted: Is called when the brush starts on a frame. Answer with `settle`, a little later.
    """

    def __init__(self, frame_shape: tuple[int, int], project: Project | None = None) -> None:
        self.project = project
        self.edits: dict[tuple[int, int], Outline | None] = {}
        self.scaled: Callable[[Project], Project] = lambda project: project
        self.painted: Callable[[], object] | None = None
        self._frame_shape = frame_shape
        self._canvases: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # as found, and as painted

    def __deepcopy__(self, memo: Any) -> Draft:
        """napari duplicates a layer this way. The copy stays as it is when this one is tracked again."""
        self.settle()
        twin = Draft(self._frame_shape, self.project and self.scaled(self.project))
        twin.edits = dict(self.edits)
        return twin

    @property
    def objects(self) -> list[int]:
        return sorted({*(self.project.objects if self.project else ()), *(obj for _, obj in self.edits)})

    @property
    def dtype(self) -> np.dtype:
        """With room for the objects that the user may yet paint."""
        return np.promote_types(np.min_scalar_type(max(self.objects, default=0)), np.uint16)

    def snapshot(self) -> tuple[Project, dict[tuple[int, int], Outline | None]]:
        """The project and the edits, for another thread to write out."""
        assert self.project is not None
        self.settle()
        return self.scaled(self.project), dict(self.edits)

    def records(self, frame: int) -> Mapping[int, Record]:
        return self.project.records[frame] if self.project else {}

    def outlines(self, frame: int) -> dict[int, Outline]:
        found = {obj: record.outline for obj, record in self.records(frame).items()} | self._edits_on(frame)
        return {obj: outline for obj, outline in found.items() if outline}

    def labels(self, frame: int) -> np.ndarray:
        if (canvas := self._canvases.get(frame)) is not None:
            return canvas[1]
        edits = self._edits_on(frame)
        image = self._tracked_labels({obj: r for obj, r in self.records(frame).items() if obj not in edits})
        for obj, outline in edits.items():
            render.paint_labels({obj: Record(Status.DRAWN, outline)}, image)
        return image

    def overlay(self, paint: render.Painter, frame: int) -> np.ndarray:
        """The uncertainty or another image of the tracker's. It says nothing of what the user has edited."""
        image = np.zeros(self._frame_shape, np.float32)
        paint({obj: r for obj, r in self.records(frame).items() if (frame, obj) not in self.edits}, image)
        return image

    def canvas(self, frame: int) -> np.ndarray:
        """The labels, for the brush to write into."""
        if frame not in self._canvases:
            found = self.labels(frame)
            self._canvases[frame] = found, found.copy()
            if self.painted:
                self.painted()
        return self._canvases[frame][1]

    def settle(self) -> None:
        """Turn what was painted into edits."""
        for frame, (found, painted) in list(self._canvases.items()):
            changed = found != painted
            before, after = found[changed], painted[changed]
            # An object that only gave way to a neighbour has not been checked by the user.
            meant = {*np.unique(after).tolist(), *np.unique(before[after == 0]).tolist()}
            meant |= set(np.unique(before).tolist()) & set(self._edits_on(frame))
            tracked = self._tracked_labels(self.records(frame))
            for obj in sorted(meant - {0}):
                mask = painted == obj
                self.edits.pop((frame, obj), None)
                if not np.array_equal(mask, tracked == obj):
                    self.edits[frame, obj] = Outline.from_mask(mask) if mask.any() else None
            del self._canvases[frame]

    def _edits_on(self, frame: int) -> dict[int, Outline | None]:
        return {obj: outline for (other, obj), outline in list(self.edits.items()) if other == frame}

    def _tracked_labels(self, records: Mapping[int, Record]) -> np.ndarray:
        image = np.zeros(self._frame_shape, self.dtype)
        render.paint_labels(records, image)
        return image
