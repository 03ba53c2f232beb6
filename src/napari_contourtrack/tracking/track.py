"""The way in."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.methods.protocol import Settings
from napari_contourtrack.model.coerce import as_seed
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.cells.stage import finds_cells
from napari_contourtrack.tracking.constraints_input import as_side_outlines
from napari_contourtrack.tracking.draft_input import with_draft
from napari_contourtrack.tracking.finding.find import found_in
from napari_contourtrack.tracking.finding.found import Found
from napari_contourtrack.tracking.inputs import (
    as_divisions,
    as_frame_range,
    as_keyframes,
    with_details,
    with_inputs,
)
from napari_contourtrack.tracking.linking.unlinked import warn_of_unlinked
from napari_contourtrack.tracking.planning.cuts import warn_of_cuts
from napari_contourtrack.tracking.planning.revision import Work, revise
from napari_contourtrack.tracking.progress import Progress, complete
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.running.store import in_store
from napari_contourtrack.tracking.side_view import warn_of_side_view
from napari_contourtrack.tracking.stack_input import as_stack
from napari_contourtrack.tracking.training_input import as_training, files_of, unused_model


def track(
    stack: Any,
    outlines: Mapping[int, Any] | None,
    *,
    method: str = "adaptive",
    preset: str | None = None,
    training: Any = None,
    settings: Settings | Mapping[str, Any] | None = None,
    axis: int = 0,
    channel_axis: int | None = None,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
    store: str | PathLike[str] | None = None,
    progress: Progress = None,
    names: Mapping[int, str | None] | None = None,
    colours: Mapping[int, Any] | None = None,
    divisions: Mapping[int, Sequence[int]] | None = None,
    side_outlines: Mapping[tuple[int, int], Any] | None = None,
    new_objects: bool = False,
) -> Result:
    """Follow drawn outlines through a stack, forwards and backwards.

    Args:
        stack: A `Stack`, or a numpy, dask, zarr or xarray array of any real type. NaN means "not observed".
        outlines: `{frame: label image}` or `{frame: {object: Outline, mask, polygon or None}}`. Polygons
            are (row, column) vertices. None says that the object is absent; an object that is not
            mentioned is unknown there. Each of these keyframes comes back as drawn; where two overlap,
            the smaller lies on top. With None in place of them all, the model in `training` finds its objects. It
            warns of one that it is not sure of, and leaves out one that it does not find.
        method: "adaptive", "level-set-prior", "level-set-flow", "spline-cues", "spline-metropolis",
            "spline-condensation" or "sam2".
        preset: The kind of data: "video", "slices", "satellite", "cine", "cells" or "cyclone".
        training: Example shapes at any size and place: a list of outlines, masks or polygons, or the
            path of a saved library; or `{object: any of these}`. Or a model from `learn`, or its path, whose
            preset then holds unless you give one.
        settings: A dict of the method's settings, or its settings model. What is set overrides the preset.
        axis: The axis to track along.
        channel_axis: The axis of the channels. A fourth, last axis of 1, 3 or 4 is taken for it unasked.
        frames: A range to stay within. It must hold every keyframe.
        spacing: The size of a step along each axis, channels aside, in place of the stack's own.
        seed: The same seed gives the same result, whatever the chunks, threads or scheduler.
        store: A folder to write results to as they come, in place of holding them in memory. The same
            call resumes a run that was killed, and `load` opens it.
        progress: True for a bar, or a function that is called with (frames done, frames to do).
        names: What to call objects in tables and exports, as `{object: name}`. Outlines from
            `read_outlines` bring those of their file, and these lie over them.
        colours: Likewise, each as "red", "#ff8000" or (255, 128, 0).
        divisions: Those that you know, as `{mother: (daughter, daughter)}`. She ends on the frame on which a
            daughter is first drawn. The preset "cells" finds further ones.
        side_outlines: Those drawn in a side view of a volume, as `{(axis, index): outlines}`. With the frames first,
            `axis` is 1 or 2, and the outlines lie on `volume.take(index, axis)`. They come back as drawn, except
            where they cross a keyframe. With these, `outlines` may be `{}`, and the preset is "slices".
        new_objects: In a film of cells, whether those that look like the drawn ones get ids of their own: from the
            first frame on, or when they enter. The preset is then "cells", unless you give one.

    Raises:
        ContourTrackError: Before any work, if something in the input is wrong.
    """
    if outlines is None:
        along = as_stack(stack, axis, channel_axis, spacing)[0]
        within = as_frame_range(frames, along.data.shape[0])
        outlines = found_in(along, as_training(training).model, within, Legend().changed(names).names)
    project, work = prepare(
        stack,
        outlines,
        method=method,
        preset=preset,
        training=training,
        settings=settings,
        axis=axis,
        channel_axis=channel_axis,
        frames=frames,
        spacing=spacing,
        seed=seed,
        divisions=divisions,
        side_outlines=side_outlines,
        new_objects=new_objects,
    )
    if new_objects and not finds_cells(project):
        raise ContourTrackError(
            'New objects are found in films of cells, by the method "adaptive" with its network and its divisions. '
            'Choose the preset "cells", or leave new objects out.'
        )
    warn_of_side_view(project)
    warn_of_unlinked(project)
    warn_of_cuts(project, () if isinstance(outlines, Outlines) else project.keyframes)  # reading a file has said so
    project = tracked(project, work, names, colours, store, progress)
    if isinstance(outlines, Found) and (remark := outlines.remark(project)):
        warnings.warn(remark, stacklevel=2)
    return Result(project)


def prepare(
    stack: Any,
    outlines: Mapping[int, Any],
    *,
    method: str = "adaptive",
    preset: str | None = None,
    training: Any = None,
    settings: Settings | Mapping[str, Any] | None = None,
    axis: int = 0,
    channel_axis: int | None = None,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
    divisions: Mapping[int, Sequence[int]] | None = None,
    side_outlines: Mapping[tuple[int, int], Any] | None = None,
    heart: Heart | None = None,
    draft: Any = None,
    new_objects: bool = False,
) -> tuple[Project, Work]:
    """Check the arguments of `track`, and return a project that holds only its keyframes, with the work to `run`.

    `draft` is the `labels` of `review`.
    """
    inputs, training = [*files_behind(stack), *files_of(training)], as_training(training)
    model = training.model_for_preset(stack.geometry.timeline if isinstance(stack, Stack) else None)
    preset = model.preset if preset is None and model else preset
    preset = preset or ("slices" if side_outlines else "cells" if new_objects else None)
    empty = empty_project(stack, method, preset, settings, axis, channel_axis, frames, spacing, seed)
    empty = replace(empty, training=training, new_objects=bool(new_objects))
    empty = with_details(with_inputs(replace(empty, heart=heart or Heart()), inputs), outlines)
    if isinstance(outlines, Outlines):
        empty = replace(empty, divisions=outlines.divisions)
    if isinstance(outlines, Found) and not (outlines or side_outlines):
        return empty, Work()
    if draft is not None:
        empty = with_draft(empty, draft)
    stated = {mother: daughters for mother, daughters in as_divisions(divisions).items() if daughters}
    keyframes = as_keyframes(outlines, empty.frames, empty.shape[1:], empty.stack.geometry.timeline)
    return revise(empty, keyframes, stated=stated, side_outlines=as_side_outlines(side_outlines, empty))


def empty_project(
    stack: Any,
    method: str = "adaptive",
    preset: str | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    axis: int = 0,
    channel_axis: int | None = None,
    frames: range | None = None,
    spacing: Sequence[float] | None = None,
    seed: int = 0,
) -> Project:
    resolved = resolve_settings(method, preset, settings)
    stack, axis = as_stack(stack, axis, channel_axis, spacing)
    within = as_frame_range(frames, stack.data.shape[0])
    values, chosen = resolved.model_dump(mode="json"), frozenset(resolved.chosen)
    return Project(stack, axis, within, {}, method, preset, values, as_training(None), as_seed(seed), chosen=chosen)


def tracked(
    project: Project,
    work: Work,
    names: Mapping[int, str | None] | None,
    colours: Mapping[int, Any] | None,
    store: str | PathLike[str] | None,
    progress: Progress,
) -> Project:
    """What `prepare` gave, with its work done."""
    project = replace(project, legend=project.legend.changed(names, colours))
    if message := unused_model(project):
        warnings.warn(message, stacklevel=3)
    if store is not None:
        project, work = in_store(project, work, store)
    complete(project, work, progress)
    return project
