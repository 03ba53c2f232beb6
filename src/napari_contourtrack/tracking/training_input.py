"""From what is given as `training` to shapes and a model."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.saved.library import load_library
from napari_contourtrack.io.saved.model import is_model, load_model
from napari_contourtrack.model.coerce import as_object, as_outline
from napari_contourtrack.model.errors import ContourTrackError, Message, Option, about
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.training import Training
from napari_contourtrack.model.wording import some
from napari_contourtrack.tracking.model import Model


def as_training(training: Any) -> Training:
    if training is None:
        return Training()
    if isinstance(training, Training):
        return training
    if isinstance(training, Model):
        return Training(model=training._learnt)
    if isinstance(training, Mapping):
        own = {as_object(obj): as_training(shapes) for obj, shapes in training.items()}
        if any(each.model for each in own.values()):
            raise ContourTrackError("A model has its own objects. Give it as `training` by itself.")
        return Training(own={obj: each.of(obj) for obj, each in own.items()})
    if isinstance(training, str | PathLike):
        return Training(model=load_model(training)) if is_model(training) else load_library(training)
    alone = not isinstance(training, Iterable) or getattr(training, "ndim", None) == 2
    shapes = []
    for number, shape in enumerate([training] if alone else training, 1):
        with about(f"Training shape {number}"):
            shapes.append(_solid(as_outline(shape)))
    if not shapes:
        raise ContourTrackError("There are no training shapes. Give at least one, or leave `training` out.")
    return Training(tuple(shapes))


def files_of(training: Any) -> list[Path]:
    """Those that `as_training` reads."""
    if isinstance(training, Mapping):
        return [path for shapes in training.values() for path in files_of(shapes)]
    return [Path(training).expanduser().absolute()] if isinstance(training, str | PathLike) else []


def unused_model(project: Project) -> Message | None:
    """Why the project's model does nothing for some of its objects, if that is so."""
    model, volumes = project.training.model, bool(project.stack.geometry.timeline)
    return why_unused(model, project.preset, volumes, project.drawn_objects, project.legend.names) if model else None


def why_unused(
    model: Learnt, preset: str | None, volumes: bool, objects: Iterable[int], names: Mapping[int, str] | None = None
) -> Message | None:
    """As `unused_model`, for work that is no project yet. `volumes` says that it runs through slices and time."""
    if not model.suits(preset) and not (volumes and model.suits("slices")):
        learnt = "through slices" if traits_of(model.preset).slices else "through time"
        return Message(
            f"The model has learnt to track {learnt}, so only its shapes are used here. To use all of it, give ",
            Option("preset", model.preset or "video"),
            ".",
        )
    matched = model.matched(names or {})
    unknown = [obj for obj in objects if not matched.knows(obj)]
    if not unknown:
        return None
    known = some(model.names.get(obj, obj) for obj in model.shapes)
    others = some((names or {}).get(obj, obj) if model.names else obj for obj in unknown)
    return Message(
        f"The model knows the objects {known}, so {others} will be tracked without it. "
        f"Give each object the {'name' if model.names else 'id'} that it had in the stacks that were learnt from."
    )


def _solid(outline: Outline) -> Outline:
    """Training shapes come at any size, so only their proportions can be wrong."""
    spread = np.linalg.svd(np.concatenate(outline.rings) - outline.rings[0][0], compute_uv=False)
    if spread[1 if outline.closed else 0] <= 1e-6 * spread[0]:
        raise ContourTrackError("It has no area: its vertices lie on one line. Draw it again, or leave it out.")
    return outline
