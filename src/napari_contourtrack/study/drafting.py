"""Track one case as its study's plan says. These functions also run on dask workers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from napari_contourtrack.io.saved.model import load_model
from napari_contourtrack.io.saved.project import save_project
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.training import Training
from napari_contourtrack.study.contents import Findings, Plan
from napari_contourtrack.study.findings import findings_of
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.tracking.finding.find import found_in
from napari_contourtrack.tracking.finding.found import Found
from napari_contourtrack.tracking.presets import guess_preset
from napari_contourtrack.tracking.progress import complete
from napari_contourtrack.tracking.track import prepare


def model_of(folder: Folder, name: str | None) -> Learnt | None:
    return _loaded(folder.files / name) if name else None


@lru_cache(2)
def _loaded(path: Path) -> Learnt:
    """A study never writes two models under one name."""
    return load_model(path)


def preset_for(stack: Stack, plan: Plan, model: Learnt | None) -> str | None:
    return plan.preset or (model and model.preset) or guess_preset(stack.along(plan.axis))


def tracked(stack: Stack, outlines: Mapping[int, Any], plan: Plan, model: Learnt | None) -> Project:
    project, work = prepare(
        stack,
        outlines,
        method=plan.method,
        preset=preset_for(stack, plan, model),
        training=Training(model=model),
        settings=plan.settings,
        axis=plan.axis,
    )
    project = with_names(project, plan)
    complete(project, work, None)
    return project


def blank(stack: Stack, plan: Plan, model: Learnt | None) -> Project:
    """With the study's names, settings and model, and no outline yet."""
    return tracked(stack, Found({}, Legend(), {}), plan, model)


def with_names(project: Project, plan: Plan) -> Project:
    return replace(project, legend=named(project.legend, plan))


def named(legend: Legend, plan: Plan) -> Legend:
    """An object that has no name gets that of its id, unless another has it."""
    taken = {name.casefold() for name in legend.names.values()}
    return Legend({obj: name for obj, name in plan.names.items() if name.casefold() not in taken}) | legend


def found_by(model: Learnt, stack: Stack, plan: Plan) -> Found:
    along = stack.along(plan.axis)
    return found_in(along, model, range(along.data.shape[0]), plan.names)


def make_draft(folder: Folder, plan: Plan, model_name: str, case: str) -> Findings:
    """Where nothing is found there is no draft, and the findings say so."""
    model, stack = model_of(folder, model_name), open_stack(folder.path / case)
    assert model is not None
    found = found_by(model, stack, plan)
    project = tracked(stack, found, plan, model)
    if found:
        save_project(project, folder.draft(case), overwrite=True)
    else:
        folder.draft(case).unlink(missing_ok=True)
    findings = findings_of(project)
    findings.doubt = round(max(findings.doubt or 0, found.doubt(project)), 3)
    findings.remark = found.remark(project)
    return findings
