"""Take the outlines of a whole volume, made by another tool, as a draft or as final."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from napari_contourtrack.gui.state.document import Document, Key, Keyframes, by_frame
from napari_contourtrack.gui.state.objects import without
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.draft_input import with_draft
from napari_contourtrack.tracking.planning.revision import revise
from napari_contourtrack.tracking.track import empty_project

LEAST_SLICES = 3  # in a row. Outlines to track from lie further apart.


def imported(document: Document) -> Keyframes:
    """The regions that wait to be tracked and were not drawn as shapes."""
    edits = document.edits
    return {key: outline for key, outline in edits.items() if outline and outline.closed and key not in document.shapes}


def fill_slices(keys: Collection[Key]) -> bool:
    """Whether some object is on several slices in a row."""
    return any(all((frame + step, obj) in keys for step in range(LEAST_SLICES)) for frame, obj in keys)


def as_draft(document: Document, stack: Stack, axis: int, pixels: tuple[Any, ...]) -> Document:
    """The imported outlines are the result, and await their confidence. They replace the objects of their numbers."""
    outlines, options = imported(document), document.options
    replaced = document.tracked_objects.intersection(obj for _, obj in outlines)
    rest = replace(without(document.as_tracked(outlines), replaced), legend=document.legend)
    project = rest.project
    if project is None:
        project = empty_project(
            stack, options.method, options.preset, options.settings, axis, frames=options.frames, seed=options.seed
        )
        project, rest = replace(project, training=rest.options.training), replace(rest, pixels=pixels)
    old, new = project.draft, with_draft(project, by_frame(outlines)).draft
    draft = {frame: {**old.get(frame, {}), **new.get(frame, {})} for frame in sorted({*old, *new})}
    return replace(rest, project=revise(replace(project, draft=draft), {})[0])


def as_final(document: Document, frames: range) -> Document:
    """The imported objects are marked absent beyond their outlines, so that no run adds to them."""
    beside = {(frame + side, obj) for frame, obj in imported(document) for side in (-1, 1) if frame + side in frames}
    return document.with_keyframes(dict.fromkeys(sorted(beside - document.edits.keys())))
