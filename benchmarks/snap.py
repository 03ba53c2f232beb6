"""The IoU of an outline on each case's given frame, before and after `snap`."""

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.output import show
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.measures import iou
from benchmarks.scoring.protocols import trial_of
from napari_contourtrack.spline.polyline import resampled


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    for group in "davis", "street", "heart", "glioma", "hippocampus", "liver", "kidney", "em":
        for case in cases_of(group):
            task = trial_of(case).task
            image, labels = task.stack[task.first_given], task.outlines[task.first_given]
            for true in (labels == obj for obj in task.objects):
                careful, row = ct.Outline.from_mask(true), {"group": group}
                rough = _hasty(careful, np.sqrt(true.sum()), rng)
                tried = {"rough": rough, "rough, snapped": ct.snap(image, rough)}
                tried["true, snapped"] = ct.snap(image, careful)
                rows.append(row | {name: iou(each.to_mask(true.shape), true) for name, each in tried.items()})
    show("snap", pd.DataFrame(rows).groupby("group", sort=False).mean())


def _hasty(outline: ct.Outline, size: float, rng: np.random.Generator) -> ct.Outline:
    """A click every third of the object's size, each off by 4% of that size."""
    counts = [round(3 * ct.Outline([ring]).perimeter / size) for ring in outline.rings]
    rings = [
        resampled(ring, count, closed=True) for ring, count in zip(outline.rings, counts, strict=True) if count > 2
    ]
    return ct.Outline([rng.normal(ring, 0.04 * size) for ring in rings])
