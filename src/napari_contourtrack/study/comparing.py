"""How well a model does on a finished case that it has not seen."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model import render
from napari_contourtrack.model.errors import about
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.contents import Setup
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.projects import found_by, fullest_frame, tracked


@dataclass(frozen=True)
class Score:
    """The Dice with the finished result: `tracked` from its outlines on one frame, and `found` with no outline."""

    tracked: float
    found: float

    @classmethod
    def mean(cls, scores: Sequence[Score]) -> Score:
        return cls(fmean(each.tracked for each in scores), fmean(each.found for each in scores))


def scores_on(folder: Folder, setup: Setup, models: Sequence[Learnt | None], case: str) -> list[Score]:
    with about(case):
        finished = load_project(folder.result(case))
        require_pixels(finished)
        return [_score(finished, setup, model) for model in models]


def _score(finished: Project, setup: Setup, model: Learnt | None) -> Score:
    stack = finished.stack.unmoved()
    drawn = [frame for frame, outlines in finished.keyframes.items() if any(outlines.values())]
    start = min(drawn) if drawn and not finished.traits.slices else fullest_frame(finished) or 0
    outlines = Outlines(legend=finished.legend)
    outlines[start] = {obj: record.outline for obj, record in finished.records[start].items() if record.outline}
    found = found_by(model, stack, setup) if model and model.finders and not stack.geometry.timeline else None
    return Score(
        _dice(tracked(stack, outlines, setup, model), finished),
        _dice(tracked(stack, found, setup, model), finished) if found else 0.0,
    )


def _dice(draft: Project, finished: Project) -> float:
    """The mean over the objects, which are matched by name. Cells count as one."""

    def by_name(project: Project, labels: np.ndarray) -> dict[str, np.ndarray]:
        if finished.traits.cells:
            return {"": labels > 0}
        return {project.legend.title(obj).casefold(): labels == obj for obj in project.objects}

    shared, total = Counter[str](), Counter[str]()
    for ours, theirs in zip(*(each_frame(render.labels(each)) for each in (draft, finished)), strict=True):
        found, true = by_name(draft, ours), by_name(finished, theirs)
        for name, mask in (*found.items(), *true.items()):
            total[name] += int(mask.sum())
        for name in found.keys() & true.keys():
            shared[name] += int((found[name] & true[name]).sum())
    return fmean([2 * shared[name] / size for name, size in total.items() if size] or [1.0])
