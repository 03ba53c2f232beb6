"""How a storm has moved on the frames before a project's first. Only one that extends another knows those."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import Centre

FRAMES_REMEMBERED = 6


@dataclass(frozen=True, eq=False)
class Course:
    """In pixels: the centre has gone this `way` since the frame `since`, and was last known to this `variance`."""

    since: int
    way: np.ndarray
    variance: float


def courses_of(project: Project) -> dict[tuple[int, tuple[float, float] | None], Course]:
    """By the first frame and the storm's centre on it."""
    first = project.frames.start
    courses: dict[tuple[int, tuple[float, float] | None], Course] = {}
    for obj, outline in project.keyframes.get(first, {}).items():
        records = {frame: project.records[frame].get(obj) for frame in range(max(first - FRAMES_REMEMBERED, 0), first)}
        centres = {
            frame: centre for frame, each in records.items() if each and (centre := Centre.among(each.extras.columns))
        }
        if outline and outline.centre and centres:
            way = np.subtract(outline.centre, centres[min(centres)].point)
            courses[first, outline.centre] = Course(min(centres), way, centres[max(centres)].variance)
    return courses
