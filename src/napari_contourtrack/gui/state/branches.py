"""Where each track lies in the picture of the lineage."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import DIVISION_CONFIDENCE, LINK_CONFIDENCE

_DOUBTFUL = 0.8  # the confidence below which a link is marked


@dataclass(frozen=True)
class Branch:
    """
    Attributes:
        parent: 0 if it has none that has an outline.
        lane: It counts down from the top, and a mother's lies between her daughters'.
        stretches: The frames on which it has an outline, in order. Between two lies a gap.
        doubts: The frames onto which its link is doubtful.
        keyframes: Those with an outline, after the first frame.
    """

    parent: int
    lane: float
    stretches: list[range]
    doubts: list[int]
    keyframes: list[int]

    @property
    def first(self) -> int:
        return self.stretches[0].start

    @property
    def last(self) -> int:
        return self.stretches[-1].stop - 1


def branches_of(project: Project) -> dict[int, Branch]:
    """By object, from the top down."""
    frames, doubts, keyframes = (defaultdict[int, list](list) for _ in range(3))
    parents = project.parents
    for frame in sorted(project.records):
        drawn = project.keyframes.get(frame, {}) if frame > project.frames.start else {}
        for obj, record in project.records[frame].items():
            if not record.outline:
                continue
            frames[obj].append(frame)
            if obj in drawn:
                keyframes[obj].append(frame)
            elif record.extras.columns and has_doubtful_link(project, frame, obj):
                doubts[obj].append(frame)
    parents = {obj: parents[obj] if parents.get(obj) in frames else 0 for obj in frames}
    return {
        obj: Branch(parents[obj], lane, _stretches(frames[obj]), doubts[obj], keyframes[obj])
        for obj, lane in _lanes(parents)
    }


def has_doubtful_link(project: Project, frame: int, obj: int) -> bool:
    """To the frame before: to itself there, or to its mother. A division that the user has confirmed has none."""
    columns = project.records[frame][obj].extras.columns
    if columns.get(DIVISION_CONFIDENCE, 1) < _DOUBTFUL:
        return not any(obj in division.daughters for division in project.divisions.values())
    return columns.get(LINK_CONFIDENCE, 1) < _DOUBTFUL


def _stretches(frames: list[int]) -> list[range]:
    if frames[-1] - frames[0] < len(frames):
        return [range(frames[0], frames[-1] + 1)]
    parts = np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1)
    return [range(part[0], part[-1] + 1) for part in parts]


def _lanes(parents: dict[int, int]) -> list[tuple[int, float]]:
    daughters = daughters_of(parents)
    order, waiting = [], daughters.get(0, [])[::-1]
    while waiting:
        order.append(obj := waiting.pop())
        waiting += daughters.get(obj, [])[::-1]
    lanes: dict[int, float] = {obj: lane for lane, obj in enumerate(obj for obj in order if obj not in daughters)}
    for obj in reversed(order):
        if obj in daughters:
            lanes[obj] = (lanes[daughters[obj][0]] + lanes[daughters[obj][-1]]) / 2
    return [(obj, lanes[obj]) for obj in order]
