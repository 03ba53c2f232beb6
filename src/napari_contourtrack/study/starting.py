"""Start a study, or change its setup."""

from __future__ import annotations

import hashlib
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from napari_contourtrack.io.saved.bundle import pack
from napari_contourtrack.io.saved.model import model_tree
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.series import holds_series
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.study.contents import Contents, Learning, Setup
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.tracking.presets import guess_preset


def start(folder: Folder, objects: Iterable[str] | None, model: Learnt | None, options: Mapping[str, Any]) -> None:
    """What is None stays as it is. Nothing is written unless all is right."""
    contents = folder.read() if folder.file.exists() else Contents()
    if not (contents.cases or folder.stacks(contents)):
        raise ContourTrackError(f"The folder {folder.path} holds no stack. Give the folder that holds the cases.")
    setup = _changed(contents.setup, objects, model, options)
    if setup.axis != contents.setup.axis and contents.cases:
        raise ContourTrackError(f"This study's cases are tracked along axis {contents.setup.axis}. Leave the axis out.")
    digest = hashlib.sha256(pack(model_tree(model))).hexdigest() if model else None
    is_new = digest not in (None, contents.given_model)  # or a script's second run would undo what has been learnt
    if folder.file.exists() and setup == contents.setup and not is_new:
        return
    name = folder.add_model(model) if model and is_new else None
    with folder.changing(may_start=True) as contents:
        setup = _changed(contents.setup, objects, model, options)
        has_changed = setup != contents.setup
        for case in contents.cases.values():
            if has_changed and case.state in ("to do", "draft"):
                case.drafted_by = None  # so it is drafted again
        contents.setup = setup
        if name:
            contents.learning = Learning(model=name, report="The model was given to the study.")
            contents.given_model = digest


def likely_preset(folder: Folder) -> str:
    """To offer for a new study, from what its first stack says."""
    with suppress(ContourTrackError, IndexError), warnings.catch_warnings(action="ignore"):
        path = folder.path / folder.stacks(Contents())[0]
        return "cine" if holds_series(path) else guess_preset(open_stack(path)) or "slices"
    return "slices"


def as_names(objects: Iterable[str]) -> list[str]:
    names = [objects] if isinstance(objects, str) else list(objects)
    return list(Legend().changed(dict(enumerate(names, 1))).names.values())


def _changed(old: Setup, objects: Iterable[str] | None, model: Learnt | None, options: Mapping[str, Any]) -> Setup:
    """Objects are only added here, so a script may name them on every run."""
    given = {name: value for name, value in options.items() if value is not None}
    if given.get("axis", 0) not in (0, 1, 2):
        raise ContourTrackError(f"A stack has no axis {given['axis']!r} to track along. Choose 0, 1 or 2.")
    setup = old.model_copy(update=given, deep=True)
    setup.settings = dict(resolve_settings(setup.method, setup.preset, setup.settings).chosen)
    if objects is None:
        objects = model.names.values() if model and not old.objects else ()
    for name in as_names(objects):
        if name.casefold() not in map(str.casefold, setup.objects):
            setup.objects.append(name)
    return setup
