"""Outlines and training shapes as they are saved.

An outline has `closed`, `rings` of (row, column) vertices, `control_points` or null, and a storm's `centre` if any.
"""

from typing import Any

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.training import Training


def outline_tree(outline: Outline | None) -> dict[str, Any] | None:
    if outline is None:
        return None
    tree = {"closed": outline.closed, "rings": outline.rings, "control_points": outline.control_points}
    return tree | ({"centre": list(outline.centre)} if outline.centre else {})


def outline_from(tree: dict[str, Any]) -> Outline:
    try:
        shape = Outline(tree["rings"], closed=bool(tree.get("closed", True)), control_points=tree.get("control_points"))
        return shape.with_centre(tree.get("centre"))
    except ContourTrackError as error:  # nobody drew this, so the file is at fault
        raise ValueError(str(error)) from None


def outline_or_none(tree: dict[str, Any] | None) -> Outline | None:
    return None if tree is None else outline_from(tree)


def training_tree(training: Training) -> dict[str, Any]:
    return {
        "shared": [outline_tree(shape) for shape in training.shared],
        "own": {str(obj): [outline_tree(shape) for shape in shapes] for obj, shapes in training.own.items()},
    }


def training_from(tree: dict[str, Any]) -> Training:
    own = {int(obj): tuple(map(outline_from, shapes)) for obj, shapes in tree["own"].items()}
    return Training(tuple(map(outline_from, tree["shared"])), own)
