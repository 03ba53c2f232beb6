"""Given masks are not tracked again. A keyframe replaces one, or is tracked through the frames that have none."""

import warnings
from dataclasses import replace
from itertools import takewhile

from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.record import Status
from napari_contourtrack.tracking.planning.spans import Span


def beside_masks(old: Project, spans: list[Span], added: Keyframes) -> list[Span]:
    """Of each span, the frames without a mask that lie next to a new outline where there was none."""

    def is_empty(obj: int, frame: int) -> bool:
        record = old.records[frame].get(obj)
        return not (record and record.outline)

    kept = []
    for span in spans:
        new = [bool(added.get(end, {}).get(span.obj)) and is_empty(span.obj, end) for end in span.ends]
        for is_new, frames in zip(new, (span.frames, span.frames[::-1]), strict=True):
            if is_new and (empty := list(takewhile(lambda t, obj=span.obj: is_empty(obj, t), frames))):  # type: ignore[misc]
                kept.append(Span(span.obj, range(min(empty), max(empty) + 1)))
    return list(dict.fromkeys(kept))


def mothers_of_dropped_masks(old: Project, project: Project) -> list[int]:
    """A mother that is drawn after her division has no descendants, and their given masks cannot be made again."""
    if not old.linked:
        return []
    parents = old.parents
    dropped = parents.keys() - set(project.objects)
    return sorted({parents[obj] for obj in dropped} - dropped)


def warn_of_dropped_masks(old: Project, project: Project) -> None:
    for mother in mothers_of_dropped_masks(old, project):
        warnings.warn(
            f"Object {mother} no longer divides, so her descendants' masks are dropped, and she is tracked in their "
            "place. If you meant to mend a daughter, take this back and draw it with the daughter's id.",
            stacklevel=3,
        )


def keep_removed(old: Project, project: Project, removed: set[tuple[int, int]]) -> None:
    """The mask that a keyframe replaced is gone, so its outline stays when the keyframe is removed."""
    for frame, obj in removed:
        if (record := old.records[frame].get(obj)) and obj not in project.records[frame]:
            status = Status.TRACKED if record.outline else record.status
            project.records[frame] = {**project.records[frame], obj: replace(record, status=status)}
