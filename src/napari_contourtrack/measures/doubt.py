"""How much of a result is likely to be wrong, and where."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
from scipy import ndimage

from napari_contourtrack.model.project import Project

_SMOOTHING = 0.04  # of the uncertainty image's side: a patch of doubt counts for more than a thin line of it


def doubt_by_object(project: Project) -> dict[int, float]:
    """One minus each object's expected IoU over all of its frames. It is 1 for an object that is on none."""
    wrong, sizes = defaultdict[int, float](float), defaultdict[int, float](float)
    for frame in project.records:
        for obj, record in project.records[frame].items():
            measures = record.measures
            if math.isfinite(measures.confidence + measures.area_high):
                wrong[obj] += (1 - measures.confidence) * (measures.area or measures.area_high)
                sizes[obj] += measures.area or (1 - measures.confidence) * measures.area_high
    return {obj: wrong[obj] / sizes[obj] if sizes[obj] else 1.0 for obj in project.objects}


def doubtful_point(project: Project, frame: int, obj: int) -> tuple[int, int] | None:
    """The (row, column) at which the object is most likely wrong. Where nothing is in doubt, it is its centroid."""
    record = project.record_of(obj, frame)
    if record is None:
        return None
    if record.uncertainty is not None and record.uncertainty.values.any():
        grid, values = record.uncertainty.grid, record.uncertainty.values.astype(np.float32)
        smooth = ndimage.gaussian_filter(values, 1 + _SMOOTHING * max(grid.shape), mode="constant")
        point = grid.to_frame(np.array(np.unravel_index((smooth * values).argmax(), grid.shape)))
    elif record.outline:
        point = np.array([record.measures.centroid_row, record.measures.centroid_column])
    else:
        return None
    row, column = np.clip(np.rint(point), 0, np.subtract(project.shape[1:], 1)).astype(int).tolist()
    return row, column
