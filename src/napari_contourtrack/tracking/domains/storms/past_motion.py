"""How a storm has moved on the frames before a project's first. Only one that extends another knows those."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import Centre

FRAMES_REMEMBERED = 6


@dataclass(frozen=True, eq=False)
class PastMotion:
    """In pixels: the centre's `displacement` since the frame `since`, and the `variance` of its last position."""

    since: int
    displacement: np.ndarray
    variance: float


def past_motions(project: Project) -> dict[tuple[int, tuple[float, float] | None], PastMotion]:
    """By the first frame and the storm's centre on it."""
    first = project.frames.start
    earlier = range(max(first - FRAMES_REMEMBERED, 0), first)
    motions: dict[tuple[int, tuple[float, float] | None], PastMotion] = {}
    for obj, outline in project.keyframes.get(first, {}).items():
        records = {frame: project.records[frame][obj] for frame in earlier if obj in project.records[frame]}
        centres = {frame: centre for frame, each in records.items() if (centre := Centre.among(each.extras.columns))}
        if outline and outline.centre and centres:
            displacement = np.subtract(outline.centre, centres[min(centres)].point)
            motions[first, outline.centre] = PastMotion(min(centres), displacement, centres[max(centres)].variance)
    return motions
