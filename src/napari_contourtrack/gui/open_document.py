"""A document's history, with the layers that it is drawn on and shown in."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from napari.layers import Image, Labels, Layer, Shapes

from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.layers.drawing import SIDE, Placement, number, reading_of, shapes_in
from napari_contourtrack.gui.layers.features import objects_of, set_objects
from napari_contourtrack.gui.layers.images import SOURCE, STACK, stored_directions
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.outputs import Outputs
from napari_contourtrack.gui.layers.saved import INPUTS, look_of, looks_of_channels, view_of
from napari_contourtrack.gui.layers.shapes_link import Change, ShapesLink
from napari_contourtrack.gui.layers.source import described, lies_on, opened_stack, pixels_of, stack_from
from napari_contourtrack.gui.layers.transforms import placement, to_world
from napari_contourtrack.gui.state.clicks import ClickSteps
from napari_contourtrack.gui.state.document import Document, Key
from napari_contourtrack.gui.state.gestures import Gesture, Stroke
from napari_contourtrack.gui.state.history import History
from napari_contourtrack.gui.state.latest_table import LatestTable
from napari_contourtrack.gui.state.measured import Measured
from napari_contourtrack.gui.state.notes import frames_named
from napari_contourtrack.gui.state.reading import Reading
from napari_contourtrack.gui.state.rendering import Rendering
from napari_contourtrack.gui.state.snapshot import Snapshot
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.io.saved.project import is_project
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Source, Stack
from napari_contourtrack.model.storm import TrackOptions

_QUICKLY_READ = 2**25  # bytes


class Edit(Enum):
    """The slices around a painted one are mended, and those around a drawn one are tracked again."""

    PAINTED, DRAWN = auto(), auto()


class OpenDocument:
    """An image has one for each axis, and each position of further sliders, that the user draws on.

    Attributes:
        more_channels: Other layers to track together with `image`.
        pending: The gestures that are not in the document yet, in their order.
        unfollowed: In a volume, the kind of edit that the other slices have yet to follow.
        path: Where it was last saved.
        inputs: The files that outlines or training shapes were read from.
        seen: The places that N has gone to, with the outlines that they had then.
        track_options: How a storm's track is measured and exported.
        new_frames: How many frames the stack's files hold beyond those of the layer.
        unmeasured: The names of the further channels that the user does not want measured.
    """

    def __init__(self, layers: Any, image: Image, layout: Layout, document: Document) -> None:
        self.image, self.layout = image, layout
        saved = image.metadata.pop(style.RENDERING, None)
        self.rendering: Rendering = saved or Rendering(layout.frame_shape, History(document))
        self.rendering.describe = self._snapshot
        self.history, self.outputs = self.rendering.history, Outputs(layers, image, layout, self.rendering)
        self.more_channels: list[Image] = []
        self.clicks = ClickSteps()
        self.pending: deque[Gesture | Stroke] = deque()
        self.unfollowed: Edit | None = None
        self.seen: dict[Key, Outline | None] = {}
        self.path: Path | None = None
        self.inputs: set[Path] = set(image.metadata.get(INPUTS, ()))
        self.track_options = TrackOptions()
        self.new_frames = self.source.further_frames if self.source else 0
        self.unmeasured: frozenset[str] = frozenset()
        self.last_measured: Measured | None = None
        self._layers = layers
        self._drawing: Layer | None = None
        self._put_away: list[Layer] = []
        self._links: dict[Shapes, ShapesLink] = {}
        self._frame = 0  # for a drawing layer that has no frames of its own
        self._saved: Any = None
        self._description = 0  # how often the user has given the stack other places or dates
        self._table = LatestTable()
        self._answers: dict[str, tuple[Any, bool]] = {}  # of `ask_labels`, with the pixels that they are about

    @property
    def document(self) -> Document:
        return self.history.current

    @property
    def name(self) -> str:
        return self.image.name + "".join(f" [{self.image.axis_labels[a]}: {index}]" for a, index in self.layout.fixed)

    @property
    def drawing(self) -> Any:
        """The layer with the user's outlines, or None."""
        return self._drawing if self._drawing in self._layers else None

    @drawing.setter
    def drawing(self, layer: Layer | None) -> None:
        self._drawing = layer
        if isinstance(layer, Shapes) and layer.ndim == self.image.ndim and layer not in self._links:
            self._links[layer] = ShapesLink(layer, self.image, self.layout)

    @property
    def link(self) -> ShapesLink | None:
        """To the drawing layer, if that can hold every keyframe. Any other is only read."""
        return self._links.get(self.drawing)

    @property
    def channels(self) -> list[Image]:
        more = [x for x in self._layers if x in self.more_channels and lies_on(x, self.image)]
        return [x for x in self._layers if x == self.image or x in more] if self.image in self._layers else [self.image]

    @property
    def pixels(self) -> tuple[Any, ...]:
        return tuple(pixels_of(channel) for channel in self.channels)

    @property
    def steps(self) -> np.ndarray:
        """How long a step along frames, rows and columns is shown. One that is no length counts as a row's."""
        image, axes = self.image, list(self.layout.axes)
        units, row = [image.units[axis] for axis in axes], image.units[axes[1]]
        steps = np.linalg.norm(to_world(image)[:-1, axes], axis=0)
        alike = [unit == row or (unit.dimensionality == row.dimensionality and not row.dimensionless) for unit in units]
        factors = [(1 * unit).to(row).magnitude if same else 0 for unit, same in zip(units, alike, strict=True)]
        return np.where(alike, steps * factors, steps[1])

    @cached_property
    def directions(self) -> np.ndarray | None:
        """Frames, rows and columns in the patient, if the file says how the patient lay."""
        stack = self._opened
        known = stack is not None and stack.geometry.nifti_code > 0
        return stored_directions(stack.along(self.layout.tracking_axis)) if stack and known else None

    @property
    def source(self) -> Source | None:
        """The files that our reader has opened the image from."""
        return getattr(self.image.metadata.get(STACK), "source", None) or self.image.metadata.get(SOURCE)

    @property
    def missing(self) -> MissingPixels | None:
        """Why a saved project has opened without its stack."""
        data = getattr(self.image.metadata.get(STACK), "data", None)
        return data if isinstance(data, MissingPixels) else None

    @property
    def version(self) -> tuple[Document, dict[str, Any], int]:
        """It differs whenever saving would write something else."""
        return self.document, view_of(self.image, self.layout), self._description

    @property
    def unsaved(self) -> bool:
        document = self.document
        return bool(document.has_outlines or document.side_shapes) and self.version != self._saved

    def mark_saved(self, version: Any) -> None:
        self._saved = version

    @property
    def table_version(self) -> tuple[Any, ...]:
        """It differs whenever the table does."""
        document = self.document
        lengths = tuple(self.image.scale), str(self.image.units), self._description
        return document.project, document.legend, document.options.heart, *lengths

    @property
    def measured(self) -> Measured | None:
        """Unless the result has changed since."""
        last = self.last_measured
        return last if last and last.version == self.table_version else None

    @property
    def table(self) -> pd.DataFrame:
        """A long one takes a while, so the window first asks for `has_table`."""
        return self._table.of(self.table_version, self._tabled).result()

    @property
    def has_table(self) -> bool:
        """If not, it is being made."""
        return self._table.of(self.table_version, self._tabled).done()

    def stack(self) -> Stack:
        """To track on, with its axes in the layer's order."""
        if self.missing:
            raise ContourTrackError("The project's stack is missing. Press Find the stack, and say where it is now.")
        return stack_from(self.channels, self.layout, self._opened)

    def described_stack(self) -> Stack:
        """To measure and to write: with the tracking axis first, and the scale and units that the image has now."""
        project = self.document.project
        stack = project.stack.unmoved() if project else self.image.metadata[STACK] if self.missing else self.stack()
        return described(stack, self.image, self.layout, self._opened).along(self.layout.tracking_axis)

    def describe_as(self, stack: Stack) -> None:
        """From now on, the stack's places and dates are these, and no longer those of its file."""
        for channel in self.channels:
            channel.metadata[STACK] = stack
        self._opened, self._description = stack, self._description + 1

    def described_project(self) -> Project:
        """The result as it is measured: with the scale, the names and the heart that the user has given since."""
        document = self.document
        assert document.project is not None
        return replace(
            document.project, stack=self.described_stack(), legend=document.legend, heart=document.options.heart
        )

    def unused_drawing(self) -> Layer | None:
        """One of ours that was still empty when the user chose another."""
        return next((x for x in self._links if x in self._layers and style.is_ours(x) and not x.nshapes), None)

    def put_away(self) -> None:
        """Take our layers out of napari's list, but for the labels, and for outlines that nothing else shows."""
        layers = [layer for layer in self.outputs.layers() if layer.metadata[style.ROLE] != "labels"]
        drawing, document = self.drawing, self.document
        if drawing is not None and style.is_ours(drawing) and (document.project or not document.keyframes):
            layers.insert(0, drawing)
        for layer in layers:
            self._layers.remove(layer)
        self._put_away += layers

    def bring_back(self) -> None:
        """What `put_away` has taken, as the user had set it."""
        layers, self._put_away = self._put_away, []
        for layer in layers:
            for name, value in placement(self.image).items():
                setattr(layer, name, value)
            self._layers.append(layer)

    def reading(self, only: int | None = None) -> Reading | None:
        """Of a drawing layer that is only read."""
        if (layer := self.drawing) is None or self.link:
            return None
        return reading_of(layer, self._placement(layer), None if only is None else [only])

    def shown_in(self, layer: Layer) -> Collection[Key]:
        """The keyframes that were shown in a layer while it was the drawing layer, and that it still holds."""
        return self._links[layer].unchanged() if layer in self._links else ()

    def ask_labels(self, question: str, answer: Callable[[], bool]) -> bool:
        """For hints about the drawing layer. Of large or lazy labels, the answer holds until they are painted in."""
        pixels = pixels_of(self.drawing) if isinstance(self.drawing, Labels) else None
        if pixels is None or (isinstance(pixels, np.ndarray) and pixels.nbytes <= _QUICKLY_READ):
            return answer()
        if self._answers.get(question, [None])[0] is not pixels:
            self._answers[question] = pixels, answer()
        return self._answers[question][1]

    def mark_unread(self, layer: Layer | None = None) -> None:
        """This layer has changed, or all have."""
        if layer in (None, self._drawing):
            self._answers.clear()
        for link in (*self._links.values(), self.outputs.contours):
            if link and layer in (None, link.layer):
                link.unread = True

    def take_changes(self, frame: int, chosen: int, insist: bool, unfinished: Collection[Layer]) -> list[Change]:
        """Put what the user has done in the layers into the history. `unfinished` ones have a shape under way."""
        changes, before, self._frame = [], self.document, frame
        if strokes := self.rendering.take_side_strokes():
            self.pending += strokes
            changes.append(Change(painted=True))
        if (painted := self.rendering.take_strokes()) is not before:
            old, new = before.keyframes, painted.keyframes
            keys = [key for key in {*old, *new} if old.get(key, False) is not new.get(key, False)]
            self.history.commit(
                painted, f"the painting on {frames_named(keys, self.document)}" if keys else "the painting"
            )
            changes.append(Change(keys, painted=True))
        for link in (self.link, self.outputs.contours):
            if link and link.unread and link.layer not in unfinished:
                document, change = link.read(self.document, chosen, insist)
                self.history.commit(
                    document,
                    f"the drawing on {frames_named(change.keys, self.document)}" if change.keys else "a shape",
                )
                changes += [change] * (change != Change([]))
        if isinstance(layer := self.drawing, Shapes) and not self.link and layer not in unfinished:
            changes += self._number_flat_shapes(layer, chosen, insist)
        return changes

    def take_frame(self, frame: int) -> None:
        """From a drawing layer that is only read. It is no step to undo, since the layer would still hold it."""
        self._frame = frame
        if (layer := self.drawing) is not None and not self.link:
            only = None if isinstance(layer, Shapes) or self._lacks_frames(layer) else frame
            if reading := self.reading(only):
                self.history.amend(self.document.with_read(reading.layer, dict(reading.outlines()), only))

    def release_drawing(self) -> int:
        """Leave the untracked shapes to their layer, which is about to serve another purpose. Returns how many."""
        document, layer = self.document, self.drawing
        if layer is None:
            return 0
        last = document.last_read.get(layer.unique_id, {})
        keys = [key for key, new in document.edits.items() if key in document.shapes or (new and new == last.get(key))]
        if link := self.link:
            link.forget([*keys, SIDE])
        kept = {**document.last_read, layer.unique_id: {key: old for key, old in last.items() if key not in keys}}
        if keys or document.side_shapes:
            self.history.amend(replace(document.as_tracked(keys), side_shapes=(), last_read=kept))
        self._drawing = None
        return len(keys)

    @cached_property
    def _opened(self) -> Stack | None:
        return opened_stack(self.image, self.layout)

    def _tabled(self) -> Project | None:
        return self.described_project() if self.document.project else None

    def _lacks_frames(self, layer: Layer) -> bool:
        return (
            min(self.layout.axes[0], self.image.ndim if self.layout.time is None else self.layout.time)
            < self.image.ndim - layer.ndim
        )

    def _placement(self, layer: Layer) -> Placement:
        """A layer without frames counts for the one in view when it was first read."""
        frame, _ = next(iter(self.document.last_read.get(layer.unique_id, ())), (self._frame, 0))
        return Placement.of(layer, self.image, self.layout, frame)

    def _number_flat_shapes(self, layer: Shapes, chosen: int, insist: bool) -> list[Change]:
        if (objects := objects_of(layer)).all():
            return []
        numbered = number(
            shapes_in(layer, self._placement(layer)), self.document, self.layout.frame_shape, chosen, insist
        )
        if not numbered:
            return []
        objects[list(numbered)] = [obj for _, obj in numbered.values()]
        set_objects(layer, objects)
        layer.edge_color = style.edge_colours(self.document, objects.tolist())
        return [Change(drawn=list(numbered.values())[-1])]

    def _snapshot(self, document: Document) -> Snapshot:
        files = [layer.source.path for layer in (*self.channels, self.drawing) if layer is not None]
        inputs = {*self.inputs, *(Path(file) for file in files if file and not is_project(file))}
        view = {**view_of(self.image, self.layout), **look_of(self.image), "name": self.image.name}
        tracked = [x for x in self._layers if isinstance(x, Image) and any(pixels_of(x) is p for p in document.pixels)]
        view |= looks_of_channels(tracked if document.project else self.channels)
        stack, axis = self.described_stack(), self.layout.tracking_axis
        return Snapshot(document, stack, axis, view, self.reading(), self.image.source.path, tuple(sorted(inputs)))
