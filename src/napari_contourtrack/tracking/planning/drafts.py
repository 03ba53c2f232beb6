"""An object of a draft is not tracked. Its spans are filled with the draft's own outlines."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.record import NOTHING_THERE, Record, Status
from napari_contourtrack.tracking.finishing.competition import TakenPixels
from napari_contourtrack.tracking.finishing.measures import drawn_measures
from napari_contourtrack.tracking.planning.spans import Span

_ABSENT = Record(Status.ABSENT, measures=replace(NOTHING_THERE, confidence=math.nan), provisional=True)


def draft_so_far(project: Project, objects: Collection[int]) -> Keyframes:
    """The draft with these objects as they have been mended, so that a further outline changes only what is near it."""
    objects = project.drafted.intersection(objects)
    records = {frame: project.records[frame] for frame in project.frames} if objects else {}
    # What an unfinished run has yet to mend would be lost.
    finished = {obj for obj in objects if all(obj in own and not own[obj].provisional for own in records.values())}
    finished = {obj for obj in finished if any(own[obj].outline for own in records.values())}
    if not finished:
        return project.draft
    draft: dict[int, dict[int, Outline | None]] = {}
    for frame, own in records.items():
        outlines = {**project.draft.get(frame, {}), **{obj: own[obj].outline for obj in finished}}
        if kept := {obj: outline for obj, outline in outlines.items() if outline}:
            draft[frame] = {**kept}
    return draft


def fill_with_draft(project: Project, spans: Iterable[Span]) -> None:
    """With provisional records, which await their confidence. Other objects keep the pixels that they have."""
    shape, by_frame = project.shape[1:], defaultdict[int, list[int]](list)
    for span in spans:
        if span.obj in project.drafted:
            for frame in span.frames:
                by_frame[frame].append(span.obj)
    for frame, objects in by_frame.items():
        records, drafted = dict(project.records[frame]), project.draft.get(frame, {})
        others = (records[obj].outline for obj in records.keys() - objects)
        taken = TakenPixels(shape, filter(None, others))
        for obj in objects:
            outline = drafted.get(obj)
            visible = outline and taken.left_of(outline)
            records[obj] = _unjudged(visible, shape) if visible else _ABSENT
        project.records[frame] = records


def _unjudged(outline: Outline, shape: tuple[int, int]) -> Record:
    measures = replace(drawn_measures(outline, shape), confidence=math.nan)
    return Record(Status.TRACKED, outline, measures, provisional=True)
