"""Start a study, or change its plan."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any
from uuid import uuid4

from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.model import SUFFIX, model_tree, save_model
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.study.contents import Contents, Learning, Plan
from napari_contourtrack.study.drafting import model_of
from napari_contourtrack.study.folder import Folder


def start(folder: Folder, objects: Iterable[str] | None, model: Learnt | None, options: Mapping[str, Any]) -> None:
    """What is None stays as it is. Nothing is written unless all is right."""
    contents = folder.read() if folder.file.exists() else Contents()
    if not (contents.cases or folder.stacks(contents)):
        raise ContourTrackError(f"The folder {folder.path} holds no stack. Give the folder that holds the cases.")
    plan = _changed(contents.plan, objects, model, options)
    if plan.axis != contents.plan.axis and contents.cases:
        raise ContourTrackError(f"This study's cases are tracked along axis {contents.plan.axis}. Leave the axis out.")
    old = model_of(folder, contents.learning.model) if model else None
    is_new = model is not None and (old is None or pack(model_tree(old)) != pack(model_tree(model)))
    if folder.file.exists() and plan == contents.plan and not is_new:
        return
    name = f"model-{uuid4().hex[:8]}{SUFFIX}"
    if model and is_new:
        save_model(model, folder.files / name)
    with folder.changing() as contents:
        contents.plan = _changed(contents.plan, objects, model, options)
        if is_new:
            contents.learning = Learning(model=name, report="The model was given to the study.")


def _changed(old: Plan, objects: Iterable[str] | None, model: Learnt | None, options: Mapping[str, Any]) -> Plan:
    """Objects are only ever added, since the cases that are done have their ids."""
    given = {name: value for name, value in options.items() if value is not None}
    if given.get("axis", 0) not in (0, 1, 2):
        raise ContourTrackError(f"A stack has no axis {given['axis']!r} to track along. Choose 0, 1 or 2.")
    plan = old.model_copy(update=given, deep=True)
    plan.settings = dict(resolve_settings(plan.method, plan.preset, plan.settings).chosen)
    if objects is None:
        objects = model.names.values() if model and not old.objects else ()
    names = [objects] if isinstance(objects, str) else list(objects)
    for name in Legend().changed(dict(enumerate(names, 1))).names.values():
        if name.casefold() not in map(str.casefold, plan.objects):
            plan.objects.append(name)
    return plan
