"""GEFF, the graph exchange format: a node for each object on each frame, with the numbers of its table row.

The package geff would hold numcodecs at a release that needs a compiler on Python 3.14, so only its schema is used.
"""

from pathlib import Path

import numpy as np
import zarr
from geff_spec import Axis, DisplayHint, GeffMetadata, PropMetadata, RelatedObject

from napari_contourtrack.io.exports.zarr import UNITS, writes_ended
from napari_contourtrack.io.outlines.legends import listed
from napari_contourtrack.measures.lineage import founder
from napari_contourtrack.measures.table import table
from napari_contourtrack.model import render
from napari_contourtrack.model.project import Project

_LABELS = "labels"
_AXES = {"frame": "t", "centroid_row": "y", "centroid_column": "x"}


@writes_ended()
def write(project: Project, what: str, draft: Path, name: str) -> None:
    parents, rows = project.parents, table(project)
    rows = rows[rows["centroid_row"].notna()].select_dtypes("number").rename(columns=_AXES)
    rows["lineage"] = rows["object"].map({obj: founder(parents, obj) for obj in project.objects})
    rows["radius"] = np.sqrt(rows["area"] / np.pi)
    edges, latest = [], dict[int, int]()
    for node, obj in enumerate(rows["object"].tolist(), 1):
        if before := latest.get(obj) or latest.get(parents.get(obj, 0)):
            edges.append((before, node))
        latest[obj] = node
    arrays = {
        "nodes/ids": np.arange(1, len(rows) + 1, dtype=np.uint64),
        "edges/ids": np.array(edges, np.uint64).reshape(-1, 2),
    }
    for column in rows:
        values = arrays[f"nodes/props/{column}/values"] = rows[column].to_numpy()
        if np.isnan(values).any():
            arrays[f"nodes/props/{column}/missing"] = np.isnan(values)
    axes = [Axis(name="t", type="time", unit="frame"), _in_space("y", 1, project), _in_space("x", 2, project)]
    if len(rows):
        ends = rows[list(_AXES.values())].agg(["min", "max"]).astype(float).to_dict()
        axes = [axis.model_copy(update=ends[axis.name]) for axis in axes]
    metadata = GeffMetadata(
        directed=True,
        axes=axes,
        node_props_metadata={column: PropMetadata(identifier=column, dtype=str(rows[column].dtype)) for column in rows},
        edge_props_metadata={},
        sphere="radius",
        track_node_props={"lineage": "lineage", "tracklet": "object"},
        related_objects=[RelatedObject(type="labels", path=_LABELS, node_prop="object")],
        display_hints=DisplayHint(display_horizontal="x", display_vertical="y", display_time="t"),
        extra={"contourtrack": {"objects": listed(project.legend, project.objects)}},
    )
    root = zarr.create_group(draft, zarr_format=2, attributes={"geff": metadata.model_dump(mode="json")})
    for path, values in arrays.items():
        root.create_array(path, data=values)
    root.require_group("edges/props")
    labels = render.labels(project)
    stored = root.create_array(_LABELS, shape=labels.shape, dtype=labels.dtype, chunks=(1, *labels.shape[1:]))
    for frame in sorted(project.records):
        stored[frame] = np.asarray(labels[frame])


def _in_space(name: str, axis: int, project: Project) -> Axis:
    stack = project.stack
    if stack.spacing and stack.units and (unit := UNITS.get(stack.units[axis] or "")):
        return Axis(name=name, type="space", unit="pixel", scale=stack.spacing[axis], scaled_unit=unit)
    return Axis(name=name, type="space", unit="pixel")
