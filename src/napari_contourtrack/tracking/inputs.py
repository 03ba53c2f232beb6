"""Check what the user gave, before any work, and turn it into the model's types."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.coerce import as_array, as_object, as_outline, as_whole, is_polygon, label_outlines
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline, bounds, pixels_of
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.timeline import Timeline, frame_name

_FARTHEST_CENTRE = 2  # sides of a storm's outline: shear lays a centre bare, but not so far away


def as_keyframes(outlines: Any, frames: range, shape: tuple[int, int], timeline: Timeline | None = None) -> Keyframes:
    """Where outlines of one frame overlap, the smaller lies on top."""
    if not isinstance(outlines, Mapping):
        raise ContourTrackError(
            "Outlines are given by frame, as {frame: label image} or {frame: {object: polygon}}, "
            f"not as {type(outlines).__name__}."
        )
    keyframes = {}
    for key, given in outlines.items():
        frame = as_frame_index(key, frames)
        with about(frame_name(frame, timeline).capitalize()):
            keyframes[frame] = as_drawn(given, shape)
    return keyframes


def as_drawn(given: Any, shape: tuple[int, int]) -> dict[int, Outline | None]:
    """The outlines of one plane, the largest first."""
    drawn = _drawn(given, shape)
    areas = {obj: _area(obj, outline, shape) for obj, outline in drawn.items()}
    return {obj: drawn[obj] for obj in sorted(drawn, key=lambda obj: (-areas[obj], obj))}


def as_divisions(divisions: Any) -> dict[int, tuple[int, ...]]:
    """{mother: daughters}, with no daughters where there was no division."""
    if not isinstance(divisions, Mapping | None):
        raise ContourTrackError(f"Give divisions by mother, as {{1: (2, 3)}}, not as {type(divisions).__name__}.")
    stated: dict[int, tuple[int, ...]] = {}
    named: set[int] = set()
    for mother, given in (divisions or {}).items():
        daughters = tuple(map(as_object, given if isinstance(given, Iterable) else [] if given is None else [given]))
        if len(daughters) == 1 or len({mother, *daughters}) <= len(daughters) or named.intersection(daughters):
            raise ContourTrackError(
                f"Object {mother} cannot have the daughters {daughters}. Give two or more, each with an id of its "
                "own, or None if there was no division."
            )
        named.update(daughters)
        stated[as_object(mother)] = daughters
    return stated


def with_details(project: Project, outlines: Any) -> Project:
    """With the names, colours and files that came with the outlines. What the project has chosen stays."""
    if not isinstance(outlines, Outlines):
        return project
    return with_inputs(replace(project, legend=outlines.legend | project.legend), outlines.files)


def with_inputs(project: Project, files: Iterable[Path]) -> Project:
    return replace(project, inputs=tuple(dict.fromkeys([*project.inputs, *files])))


def as_frame_index(value: Any, frames: range) -> int:
    frame = as_whole(value, "A frame")
    if frame not in frames:
        raise ContourTrackError(f"Frame {frame} is out of range. Choose one from {frames[0]} to {frames[-1]}.")
    return frame


def as_frame_range(frames: Any, count: int) -> range:
    """A range, a slice, or (start, stop), cut to the stack."""
    if frames is None:
        return range(count)
    if isinstance(frames, tuple | list) and len(frames) == 2:
        frames = range(*(as_whole(end, "An end of `frames`") for end in frames))
    if isinstance(frames, slice):
        frames = range(count)[frames]
    if not isinstance(frames, range) or frames.step != 1 or frames.start < 0:
        raise ContourTrackError(f"`frames` cannot be {frames!r}. Give consecutive frames, such as range(10, 50).")
    within = range(frames.start, min(frames.stop, count))
    if not within:
        raise ContourTrackError(f"{frames!r} holds none of the stack's frames, which run from 0 to {count - 1}.")
    return within


def _drawn(given: Any, shape: tuple[int, int]) -> dict[int, Outline | None]:
    drawn: dict[int, Outline | None] = {}
    if isinstance(given, Mapping):
        for obj, outline in given.items():
            with about(f"object {obj}"):
                drawn[as_object(obj)] = None if outline is None else as_outline(outline, shape)
    elif isinstance(given, Outline) or is_polygon(given := as_array(given), shape):
        drawn[1] = as_outline(given)
    else:
        drawn.update(label_outlines(given, shape))
    if not drawn:
        raise ContourTrackError(
            "The outline is empty. Draw an object, or give {object: None} to say that it is absent."
        )
    return drawn


def _area(obj: int, outline: Outline | None, shape: tuple[int, int]) -> int:
    if outline is None:
        return 0
    box = bounds(outline)
    if outline.centre and not box.grown(_FARTHEST_CENTRE * max(box.shape)).meets(
        Window.around(np.array([outline.centre]))
    ):
        raise ContourTrackError(
            f"The centre of object {obj}, {outline.centre}, lies far from its outline. "
            "Give it as (row, column) in pixels, and move the outline to the storm."
        )
    if area := int(pixels_of(outline, shape)[1].sum()):
        return area
    if (box & Window.whole(shape)).empty:
        raise ContourTrackError(
            f"The outline of object {obj} lies outside the image of {shape[0]} rows and {shape[1]} columns. "
            "Give (row, column) positions in pixels."
        )
    raise ContourTrackError(f"The outline of object {obj} is empty: it covers no pixel of the image. Draw it larger.")
