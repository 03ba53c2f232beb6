"""A finished stack, from any of the forms that `learn` takes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.output import as_path
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model.coerce import label_windows
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.stack_input import as_data, as_stack

Boxes = Mapping[int, Window | None]  # of one frame, by object. None says that it is absent.


@dataclass(frozen=True, eq=False)
class Finished:
    """
    Attributes:
        stack: With its frames first.
        boxes: Gives what is labelled on each frame in turn.
        mask: Gives an object's pixels from a frame, the object and a window.
    """

    stack: Stack
    boxes: Callable[[], Iterator[Boxes]]
    mask: Callable[[int, int, Window], np.ndarray]
    preset: str | None = None
    names: Mapping[int, str] = field(default_factory=dict)

    @property
    def data(self) -> Any:
        return self.stack.data

    def cover(self, frame: int, obj: int, grid: Grid) -> np.ndarray:
        """The share of each sample that is the object's."""

        def read(window: Window) -> np.ndarray:
            return self.mask(frame, obj, window)[..., None].astype(np.float32)

        return Frame(frame, self.data.shape[1:3], read).view(grid).grey

    def renumbered(self, ids: Mapping[int, int]) -> Finished:
        """With these new ids for some of its objects."""
        own = {new: old for old, new in ids.items()}
        return replace(
            self,
            boxes=lambda: ({ids.get(obj, obj): box for obj, box in each.items()} for each in self.boxes()),
            mask=lambda frame, obj, window: self.mask(frame, own.get(obj, obj), window),
            names={ids.get(obj, obj): name for obj, name in self.names.items()},
        )


def as_finished(given: Any) -> Finished:
    """Reads no pixels yet."""
    if isinstance(given, str | PathLike):
        project = load_project(given)
        with about(as_path(given).name):
            return _of_project(project)
    if isinstance(given, Result):
        return _of_project(given._project)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ContourTrackError(
            f"This {type(given).__name__} holds no labels. Give (stack, labels), a result, or a project's path."
        )
    stack, labels = as_stack(given[0], 0, None, None)[0], given[1]
    shape = stack.data.shape[:3]
    if isinstance(labels, Mapping):
        keyframes = as_keyframes(labels, range(shape[0]), shape[1:])
        names = labels.names if isinstance(labels, Outlines) else {}
        return _of_outlines(stack, lambda frame: keyframes.get(frame, {}), names=names)
    labels = as_data(labels.data if isinstance(labels, Stack) else labels)
    if labels.shape != shape:
        raise ContourTrackError(f"The labels have shape {labels.shape}. Give a label volume of the stack's, {shape}.")
    return _of_labels(stack, labels)


def _of_project(project: Project) -> Finished:
    require_pixels(project)
    data, first, preset = project.stack.data, 0, project.preset
    if timeline := project.stack.geometry.timeline:  # the volume that was drawn first is the likeliest to be right
        first = timeline.frames_around(min(project.keyframes, default=0)).start
        data, preset = data[first : first + timeline.slices], "slices"

    def outlines(frame: int) -> dict[int, Outline | None]:
        records = project.records_on(first + frame)
        return {obj: each.outline for obj, each in records.items() if each.outline or each.status is Status.ABSENT}

    return _of_outlines(replace(project.stack, data=data), outlines, preset=preset, names=project.legend.names)


def _of_outlines(stack: Stack, outlines: Callable[[int], Mapping[int, Outline | None]], **details: Any) -> Finished:
    def boxes() -> Iterator[Boxes]:
        whole = Window.whole(stack.data.shape[1:])
        for frame in range(stack.data.shape[0]):
            regions = {obj: each for obj, each in outlines(frame).items() if each is None or each.closed}
            yield {obj: bounds(each) & whole if each else None for obj, each in regions.items()}

    def mask(frame: int, obj: int, window: Window) -> np.ndarray:
        outline = outlines(frame).get(obj)
        return mask_on(outline, Grid.over(window))

    return Finished(stack, boxes, mask, **details)


def _of_labels(stack: Stack, labels: Any) -> Finished:
    reader = Reader(labels)

    def mask(frame: int, obj: int, window: Window) -> np.ndarray:
        reader.keep_only(frame)
        return reader.read(frame, window)[..., 0] == obj

    return Finished(stack, lambda: map(label_windows, each_frame(labels)), mask)
