"""The IoU of an outline on each case's given frame, before and after `snap`."""

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.cases import cases_of, scorer, show
from napari_contourtrack.spline.polyline import resampled


def main() -> None:
    rng, rows = np.random.default_rng(0), []
    for group in "davis", "street", "heart", "glioma", "hippocampus", "liver", "kidney", "em":
        for case in cases_of(group):
            stack, outlines, _ = scorer().load(case, "one")
            ((frame, labels),) = outlines.items()
            for true in (labels == obj for obj in np.unique(labels[labels > 0])):
                careful, row = ct.Outline.from_mask(true), {"group": group}
                rough = _hasty(careful, np.sqrt(true.sum()), rng)
                tried = {"rough": rough, "rough, snapped": ct.snap(stack[frame], rough)}
                tried["true, snapped"] = ct.snap(stack[frame], careful)
                rows.append(row | {name: scorer().iou(each.to_mask(true.shape), true) for name, each in tried.items()})
    show("snap", pd.DataFrame(rows).groupby("group", sort=False).mean())


def _hasty(outline: ct.Outline, size: float, rng: np.random.Generator) -> ct.Outline:
    """A click every third of the object's size, each off by 4% of that size."""
    counts = [round(3 * ct.Outline([ring]).perimeter / size) for ring in outline.rings]
    rings = [
        resampled(ring, count, closed=True) for ring, count in zip(outline.rings, counts, strict=True) if count > 2
    ]
    return ct.Outline([rng.normal(ring, 0.04 * size) for ring in rings])
