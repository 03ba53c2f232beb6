"""In volumes through time: where one more outline would remove the most error, and where objects were lost.

A stack with no timeline is passed on to `suggest`.
"""

import numpy as np
from scipy import ndimage

from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import LOST_BELOW, Measures, Status
from napari_contourtrack.model.series import timeline_of
from napari_contourtrack.tracking import suggest as in_stacks
from napari_contourtrack.tracking.planning.neighbourhood import ways_from
from napari_contourtrack.tracking.planning.times import cycle_of, keys_of

_CANDIDATES = 200  # of each object: those with the most error of their own
_FADING = 4  # steps over which a correction's effect falls to a third


def suggest(project: Project, count: int) -> list[tuple[int, int]]:
    """(frame, object) pairs, best first. Each assumes that those before it have been drawn."""
    if project.stack.geometry.timeline is None:
        return in_stacks.suggest(project, count)
    errors = {obj: _errors(project, obj) for obj in project.objects}
    best = {obj: _best(project, each) for obj, each in errors.items()}
    chosen: list[tuple[int, int]] = []
    while len(chosen) < count:
        obj = max(best, key=lambda obj: best[obj][0])
        gain, frame, errors[obj] = best[obj]
        if not gain > 0:
            break
        chosen.append((frame, obj))
        best[obj] = _best(project, errors[obj])
    return chosen


def lost(project: Project) -> list[tuple[int, int]]:
    """(frame, object) for each connected stretch in which an object is lost: the frame nearest a keyframe.

    The last scraps of a volume are always doubtful, so a low confidence counts only on its largest slice.
    """
    if (timeline := project.stack.geometry.timeline) is None:
        return in_stacks.lost(project)
    found = []
    shape = timeline.count, timeline.slices
    for obj in project.objects:
        records = [project.records[frame].get(obj) for frame in range(project.shape[0])]
        areas = np.nan_to_num([record.measures.area if record else 0 for record in records]).reshape(shape)
        doubtful = np.reshape([bool(r and r.outline and r.measures.confidence < LOST_BELOW) for r in records], shape)
        gone = np.reshape([bool(record and record.status is Status.LOST) for record in records], shape)
        stretches, count = ndimage.label(
            gone | (doubtful & (areas == areas.max(axis=1, keepdims=True))), np.ones((3, 3))
        )
        ways = np.min([ways_from(key, shape, cycle_of(project)) for key in keys_of(project, obj)], axis=0)
        found += [(int(np.where(stretches == k + 1, ways, np.inf).argmin()), obj) for k in range(count)]
    return sorted(found)


def _errors(project: Project, obj: int) -> np.ndarray:
    """The expected error of each (time, slice) in pixels, since slices add up to a volume."""
    timeline = timeline_of(project.stack)
    measures = [r.measures if (r := project.records[t].get(obj)) else Measures() for t in range(project.shape[0])]
    areas = np.array([each.area_high for each in measures])
    areas = np.nan_to_num(areas, nan=np.nanmax(areas, initial=1))
    errors = np.nan_to_num([1 - each.confidence for each in measures], nan=1.0) * areas
    return errors.reshape(timeline.count, timeline.slices)


def _best(project: Project, errors: np.ndarray) -> tuple[float, int, np.ndarray]:
    """The gain of the best keyframe, its frame, and the errors that it would leave."""
    best = 0.0, 0, errors
    for frame in np.argsort(-errors, axis=None, kind="stable")[: min(_CANDIDATES, np.count_nonzero(errors))].tolist():
        ways = ways_from(divmod(frame, errors.shape[1]), errors.shape, cycle_of(project))
        # A correction goes only as far as the errors that it mends, so one on a sound frame helps little.
        gain = np.minimum(errors, errors.flat[frame]) * np.exp(-ways / _FADING)
        best = max(best, (float(gain.sum()), frame, errors - gain), key=lambda each: each[0])
    return best
