"""Of two things that the user has said about one pixel, the later holds."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from napari_contourtrack.model.click import Click
from napari_contourtrack.model.outline import Outline, holds
from napari_contourtrack.model.project import Keyframes, Project, SideOutlines

Place = TypeVar("Place")
Drawn = Mapping[int, Outline | None]


def with_constraints(project: Project, keyframes: Keyframes, side_outlines: SideOutlines) -> Project:
    """With these side outlines, and without the clicks that they or these new keyframes contradict."""
    sides = dict(project.side_outlines)
    for place, drawn in side_outlines.items():
        sides[place] = {**sides.get(place, {}), **drawn} if drawn else {}
    project = replace(project, side_outlines={place: sides[place] for place in sorted(sides) if sides[place]})
    if not project.clicks:
        return project

    def stands(click: Click) -> bool:
        planes = [(keyframes.get(click.frame, {}), (click.row, click.column))]
        planes += [(side_outlines.get(plane, {}), plane.point(click.voxel)) for plane in click.side_planes]
        return all(_agrees(click, obj, outline, at) for drawn, at in planes for obj, outline in drawn.items())

    objects = set(project.objects)
    return replace(project, clicks=tuple(each for each in project.clicks if each.obj in objects and stands(each)))


def without_constraints(project: Project, objects: Collection[int]) -> Project:
    """Without these objects' clicks, side outlines and draft."""
    clicks = tuple(click for click in project.clicks if click.obj not in objects)
    sides, draft = _without(project.side_outlines, objects), _without(project.draft, objects)
    return replace(project, clicks=clicks, side_outlines=sides, draft=draft)


def _without(planes: Mapping[Place, Drawn], objects: Collection[int]) -> dict[Place, Drawn]:
    left = {place: {obj: drawn[obj] for obj in drawn if obj not in objects} for place, drawn in planes.items()}
    return {place: drawn for place, drawn in left.items() if drawn}


def _agrees(click: Click, obj: int, outline: Outline | None, at: tuple[int, int]) -> bool:
    if obj == click.obj:
        return holds(outline, *at) == click.inside
    return not (click.inside and holds(outline, *at))
