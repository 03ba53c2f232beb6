"""Rename or remove a study's objects, in its results, drafts and model too, since all of them go by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from napari_contourtrack.io.saved.project import load_project, save_project
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import some
from napari_contourtrack.study.contents import Contents
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import model_of

Changes = Mapping[str, str | None]  # by an object's name in lower case: its new one, or None to remove it


def changes_between(old: Sequence[str], new: Sequence[str]) -> Changes:
    """A name that takes the place of one that has gone renames it. Names that are only added are no change."""
    spelt = {name.casefold(): name for name in new}
    known = {name.casefold() for name in old}
    changes: dict[str, str | None] = {}
    for place, name in enumerate(old):
        in_its_place = new[place] if place < len(new) and new[place].casefold() not in known else None
        successor = spelt.get(name.casefold(), in_its_place)
        if successor != name:
            changes[name.casefold()] = successor
    return changes


def change_objects(folder: Folder, changes: Changes) -> None:
    """The study's file changes last, so after an interruption the same call finishes the work."""
    contents = folder.read()
    _require_nobody_at_work(folder, contents)
    _require_removable(contents, changes)
    for path in _projects(folder, contents):
        project = load_project(path)
        names = _renamed(project.legend.names, changes)
        if names != project.legend.names:
            save_project(replace(project, legend=replace(project.legend, names=names)), path, overwrite=True)

    model_file = contents.learning.model
    if model := model_of(folder, contents):
        names = {**model.names, **_renamed(model.names, changes)}
        if names != model.names:
            model_file = folder.add_model(replace(model, names=names))
    with folder.changing() as contents:
        contents.setup.objects = list(_renamed(contents.setup.names, changes).values())
        for case in contents.cases.values():
            sizes = case.assessment.sizes.items()
            case.assessment.sizes = {changes.get(name.casefold()) or name: size for name, size in sizes}
            if case.drafted_by == contents.learning.model:
                case.drafted_by = model_file
        contents.learning.model = model_file


def _renamed(names: Mapping[int, str], changes: Changes) -> dict[int, str]:
    changed = {obj: changes.get(name.casefold(), name) for obj, name in names.items()}
    return {obj: name for obj, name in changed.items() if name}


def _projects(folder: Folder, contents: Contents) -> Iterator[Path]:
    return (path for case in contents.cases if (path := folder.project(case)))


def _require_nobody_at_work(folder: Folder, contents: Contents) -> None:
    """What they save next would bring the old names back."""
    if folder.is_learning():
        raise ContourTrackError("The study is learning. Change its objects when that has ended.")
    for case in folder.stacks(contents):
        lock = folder.lock_case(case)
        if lock is None:
            raise ContourTrackError(f"Somebody else has {case} open. Change the objects when nobody else is at work.")
        lock.release()


def _require_removable(contents: Contents, changes: Changes) -> None:
    """An id is a place in the list, so removing an object gives those after it other ids."""
    objects = contents.setup.objects
    removed = [name for name in objects if changes.get(name.casefold(), name) is None]
    if not removed:
        return
    affected = {name.casefold(): name for name in objects[objects.index(removed[0]) :]}
    for key, name in affected.items():
        cases = [case for case, each in contents.cases.items() if key in map(str.casefold, each.assessment.sizes)]
        if cases:
            why = "It" if name in removed else f"{name!r}, whose id would change,"
            raise ContourTrackError(
                f"{removed[0]!r} cannot be removed from the study. {why} is outlined in {some(cases)}. "
                "Delete it there first, or leave its rows out of the table."
            )
