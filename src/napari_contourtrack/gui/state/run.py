"""From a document to a run. All of it happens off the window's thread."""

from __future__ import annotations

import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from napari_contourtrack.gui.state.document import Document, Key, by_frame, has_more_than_keyframes
from napari_contourtrack.gui.state.options import Options
from napari_contourtrack.gui.state.reading import Contents, Reading
from napari_contourtrack.methods import METHODS, find_method
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.constraints_input import as_side_outlines
from napari_contourtrack.tracking.domains.storms.scale import have_same_scale
from napari_contourtrack.tracking.inputs import as_frame_index, as_frame_range, as_keyframes
from napari_contourtrack.tracking.planning.revision import Work, revise, unfinished
from napari_contourtrack.tracking.stages import frames_to_do, run
from napari_contourtrack.tracking.track import prepare

_HANDOVER_SECONDS = 0.05  # a little under the pause between two looks of the window's


@dataclass(frozen=True, eq=False)
class Request:
    """`pixels` are the arrays, one a channel, that `stack` is made of."""

    document: Document
    options: Options
    stack: Stack
    axis: int
    pixels: tuple[Any, ...]
    reading: Reading | None


@dataclass(frozen=True, eq=False)
class Progress:
    """
    Attributes:
        contents: Of the request's reading.
        project: A copy that the run will not touch again.
        news: False if the run only goes on with what an earlier one left.
    """

    contents: Contents | None
    project: Project
    news: bool
    done: float
    total: int


@dataclass(frozen=True, eq=False)
class NoOutline:
    contents: Contents | None


@dataclass(frozen=True, eq=False)
class OpenPaths:
    """These cannot be tracked as they are. `method` could, unless it is None: their object is also a region."""

    keys: list[Key]
    method: str | None


Report = Progress | NoOutline | OpenPaths


def steps(request: Request) -> Generator[Report | None, None, None]:
    document, contents = request.document, None
    if reading := request.reading:
        found = {}
        for key, outline in reading.outlines():
            found[key] = outline
            yield None  # a chance to cancel
        contents = reading.sorted_out(found)
        document = contents.added_to(document)
    project = document.project
    if not (any(document.keyframes.values()) or document.side_edits or (project and has_more_than_keyframes(project))):
        yield NoOutline(contents)
        return
    if paths := _open_paths(document, request.options.method):
        yield paths
        return
    project, work, anew = _revised(request, document)
    news, total = anew or bool(document.waiting or document.side_edits), frames_to_do(project, work)

    sideways = (span.frames for span in work.spans if span.obj in project.objects_drawn_sideways)
    total = max(total, len(set[int]().union(*sideways)))  # a side outline alone starts no pass

    def progress(done: float) -> Progress:
        return Progress(contents, replace(project, records=project.records.copy()), news, done, total)

    yield progress(0)
    shares: dict[int, float] = {}
    handed = 0.0
    with closing(run(project, work, preview=True)) as frames:
        for frame in frames:
            shares[frame] = 0.5 if any(record.provisional for record in project.records[frame].values()) else 1
            if time.monotonic() > handed + _HANDOVER_SECONDS:
                handed = time.monotonic()
                yield progress(sum(shares.values()))
    yield progress(total)


def _open_paths(document: Document, method: str) -> OpenPaths | None:
    curves = [key for key, outline in document.keyframes.items() if outline and not outline.closed]
    regions = {obj for (_, obj), outline in document.keyframes.items() if outline and outline.closed}
    if mixed := [key for key in curves if key[1] in regions]:
        return OpenPaths(mixed, None)
    if curves and not find_method(method).open_curves:
        return OpenPaths(curves, next(name for name in METHODS if find_method(name).open_curves))
    return None


def _revised(request: Request, document: Document) -> tuple[Project, Work, bool]:
    """The project to fill, its work, and whether all of it is tracked anew."""
    old, options, edits = document.project, request.options, by_frame(document.edits)
    heart = options.heart.among(document.objects)
    if old is None:
        project, work = prepare(
            request.stack,
            edits,
            method=options.method,
            preset=options.preset,
            training=options.training,
            settings=options.settings,
            axis=request.axis,
            frames=options.frames,
            seed=options.seed,
            side_outlines=document.side_edits,
            heart=heart,
            divisions=document.stated,
            new_objects=options.new_objects and not document.timeline,
        )
        return replace(project, legend=document.legend), work, True
    project = replace(
        old,
        legend=document.legend,  # a model goes by the objects' names
        stack=request.stack.along(request.axis),
        frames=old.frames if old.linked else as_frame_range(options.frames, old.shape[0]),
        method=options.method,
        preset=options.preset,
        settings=options.resolved,
        chosen=frozenset(options.settings),
        training=options.training,
        seed=options.seed,
        heart=heart,
        new_objects=options.new_objects and not (document.timeline or old.linked),
    )
    keyframes = as_keyframes(edits, project.frames, project.shape[1:])
    sides = as_side_outlines(document.side_edits, project)
    same_pixels = list(map(id, request.pixels)) == list(map(id, document.pixels))
    recipe = ("frames", "method", "settings", "training", "seed", "new_objects", *["preset"] * bool(document.timeline))
    same_chosen = Options.of(old).settings.keys() == options.settings.keys()
    same_parts = old.heart.among(document.objects).parts == heart.parts
    same_recipe = all(getattr(project, name) == getattr(old, name) for name in recipe)
    same_scale = not project.traits.storms or have_same_scale(old.stack, project.stack)
    # Given masks are never tracked again, whatever has changed.
    if old.linked or (same_pixels and same_chosen and same_parts and same_recipe and same_scale):
        project, work = revise(project, keyframes, document.removed, document.stated, sides)
        return project, work | unfinished(project), False
    project = revise(project, keyframes, document.removed, document.stated, sides)[0]
    for frame in project.keyframes:
        as_frame_index(frame, project.frames)
    return *revise(
        replace(project, keyframes={}, records=RecordsInMemory()),
        project.keyframes,
        side_outlines=project.side_outlines,
    ), True
