"""Which objects are a heart's cavity, its wall and the right ventricle, where the user has not said so."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from napari_contourtrack.measures.rings import rings_in
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record

_BESIDE = 0.6  # of the cavity's size: the septum between the two ventricles is thinner
_LEAST_RIGHT = 0.2  # of the cavity's area: a smaller neighbour is a vessel or a muscle


def parts_of(project: Project) -> Heart:
    """The cavity is what a ring holds, or else the roundest object. The right ventricle is its largest neighbour."""
    if not project.traits.cycle:
        return project.heart
    stated = project.heart.among(project.objects)
    cavity, wall, right = stated.parts
    rings = rings_in(project)
    drawn = [
        {obj: record for obj, record in project.records[frame].items() if obj in own and record.outline}
        for frame, own in project.keyframes.items()
    ]
    if cavity is None:
        held = [ring.inner for outer, ring in rings.items() if wall in (None, outer)]
        free = [obj for obj in [*held, *_roundest_first(drawn)] if obj not in (wall, right, *rings)]
        cavity = free[0] if free else None
    if wall is None:
        wall = next((outer for outer, ring in rings.items() if ring.inner == cavity and outer != right), None)
    if right is None and cavity is not None:
        right = _beside(drawn, cavity, wall)
    return replace(stated, cavity=cavity, wall=wall, right_ventricle=right)


def _roundest_first(drawn: list[dict[int, Record]]) -> list[int]:
    """Of those that are large enough to be a ventricle."""
    measures = [(obj, record.measures) for records in drawn for obj, record in records.items()]
    largest = max((each.area for _, each in measures), default=0)
    chambers = [(obj, each) for obj, each in measures if each.area >= _LEAST_RIGHT * largest and each.area]
    return [obj for obj, each in sorted(chambers, key=lambda pair: pair[1].perimeter ** 2 / pair[1].area)]


def _beside(drawn: list[dict[int, Record]], cavity: int, wall: int | None) -> int | None:
    areas: dict[int, float] = {}
    for records in (each for each in drawn if cavity in each):
        own = records[cavity].measures.area
        border = KDTree(np.concatenate([_vertices(records[obj]) for obj in (cavity, wall) if obj in records]))
        for obj in records.keys() - {cavity, wall}:
            gap, area = border.query(_vertices(records[obj]))[0].min(), records[obj].measures.area
            if gap <= _BESIDE * math.sqrt(own) and area >= _LEAST_RIGHT * own:
                areas[obj] = max(areas.get(obj, 0), area)
    return max(areas, key=areas.__getitem__, default=None)


def _vertices(record: Record) -> np.ndarray:
    assert record.outline is not None
    return np.concatenate(record.outline.rings)
