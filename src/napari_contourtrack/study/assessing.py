"""What the worklist knows of a result: its doubt and its sizes, and whether those are far from the other cases'."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from napari_contourtrack.measures.doubt import doubt_by_object
from napari_contourtrack.measures.volumes import headline
from napari_contourtrack.model.project import Project
from napari_contourtrack.study.contents import Assessment, Setup
from napari_contourtrack.tracking.series_result import result_of

_FEWEST = 5  # cases with an object, before one of them can stand out
_FAR, _LEAST_FACTOR = 2.0, 1.25  # from the median: in robust standard deviations of the logarithm, and as a factor
_MAD_TO_SD = 1.4826


def assessed(project: Project) -> Assessment:
    """It reads no pixel. Cells get no sizes, since one of their ids means nothing in another case."""
    if not project.objects:
        return Assessment(doubt=1)
    assessment = Assessment(doubt=round(max(doubt_by_object(project).values()), 3))
    if project.traits.cells:
        return assessment
    result = result_of(project)
    rows, volumes = result.table, result.volumes
    if len(volumes):
        assessment.unit = headline(volumes) or "volume_voxels"
        sizes = volumes.groupby("object")[assessment.unit].max()
    else:
        assessment.unit, sizes = "area", rows[rows["area"] > 0].groupby("object")["area"].mean()
    assessment.sizes = {project.legend.title(obj): float(f"{size:.5g}") for obj, size in sizes.items() if size > 0}
    return assessment


def lacking(assessment: Assessment, setup: Setup) -> str:
    """A sentence on the study's objects that a result with sizes does not hold, if there are any."""
    held = {name.casefold() for name in assessment.sizes}
    names = [name for name in setup.objects if name.casefold() not in held]
    return f"It has no {' and no '.join(names)}." if names and assessment.unit else ""


def outliers(by_case: Mapping[str, Assessment]) -> dict[str, str]:
    """For each case with an object far from its usual size, a sentence that says so."""
    sizes: dict[tuple[str, str], dict[str, float]] = {}
    for case, assessment in by_case.items():
        for name, size in assessment.sizes.items():
            sizes.setdefault((name, assessment.unit), {})[case] = math.log(size)
    sentences: dict[str, list[str]] = {}
    for (name, _), logs in sizes.items():
        if len(logs) < _FEWEST:
            continue
        away = np.array([*logs.values()]) - np.median([*logs.values()])
        limit = max(_FAR * _MAD_TO_SD * float(np.median(np.abs(away))), math.log(_LEAST_FACTOR))
        for case, factor in zip(logs, np.exp(away).tolist(), strict=True):
            if abs(math.log(factor)) > limit:
                how = f"{factor - 1:.0%} larger" if factor > 1 else f"{1 - factor:.0%} smaller"
                sentences.setdefault(case, []).append(f"{name} is {how} than usual.")
    return {case: " ".join(each) for case, each in sentences.items()}
