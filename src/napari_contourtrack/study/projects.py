"""A case's stack and project, with the study's names, settings and model. This also runs on dask workers."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from napari_contourtrack.io.saved.model import load_model
from napari_contourtrack.io.saved.project import load_project, save_project
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.series import holds_series, open_series
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import as_frames
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training
from napari_contourtrack.study.contents import Contents, Setup
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.tracking.finding.find import found_in
from napari_contourtrack.tracking.finding.found import Found
from napari_contourtrack.tracking.presets import guess_preset
from napari_contourtrack.tracking.progress import complete
from napari_contourtrack.tracking.track import prepare


def stack_of(folder: Folder, setup: Setup, case: str) -> Stack:
    """In a study of hearts, a file that has both slices and times is opened with both."""
    path = folder.path / case
    if traits_of(setup.preset).cycle and holds_series(path):
        return as_frames(open_series(path))
    return open_stack(path)


def model_of(folder: Folder, contents: Contents) -> Learnt | None:
    name = contents.learning.model
    return _model_at(folder.files / name) if name else None


@lru_cache(2)
def _model_at(path: Path) -> Learnt:
    """A study never writes two models under one name."""
    return load_model(path)


def write_case(project: Project, path: Path, contents: Contents) -> None:
    """Without the study's model, which is many times larger than the rest."""
    save_project(_with_model(project, None) if contents.learning.model else project, path, overwrite=True)


def read_case(path: Path, folder: Folder, contents: Contents) -> Project:
    """With the study's newest model, so that corrections gain from all that has been learnt."""
    project, model = with_names(load_project(path), contents.setup), model_of(folder, contents)
    return _with_model(project, model) if model else project


def _with_model(project: Project, model: Learnt | None) -> Project:
    return replace(project, training=replace(project.training, model=model))


def found_by(model: Learnt, stack: Stack, setup: Setup) -> Found:
    along = stack.along(setup.axis)
    return found_in(along, model, range(along.data.shape[0]), setup.names)


def tracked(stack: Stack, outlines: Mapping[int, Any], setup: Setup, model: Learnt | None) -> Project:
    project, work = prepare(
        stack,
        outlines,
        method=setup.method,
        preset=setup.preset or (model and model.preset) or guess_preset(stack.along(setup.axis)),
        training=Training(model=model),
        settings=setup.settings,
        axis=setup.axis,
    )
    project = with_names(project, setup)
    complete(project, work, None)
    return project


def without_outlines(stack: Stack, setup: Setup, model: Learnt | None) -> Project:
    return tracked(stack, Found({}, Legend(), {}), setup, model)


def with_names(project: Project, setup: Setup) -> Project:
    return replace(project, legend=named(project.legend, setup))


def named(legend: Legend, setup: Setup) -> Legend:
    """An object that has no name gets that of its id, unless another has it."""
    taken = {name.casefold() for name in legend.names.values()}
    return Legend({obj: name for obj, name in setup.names.items() if name.casefold() not in taken}) | legend


def fullest_frame(project: Project, without: Collection[int] = ()) -> int | None:
    """The frame with the most objects, and of those the one on which they are largest."""
    areas = {
        frame: [record.measures.area for record in project.records[frame].values() if record.outline]
        for frame in project.records
        if frame not in without
    }
    return max(filter(areas.get, areas), key=lambda frame: (len(areas[frame]), sum(areas[frame])), default=None)
