"""A learnt model as a file: a line of JSON that names the format, and then a bundle."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.bundle import pack, unpack
from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.io.saved.shapes import outline_from, outline_tree
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import FIRST_BASE, MOST_OBJECTS, Learnt, Scores
from napari_contourtrack.networks.descriptions import STEP
from napari_contourtrack.networks.runtime import shipped_weights

MODEL = Format("contourtrack-model", 1, "model")
SUFFIX = ".ctmodel"

_LARGEST = 2**26  # bytes, packed or unpacked: thirty times a usual model
_LONGEST_STAMP = 200


def is_model(path: AnyPath) -> bool:
    """By its name or its first bytes."""
    path = as_path(path)
    try:
        with path.open("rb") as file:
            return MODEL.name.encode() in file.readline(_LONGEST_STAMP) or path.suffix.lower() == SUFFIX
    except OSError:
        return path.suffix.lower() == SUFFIX


def save_model(learnt: Learnt, path: AnyPath, overwrite: bool = False) -> None:
    MODEL.write(json.dumps(MODEL.stamp).encode() + b"\n" + pack(model_tree(learnt)), as_path(path), overwrite)


def load_model(path: AnyPath) -> Learnt:
    path = as_path(path)
    with MODEL.reading(path), path.open("rb") as file:
        MODEL.check(_stamp(file.readline(_LONGEST_STAMP), path), path)
        if (size := path.stat().st_size) > _LARGEST:
            raise ContourTrackError(
                f"{path} has {size / 2**20:,.0f} MiB, and a model has at most {_LARGEST // 2**20}. "
                "Copy it again, or learn it again."
            )
        return model_from(unpack(file.read(), _LARGEST))


def model_tree(learnt: Learnt) -> dict[str, Any]:
    return {
        "network": learnt.base,
        "preset": learnt.preset,
        "stacks": learnt.stacks,
        "shapes": [(obj, [outline_tree(shape) for shape in shapes]) for obj, shapes in learnt.shapes.items()],
        "weights": dict(learnt.weights),
        "offsets": [(obj, dict(offsets)) for obj, offsets in learnt.offsets.items()],
        "calibration": learnt.calibration,
        "scores": [(obj, each.without, each.with_model) for obj, each in learnt.scores.items()],
    }


def model_from(tree: Mapping[str, Any]) -> Learnt:
    """Raises one of `DAMAGE` for anything that tracking could not use."""
    shapes = {int(obj): tuple(map(outline_from, each)) for obj, each in tree["shapes"]}
    weights, offsets = dict(tree["weights"]), {int(obj): dict(each) for obj, each in tree["offsets"]}
    offset, slope = map(float, tree["calibration"])
    base = tree.get("network", FIRST_BASE)
    if not isinstance(base, str):
        raise ValueError("No network has such an id")
    if base != STEP.id:
        raise ContourTrackError(
            f"The model was learnt from the network {base!r:.40}, which this release cannot track with. "
            "Upgrade to a newer napari-contourtrack, or learn the model again."
        )
    if weights or offsets:
        shipped = shipped_weights(STEP)
        _check_arrays(weights, {name: each.shape for name, each in shipped.items()})
        for each in offsets.values():
            _check_arrays(each, {name: (2, *shipped[name].shape) for name in each})
    known = offsets.keys() == (shapes.keys() if weights else set()) and 0 < len(shapes) <= MOST_OBJECTS
    if not (known and math.isfinite(offset + slope) and isinstance(tree["preset"], str | None)):
        raise ValueError("No model looks like this")
    scores = {int(obj): Scores(float(without), float(with_model)) for obj, without, with_model in tree["scores"]}
    return Learnt(tree["preset"], int(tree["stacks"]), shapes, weights, offsets, (offset, slope), scores, base)


def _stamp(line: bytes, path: Path) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        raise (MODEL.damaged if MODEL.name.encode() in line else MODEL.wrong_type)(path) from None


def _check_arrays(arrays: Mapping[str, np.ndarray], shapes: Mapping[str, tuple[int, ...]]) -> None:
    fit = {name: each.shape for name, each in arrays.items()} == shapes
    if not (fit and all(each.dtype == np.float32 and np.isfinite(each).all() for each in arrays.values())):
        raise ValueError("These are not the step network's weights")
