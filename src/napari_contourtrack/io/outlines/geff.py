"""GEFF, the graph exchange format. Outlines come from the labels that it points to, or else from its nodes' radii."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_contourtrack.axes.axis import METRES, plain_unit
from napari_contourtrack.io.outlines.labels import read_labels
from napari_contourtrack.io.outlines.legends import legend_of_listed
from napari_contourtrack.io.outlines.lineages import with_lineage
from napari_contourtrack.io.outlines.shapes import check_frame
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack

_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32).view(float).reshape(-1, 2)


def read_geff(path: Path, stack: Stack, only: int | None) -> Outlines:
    group: Any = zarr.open_group(path, mode="r")
    about = group.attrs["geff"]
    axes = {kind: [each for each in about.get("axes") or () if each.get("type") == kind] for kind in ("time", "space")}
    if len(axes["time"]) != 1 or len(axes["space"]) != 2:
        raise ContourTrackError(f"{path.name} does not have one axis of time and two of space. Give tracks in 2-D.")

    def column(name: str) -> np.ndarray:
        return np.asarray(group[f"nodes/props/{name}/values"])

    times = column(axes["time"][0]["name"])
    if (times != np.rint(times)).any() or axes["time"][0].get("unit") not in (None, "frame"):
        raise ContourTrackError(f"The times of {path.name} are not frame numbers. Export it in frames.")
    frames = times.astype(int).tolist()
    for frame in {min(frames, default=0), max(frames, default=0)}:
        check_frame(frame, stack, f"{path.name} has a node on")
    rows = {node: row for row, node in enumerate(np.asarray(group["nodes/ids"]).tolist())}
    edges = [sorted((rows[a], rows[b]), key=frames.__getitem__) for a, b in np.asarray(group["edges/ids"]).tolist()]
    named = (about.get("track_node_props") or {}).get("tracklet")
    objects, parents = _tracks(path, frames, edges, column(named).tolist() if named else None)

    found: dict[int, dict[int, Outline | None]] = {}
    for frame, obj, outline in zip(frames, objects, _outlines(path, about, column, frames, stack), strict=True):
        if only in (None, frame):
            found.setdefault(frame, {})[obj] = outline
    legend = legend_of_listed((about.get("extra") or {}).get("contourtrack", {}).get("objects", ()))
    outlines = Outlines(dict(sorted(found.items())), legend, [path])
    return with_lineage(outlines, parents, stack.data.shape[0], path.name) if only is None else outlines


def _tracks(
    path: Path, frames: list[int], edges: list[list[int]], given: list[Any] | None
) -> tuple[list[int], dict[int, int]]:
    """Each node's object, and the objects' mothers. The file's own ids are kept if they are those of tracks."""
    before = {target: source for source, target in reversed(edges) if frames[source] < frames[target]}
    if len(before) < len(edges):
        warnings.warn(f"{path.name} has merges, and only one link into each node was kept.", stacklevel=5)
    branches, objects, parents, count = Counter(before.values()), [0] * len(frames), dict[int, int](), 0
    for node in sorted(range(len(frames)), key=frames.__getitem__):
        source = before.get(node)
        if source is not None and branches[source] == 1 and not (given and given[source] != given[node]):
            objects[node] = objects[source]
        else:
            objects[node] = count = count + 1
            parents |= {} if source is None else {count: objects[source]}
    ids = dict(zip(objects, given or objects, strict=True))
    if len(set(ids.values())) < count or not all(type(each) is int and each > 0 for each in ids.values()):
        return objects, parents
    return [ids[obj] for obj in objects], {ids[obj]: ids[mother] for obj, mother in parents.items()}


def _outlines(path: Path, about: Mapping[str, Any], column: Any, frames: list[int], stack: Stack) -> Iterator[Outline]:
    related = [each for each in about.get("related_objects") or () if each["type"] == "labels"]
    if related and (name := related[0].get("node_prop") or related[0].get("label_prop")):
        labels = _labels((path / related[0]["path"]).resolve(), stack)
        for frame, label in zip(frames, column(name).tolist(), strict=True):
            if not (outline := labels.get(frame, {}).get(label)):
                raise ContourTrackError(f"The labels of {path.name} lack {label} on frame {frame}. Export both again.")
            yield outline
        return
    if not about.get("sphere"):
        raise ContourTrackError(f"{path.name} holds points, with neither labels nor radii. Export it with its labels.")
    space = [each for each in about["axes"] if each.get("type") == "space"]
    space = space[::-1] if space[0]["name"].lower().endswith("x") else space
    steps = np.array([_step(path, each, stack, axis) for axis, each in enumerate(space, 1)])
    centres = np.column_stack([column(each["name"]) for each in space])
    warnings.warn(f"{path.name} points to no labels, so its objects are circles.", stacklevel=5)
    for centre, radius in zip(centres, column(about["sphere"]), strict=True):
        yield Outline.from_polygon(centre / steps + np.maximum(radius / steps, 1) * _CIRCLE)


def _labels(place: Path, stack: Stack) -> Mapping[int, Mapping[int, Outline | None]]:
    """A plain array's values are ids, whatever they look like."""
    array = zarr.open(place, mode="r") if place.is_dir() and not any(place.glob("*.tif*")) else None
    if isinstance(array, zarr.Array) and array.shape == stack.data.shape[:3]:
        return {frame: label_outlines(array[frame]) for frame in range(array.shape[0])}
    return read_labels(place, stack, None)


def _step(path: Path, axis: Mapping[str, Any], stack: Stack, number: int) -> float:
    """A pixel, in the unit of the file's axis."""
    if axis.get("scale") or axis.get("unit") in (None, "pixel"):
        return 1.0
    unit, own = plain_unit(axis["unit"]), stack.units[number] if stack.units else None
    if not (stack.spacing and unit in METRES and own in METRES):
        raise ContourTrackError(f"{path.name} is in {axis['unit']}, and the stack has no pixel size. Give it one.")
    return float(stack.spacing[number] * METRES[own] / METRES[unit])
