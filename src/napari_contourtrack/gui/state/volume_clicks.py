"""Clicks that mend a result in three dimensions: whose they are, and how one is taken back."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from napari_contourtrack.gui.state.clicks import holder_of, objects_near
from napari_contourtrack.gui.state.gestures import Gesture
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.mending.clicks import mended
from napari_contourtrack.tracking.planning.spans import spans_of

# For a project that a click has made: the one before, and the contrast limits with which the click was worked out.
_BEFORE: WeakKeyDictionary[Project, tuple[Project, Any]] = WeakKeyDictionary()


def marks_on(project: Project | None, plane: Plane) -> list[Click]:
    return [click for click in project.clicks if click.voxel[plane.axis] == plane.at] if project else []


def mark_under(project: Project, gesture: Gesture, hidden: frozenset[int]) -> Click | None:
    marks = (click for click in marks_on(project, gesture.plane)[::-1] if click.obj not in hidden)
    return next((click for click in marks if gesture.hits(gesture.plane.point(click.voxel))), None)


def owner_of(gesture: Gesture, regions: Mapping[int, Outline], chosen: int, insist: bool) -> int | None:
    """`regions` lie on the gesture's plane. With `insist`, the user has just chosen the object.

    A click beside every object is the chosen one's, since a branch can surface anywhere on a plane.
    """
    holder = holder_of(gesture.point, regions, chosen)
    if gesture.takes_away:
        return holder
    if insist or holder:
        return chosen if insist else holder
    near = objects_near(gesture.point, regions)
    return near[0] if near and chosen in regions and chosen not in near else chosen


def with_click(project: Project, click: Click, contrast: Any) -> Project:
    after = mended(project, [click], contrast)
    _BEFORE[after] = project, contrast
    return after


def without_click(project: Project, click: Click) -> Project:
    """As if it had never been made. If the result has been tracked or loaded since, its span awaits a run."""
    later: list[tuple[Click, Any]] = []
    earlier = project
    while earlier in _BEFORE:
        last, (earlier, contrast) = earlier.clicks[-1], _BEFORE[earlier]
        if last == click:
            for each, limits in reversed(later):
                earlier = with_click(earlier, each, limits)
            return earlier
        later.append((last, contrast))
    frames = _span_of(project, click)
    return _to_track_again(replace(project, clicks=tuple(x for x in project.clicks if x != click)), click.obj, frames)


def without_side_outline(project: Project, plane: Plane, obj: int) -> Project:
    """All of the object awaits a run."""
    planes = {place: dict(drawn) for place, drawn in project.side_outlines.items()}
    planes.get(plane, {}).pop(obj, None)
    if not any(drawn.get(obj) for drawn in (*planes.values(), *project.keyframes.values(), *project.draft.values())):
        raise ContourTrackError("This is the object's only outline. Draw another before you remove it.")
    left = {place: drawn for place, drawn in planes.items() if drawn}
    return _to_track_again(replace(project, side_outlines=left), obj, project.frames)


def _span_of(project: Project, click: Click) -> Iterable[int]:
    if project.stack.geometry.timeline:
        return project.volume_around(click.frame)
    spans = (span for span in spans_of(project) if span.obj == click.obj and click.frame in span.frames)
    return [frame for span in spans for frame in span.frames]


def _to_track_again(project: Project, obj: int, frames: Iterable[int]) -> Project:
    records = project.records.copy()
    for frame in frames:
        if (record := records[frame].get(obj)) and obj not in project.fixed_outlines.get(frame, {}):
            records[frame] = {**records[frame], obj: replace(record, provisional=True)}
    return replace(project, records=records)
