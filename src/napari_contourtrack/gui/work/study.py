"""The work on one stack: its draft, the layers that show it, and the way back."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd
from napari.layers import Image, Layer

from napari_contourtrack.gui.layers.drawing import Drawing, Key, ShapesDrawing, drawing_of
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.outputs import Outputs
from napari_contourtrack.gui.layers.polygons import Shape, shapes_of
from napari_contourtrack.gui.layers.source import described, opened_stack, pixels_of, stack_from
from napari_contourtrack.gui.layers.style import DRAFT
from napari_contourtrack.gui.work.draft import Draft
from napari_contourtrack.gui.work.keyframes import keyframes_of
from napari_contourtrack.gui.work.plan import Options, Plan, Request
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.table import table

# The shapes that a drawing layer held before a change, and the outline that it held after.
Redrawn = dict[Key, tuple[list[Shape], Outline | None]]

_UNDO_STEPS = 30
_NO_ROWS = pd.DataFrame({"frame": [], "object": [], "centroid_row": []}).astype({"frame": int, "object": int})


@dataclass(eq=False)
class Desk:
    """A drawing layer.

    Attributes:
        at: The frame that it counts for, if it has only rows and columns.
        seen: The outlines that it held when they were last tracked.
        last: Where a shape has just been added.
    """

    drawing: Drawing
    at: int
    seen: dict[Key, Outline] = field(default_factory=dict)
    last: Key | None = None

    def has_news(self, frame: int) -> bool:
        """Painted labels can be slow to read, so of them only `frame` is looked at."""
        only = None if isinstance(self.drawing, ShapesDrawing) else frame
        return dict(self.drawing.read(only)) != {key: old for key, old in self.seen.items() if only in (None, key[0])}


@dataclass(frozen=True, eq=False)
class Step:
    """All that undoing needs."""

    project: Project | None
    pixels: list[Any]
    edits: Mapping[Key, Outline | None]
    desk: Desk | None
    seen: dict[Key, Outline]
    redrawn: Redrawn


class Study:
    """An image has one for each axis, and each position of further sliders, that the user tracks on."""

    def __init__(self, layers: Any, image: Image, layout: Layout) -> None:
        self.image, self.layout = image, layout
        self.draft: Draft = image.metadata.pop(DRAFT, None) or Draft(layout.frame_shape)
        self.draft.scaled = self._scaled
        self.outputs = Outputs(layers, self.image, layout, self.draft)
        self.history: deque[Step] = deque(maxlen=_UNDO_STEPS)
        self._pixels: list[Any] = []
        self._desks: dict[Layer, Desk] = {}
        self._table: tuple[Any, pd.DataFrame] = None, _NO_ROWS

    @property
    def table(self) -> pd.DataFrame:
        project = self.draft.project
        state = project, tuple(self.image.scale), str(self.image.units)
        if state != self._table[0]:
            self._table = state, table(self.draft.scaled(project)) if project else _NO_ROWS
        return self._table[1]

    @property
    def pixels_missing(self) -> bool:
        return self.draft.project is not None and isinstance(self.draft.project.stack.data, MissingPixels)

    @cached_property
    def _opened(self) -> Stack | None:
        return opened_stack(self.image, self.layout)

    def _scaled(self, project: Project) -> Project:
        stack = described(project.stack.unmoved(), self.image, self.layout, self._opened)
        return replace(project, stack=stack.along(project.axis))

    def stack(self, channels: Sequence[Image]) -> Stack:
        if self.pixels_missing:
            raise ContourTrackError("The project's stack is missing. Press Find the stack, and say where it is now.")
        return stack_from(channels, self.layout, self._opened)

    def tracked_on(self, channels: Sequence[Image]) -> None:
        self._pixels = [pixels_of(channel) for channel in channels]

    def channels_among(self, images: Sequence[Image]) -> list[Image]:
        return [image for image in images if id(pixels_of(image)) in map(id, self._pixels)]

    def desk(self, layer: Layer, frame: int) -> Desk:
        desk = self._desks.get(layer)
        at = desk.at if desk and desk.seen else frame
        drawing = drawing_of(layer, self.image, self.layout, at)  # either layer may have been moved
        desk = self._desks[layer] = desk or Desk(drawing, at)
        desk.drawing, desk.at = drawing, at
        return desk

    def request(
        self, channels: Sequence[Image], desk: Desk | None, options: Options, removed: Iterable[Key] = ()
    ) -> Request:
        self.draft.settle()
        pixels = [pixels_of(channel) for channel in channels]
        return Request(
            project=self.draft.project,
            stack=self.stack(channels),
            axis=self.layout.tracking_axis,
            same_pixels=list(map(id, pixels)) == list(map(id, self._pixels)),
            options=options,
            drawn=desk.drawing.read() if desk else (),
            seen=dict(desk.seen) if desk else {},
            mirrors=_mirror(desk) is not None,
            edits=dict(self.draft.edits),
            removed=frozenset(removed),
        )

    def begin(self, plan: Plan, project: Project, channels: Sequence[Image], desk: Desk | None) -> None:
        """The run has taken the request, so its edits are keyframes now."""
        request, draft = plan.request, self.draft
        step = Step(draft.project, self._pixels, request.edits, desk, dict(request.seen), {})
        draft.settle()
        draft.edits = {
            key: new for key, new in draft.edits.items() if key not in request.edits or request.edits[key] is not new
        }
        draft.project = project
        self.tracked_on(channels)
        if desk:
            desk.seen = dict(plan.drawn)
            step.redrawn.update(self.show_keyframes(desk, {*request.edits, *request.removed}))
        if plan.news:
            self.history.append(step)

    def show_keyframes(self, desk: Desk, changed: Iterable[Key] = ()) -> Redrawn:
        """Put those that `changed`, and those that it has never held, into a Shapes drawing layer."""
        keyframes, drawing = keyframes_of(self.draft.project), _mirror(desk)
        if drawing is None:
            return {}
        missing = {key for key in keyframes if keyframes[key]} - desk.seen.keys() - set(drawing.keys())
        outlines = {key: keyframes.get(key) for key in sorted({*changed, *missing})}
        redrawn = _redraw(drawing, {key: shapes_of(outline) if outline else [] for key, outline in outlines.items()})
        desk.seen = {key: outline for key, outline in desk.seen.items() if key not in redrawn}
        desk.seen |= {key: outline for key, (_, outline) in redrawn.items() if outline}
        return redrawn

    def redraw(self, desk: Desk, shapes: Mapping[Key, list[Shape]]) -> None:
        """Change a Shapes drawing layer in a way that can be undone, which napari's own tools cannot."""
        assert isinstance(desk.drawing, ShapesDrawing)
        redrawn = _redraw(desk.drawing, shapes)
        self.history.append(Step(self.draft.project, self._pixels, {}, desk, dict(desk.seen), redrawn))

    def edit(self, desk: Desk | None, key: Key, outline: Outline | None) -> None:
        """It overrules what the drawing layer holds there now."""
        self.draft.settle()
        self.draft.edits[key] = outline
        if desk and (drawn := dict(desk.drawing.read(key[0])).get(key)):
            desk.seen[key] = drawn

    def discard(self, desk: Desk | None, frame: int) -> None:
        self.draft.settle()
        keyframes = keyframes_of(self.draft.project)
        for key in [key for key in self.draft.edits if key[0] == frame]:
            del self.draft.edits[key]
            if desk and not keyframes.get(key):
                desk.seen.pop(key, None)

    def undo(self) -> Step:
        """Go back one step. The edits that it tracked wait again, so none is lost."""
        step, draft = self.history.pop(), self.draft
        draft.settle()
        draft.project, draft.edits, self._pixels = step.project, {**step.edits, **draft.edits}, step.pixels
        if step.desk:
            step.desk.seen = step.seen
            if step.redrawn and isinstance(drawing := step.desk.drawing, ShapesDrawing):
                now = dict(drawing.read())
                drawing.put({key: old for key, (old, new) in step.redrawn.items() if now.get(key) == new})
        return step


def _mirror(desk: Desk | None) -> ShapesDrawing | None:
    return desk.drawing if desk and isinstance(desk.drawing, ShapesDrawing) and desk.drawing.mirrors else None


def _redraw(drawing: ShapesDrawing, shapes: Mapping[Key, list[Shape]]) -> Redrawn:
    if not shapes:
        return {}
    before, now = drawing.put(shapes), dict(drawing.read())
    return {key: (before[key], now.get(key)) for key in shapes}
