"""All of a project but its records and its pixels, as it is saved.

Keys:
    shape, axis, frames: The stack's shape with the tracked axis first; that axis; and the tracked (start, stop).
    keyframes: (frame, object, outline or null). Later ones lie on top.
    method, preset, settings, seed, training: How it is tracked, with the value of every setting.
    stack: Its `source`, as an `absolute` and a `relative` path with the `options` of `open_stack`, or null. The other
        keys are the fields of `Stack` and `Geometry`. `nifti_forms`, `timeline` and a projected `geo` are of version 2.

Since version 2:
    slices: How many there are at each time of a series, or null.
    divisions: (mother, frame, daughters, first outlines) of each stated one. The last holds (daughter, outline) for
        those that tracking found.
    names, colours: (object, value).
    model: The keys of a model, or null.
    inputs: The `absolute` and `relative` path of each other file that was read.
    view: How napari showed the work, as `gui.state.snapshot` describes it.

Since version 3:
    chosen: The names of the settings that the user set. If it is null, those count that differ from the preset.
    clicks: (object, frame, row, column, whether it is inside).
    side_outlines: (axis, index, object, outline or null). The outline's rows are frames.
    draft: Another tool's labels as they came, in the form of `keyframes`.
    heart, heart_parts: The fields of `Heart`; and its three parts again, since they affect tracking.
    new_objects: Whether cells that were not drawn get ids.
    entries: (object, frame, first outline) of each cell that was found with no mother and then corrected.
    linked: Of linked masks, `events` as (frame, kind, source, target) and `repairs` as (frame, object, kind); or null.
    cold_cloud: Of cloud systems, (threshold, least area, whether cold is high, lowest valid value); or null.
"""

import operator
import os
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.geo.geogrid import GeoGrid
from napari_contourtrack.io.saved.lineage import UNLINKED, linking_from, linking_tree
from napari_contourtrack.io.saved.model import model_from, model_tree
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.io.saved.shapes import outline_or_none, outline_tree, training_from, training_tree
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.coerce import MAX_OBJECT
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Geometry, Kind, NiftiForms
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Keyframes, Project, Records, SideOutlines
from napari_contourtrack.model.stack import Source, Stack
from napari_contourtrack.model.timeline import Timeline

_MOST_FRAMES = 10**8
_LONGEST_SIDE = 10**6
_NEW_IN_VERSION_2: dict[str, Any] = {
    "names": [],
    "colours": [],
    "inputs": [],
    "view": {},
    "divisions": [],
    "model": None,
}
_NEW_IN_VERSION_3: dict[str, Any] = {
    "chosen": None,
    "clicks": [],
    "side_outlines": [],
    "heart": {},
    "draft": [],
    **UNLINKED,
}


def describe(project: Project, file: Path) -> dict[str, Any]:
    """`file` is where the description will lie."""
    return {
        "stack": _stack_tree(project.stack, file),
        **task_of(project),
        "names": list(project.legend.names.items()),
        "colours": list(project.legend.colours.items()),
        "inputs": [_pointer(path, file) for path in dict.fromkeys(project.inputs) if path.exists()],
        "view": dict(project.view),
        "heart": asdict(project.heart),
    }


def task_of(project: Project) -> dict[str, Any]:
    """What was asked for. With the pixels, it decides the result."""
    return {
        "shape": project.stack.data.shape,
        "slices": timeline.slices if (timeline := project.stack.geometry.timeline) else None,
        "axis": project.axis,
        "frames": (project.frames.start, project.frames.stop),
        "keyframes": _outline_rows(project.keyframes),
        "draft": _outline_rows(project.draft),
        **linking_tree(project),
        "divisions": [
            (mother, each.frame, each.daughters, [(obj, outline_tree(first)) for obj, first in each.outlines.items()])
            for mother, each in sorted(project.divisions.items())
        ],
        "clicks": [tuple(click) for click in project.clicks],
        "side_outlines": [
            (*place, obj, outline_tree(outline))
            for place, drawn in project.side_outlines.items()
            for obj, outline in drawn.items()
        ],
        "heart_parts": project.heart.parts,
        "method": project.method,
        "preset": project.preset,
        "settings": dict(project.settings),
        "chosen": None if project.chosen is None else sorted(project.chosen),
        "training": training_tree(project.training),
        "model": project.training.model and model_tree(project.training.model),
        "seed": project.seed,
    }


def project_from(tree: dict[str, Any], records: Records, identity: str, file: Path) -> Project:
    """Its pixels are still missing."""
    tree = _NEW_IN_VERSION_2 | _NEW_IN_VERSION_3 | tree
    shape, frames = tuple(map(int, tree["shape"])), range(*tree["frames"])
    sized = len(shape) in (3, 4) and min(shape) > 0 and shape[0] <= _MOST_FRAMES and max(shape[1:]) <= _LONGEST_SIDE
    if not (sized and 0 <= frames.start < frames.stop <= shape[0] and tree["axis"] in (0, 1, 2)):
        raise ValueError("No project looks like this")
    return Project(
        _stack_from(tree["stack"], shape),
        tree["axis"],
        frames,
        _outlines_from(tree["keyframes"], frames),
        str(tree["method"]),
        tree["preset"],
        dict(tree["settings"]),
        replace(training_from(tree["training"]), model=model_from(tree["model"]) if tree["model"] else None),
        int(tree["seed"]),
        records,
        identity,
        _legend_from(tree),
        tuple(
            place for pointer in tree["inputs"] for place in places_of(pointer, file, beside=False) if place.exists()
        ),
        dict(tree["view"]),
        {int(mother): _division_from(frames[frames.index(frame)], *rest) for mother, frame, *rest in tree["divisions"]},
        chosen=None if tree["chosen"] is None else frozenset(map(str, tree["chosen"])),
        clicks=tuple(_click_from(each, shape) for each in tree["clicks"]),
        side_outlines=_side_outlines_from(tree["side_outlines"], shape),
        heart=_heart_from(tree["heart"], shape[0] // (tree.get("slices") or 1)),
        draft=_outlines_from(tree["draft"], frames),
        **linking_from(tree, frames),
    )


def places_of(source: dict[str, Any] | None, file: Path, beside: bool = True) -> list[Path]:
    """Where an input may be now, likeliest first: it moved with the project, stayed, or was put beside it."""
    if source is None:
        return []
    folder = Path(os.path.realpath(file)).parent
    places = [source["relative"], source["absolute"], Path(source["absolute"]).name]
    return list(dict.fromkeys(Path(os.path.normpath(folder / place)) for place in places[: 2 + beside] if place))


def _stack_tree(stack: Stack, file: Path) -> dict[str, Any]:
    geometry = stack.geometry
    return {
        "dtype": np.dtype(stack.data.dtype).str,
        "source": stack.source and _pointer(stack.source.path, file) | {"options": dict(stack.source.options)},
        "spacing": stack.spacing,
        "units": stack.units,
        "times": stack.times,
        "value_unit": stack.value_unit,
        "names": geometry.names,
        "kinds": [kind.value for kind in geometry.kinds],
        "positions": geometry.positions,
        "affine": geometry.affine,
        "nifti_code": geometry.nifti_code,
        "geo": geometry.geo and geometry.geo.saved(),
        "nifti_forms": geometry.nifti_forms and geometry.nifti_forms.saved(),
        "order": geometry.order,
        "timeline": geometry.timeline and geometry.timeline.saved(),
    }


def _outline_rows(outlines: Keyframes) -> list[tuple[int, int, Any]]:
    return [(frame, obj, outline_tree(each)) for frame, drawn in outlines.items() for obj, each in drawn.items()]


def _outlines_from(rows: list[Any], frames: range) -> Keyframes:
    outlines: dict[int, dict[int, Outline | None]] = {}
    for frame, obj, outline in rows:
        outlines.setdefault(frames[frames.index(frame)], {})[int(obj)] = outline_or_none(outline)
    return outlines


def _click_from(numbers: list[Any], shape: tuple[int, ...]) -> Click:
    obj, frame, row, column, inside = map(operator.index, numbers)
    if not (0 < obj <= MAX_OBJECT and 0 <= frame < shape[0] and 0 <= row < shape[1] and 0 <= column < shape[2]):
        raise ValueError("No click looks like this")
    return Click(obj, frame, row, column, bool(inside))


def _side_outlines_from(rows: list[Any], shape: tuple[int, ...]) -> SideOutlines:
    found: dict[tuple[int, int], dict[int, Outline | None]] = {}
    for *numbers, outline in rows:
        axis, index, obj = map(operator.index, numbers)
        if not (axis in (1, 2) and 0 <= index < shape[axis] and 0 < obj <= MAX_OBJECT):
            raise ValueError("No side outline looks like this")
        found.setdefault((axis, index), {})[obj] = outline_or_none(outline)
    return found


def _division_from(frame: int, daughters: list[int], outlines: list[Any]) -> Division:
    return Division(frame, tuple(map(int, daughters)), {int(obj): outline_or_none(each) for obj, each in outlines})


def _legend_from(tree: dict[str, Any]) -> Legend:
    try:
        return Legend().changed(dict(tree["names"]), dict(tree["colours"]))
    except ContourTrackError as error:  # nobody chose this, so the file is at fault
        raise ValueError(str(error)) from None


def _heart_from(values: dict[str, Any], times: int) -> Heart:
    try:
        return Heart().changed(values, times)
    except ContourTrackError as error:
        raise ValueError(str(error)) from None


def _pointer(path: Path, file: Path) -> dict[str, Any]:
    relative = None
    with suppress(ValueError):  # on Windows, no relative path leads to another drive
        real = Path(os.path.realpath(path.parent)) / path.name
        relative = Path(os.path.relpath(real, Path(os.path.realpath(file)).parent)).as_posix()
    return {"absolute": path.as_posix(), "relative": relative}


def _stack_from(tree: dict[str, Any], shape: tuple[int, ...]) -> Stack:
    source, geo, forms = tree["source"], tree["geo"], tree.get("nifti_forms")
    geometry = Geometry(
        names=_triple(tree["names"]),
        kinds=_triple(map(Kind, tree["kinds"])),
        positions=_triple(tree["positions"]),
        affine=tree["affine"],
        nifti_code=int(tree["nifti_code"]),
        geo=None if geo is None else GeoGrid.from_saved(geo),
        nifti_forms=None if forms is None else NiftiForms.from_saved(forms),
        order=_triple(tree["order"]),
        timeline=Timeline.from_saved(tree["timeline"], shape[0]) if tree.get("timeline") else None,
    )
    return Stack(
        MissingPixels(shape, np.dtype(tree["dtype"]), "it was an array in memory, which the project does not hold"),
        None if tree["spacing"] is None else _triple(tree["spacing"]),
        None if tree["units"] is None else _triple(tree["units"]),
        tree["times"],
        geometry,
        None if source is None else Source(Path(source["absolute"]), dict(source["options"])),
        tree.get("value_unit"),
    )


def _triple(items: Any) -> tuple[Any, Any, Any]:
    first, second, third = items
    return first, second, third
