"""A learnt model as a file: a line of JSON that names the format, and then a bundle.

Keys, in which object 0 stands for every object:
    network: The id of the shipped network that its weights are for. If it is missing, "step".
    preset, stacks: What it was learnt with, and from how many stacks.
    shapes: (object, outlines).
    weights: The step network's float32 arrays by name; none if learning did not help.
    offsets: (object, what it adds to some of those arrays), with a row for tracking backwards and one for forwards.
    calibration: (offset, slope) on the logit of the confidence.
    scores: (object, held-back Dice without the model, and with it).

Since version 2:
    names: (object, name).
    block: The adapted block network's `network` id and `weights`, or null.
    revised: (object, calibration) for each object whose slices that network revises.
    finders: For each, its `network` and `weights`; its `objects` as (object, least and greatest size, mean place); and
        how far apart it samples a stack, in `steps` and in `metres`.
"""

import json
import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.output import AnyPath, as_path
from napari_contourtrack.io.saved.bundle import pack, unpack
from napari_contourtrack.io.saved.document import Format
from napari_contourtrack.io.saved.shapes import outline_from, outline_tree
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.learnt import FIRST_BASE, MOST_OBJECTS, Finder, Learnt, LearntNetwork, Scores, Usual
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.networks import finder
from napari_contourtrack.networks.descriptions import BLOCK, FINDER, STEP, Graph
from napari_contourtrack.networks.runtime import shipped_weights

MODEL = Format("contourtrack-model", 2, "model")
SUFFIX = ".ctmodel"

_LARGEST = 2**26  # bytes, packed or unpacked: ten times a usual model
_LONGEST_STAMP = 200
_NEW_IN_VERSION_2: dict[str, Any] = {"names": [], "finders": [], "block": None, "revised": []}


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
        "names": list(learnt.names.items()),
        "finders": [_finder_tree(each) for each in learnt.finders],
        "block": learnt.block and _network_tree(learnt.block),
        "revised": list(learnt.revised.items()),
    }


def model_from(tree: Mapping[str, Any]) -> Learnt:
    """Raises one of `DAMAGE` for anything that tracking could not use."""
    tree = {**_NEW_IN_VERSION_2, **tree}
    shapes = {int(obj): tuple(map(outline_from, each)) for obj, each in tree["shapes"]}
    weights, offsets = dict(tree["weights"]), {int(obj): dict(each) for obj, each in tree["offsets"]}
    base = tree.get("network", FIRST_BASE)
    _check_base(base, STEP)
    if weights or offsets:
        shipped = shipped_weights(STEP)
        _check_arrays(weights, {name: each.shape for name, each in shipped.items()})
        for each in offsets.values():
            _check_arrays(each, {name: (2, *shipped[name].shape) for name in each})
    known = offsets.keys() == (shapes.keys() if weights else set()) and 0 < len(shapes) <= MOST_OBJECTS
    if not (known and isinstance(tree["preset"], str | None)):
        raise ValueError("No model looks like this")
    scores = {int(obj): Scores(float(without), float(with_model)) for obj, without, with_model in tree["scores"]}
    return Learnt(
        tree["preset"],
        int(tree["stacks"]),
        shapes,
        weights,
        offsets,
        _calibration_from(tree["calibration"]),
        scores,
        base,
        _names_from(tree["names"]),
        tuple(_finder_from(each, shapes) for each in tree["finders"]),
        _block_from(tree["block"]) if tree["block"] else None,
        {int(obj): _calibration_from(line) for obj, line in tree["revised"]},
    )


def _calibration_from(line: Any) -> tuple[float, float]:
    offset, slope = map(float, line)
    if not math.isfinite(offset + slope):
        raise ValueError("This is no calibration")
    return offset, slope


def _finder_tree(each: Finder) -> dict[str, Any]:
    objects = [(obj, usual.sizes, usual.place) for obj, usual in zip(each.objects, each.usual, strict=True)]
    return _network_tree(each.network) | {"objects": objects, "steps": each.steps, "metres": each.metres}


def _network_tree(network: LearntNetwork) -> dict[str, Any]:
    return {"network": network.base, "weights": dict(network.weights)}


def _names_from(pairs: Any) -> Mapping[int, str]:
    try:
        return Legend().changed(dict(pairs)).names
    except ContourTrackError as error:
        raise ValueError("These are no names") from error


def _finder_from(tree: Mapping[str, Any], known: Collection[int]) -> Finder:
    objects, usual = [], []
    for obj, (least, most), (frame, row, column) in tree["objects"]:
        objects.append(int(obj))
        usual.append(Usual((_positive(least), _positive(most)), (_positive(frame), _positive(row), _positive(column))))
    frames, pixels = map(_positive, tree["steps"])
    across, within = (None if each is None else _positive(each) for each in tree["metres"])
    if not (0 < len(objects) <= finder.OUTPUTS and {*objects} <= {*known} and min(frames, pixels) >= 1):
        raise ValueError("No finder looks like this")
    network = _network_from(tree, FINDER, finder.weight_shapes())
    return Finder(tuple(objects), tuple(usual), (frames, pixels), (across, within), network)


def _block_from(tree: Mapping[str, Any]) -> LearntNetwork:
    return _network_from(tree, BLOCK, {name: each.shape for name, each in shipped_weights(BLOCK).items()})


def _network_from(tree: Mapping[str, Any], graph: Graph, shapes: Mapping[str, tuple[int, ...]]) -> LearntNetwork:
    _check_base(tree["network"], graph)
    _check_arrays(tree["weights"], shapes)
    return LearntNetwork(graph.id, dict(tree["weights"]))


def _check_base(base: Any, graph: Graph) -> None:
    if not isinstance(base, str):
        raise ValueError("No network has such an id")
    if base != graph.id:
        raise ContourTrackError(
            f"The model was learnt from the network {base!r:.40}, which this release cannot track with. "
            "Upgrade to a newer napari-contourtrack, or learn the model again."
        )


def _positive(value: Any) -> float:
    if not 0 < float(value) < math.inf:
        raise ValueError("This is no size")
    return float(value)


def _stamp(line: bytes, path: Path) -> Any:
    try:
        return json.loads(line)
    except ValueError:
        raise (MODEL.damaged if MODEL.name.encode() in line else MODEL.wrong_type)(path) from None


def _check_arrays(arrays: Mapping[str, np.ndarray], shapes: Mapping[str, tuple[int, ...]]) -> None:
    fit = {name: each.shape for name, each in arrays.items()} == shapes
    if not (fit and all(each.dtype == np.float32 and np.isfinite(each).all() for each in arrays.values())):
        raise ValueError("These are not the network's weights")
