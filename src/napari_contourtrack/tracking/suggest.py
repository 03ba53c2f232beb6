"""Where one more outline would remove the most error, and where objects were lost."""

from collections.abc import Iterator

import numpy as np

from napari_contourtrack.measures.lineage import births, daughters_of
from napari_contourtrack.measures.stretches import stretches
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import DIVISION_CONFIDENCE, LINK_CONFIDENCE, LOST_BELOW, Measures, Status
from napari_contourtrack.tracking.planning.spans import Span, lived_spans

_CANDIDATES = 200
_MENDED_AT_ONCE = 0.2  # of the frames of a draft's object, to either side of a click, at most


def suggest(project: Project, count: int, only: int | None = None) -> list[tuple[int, int]]:
    """(frame, object) pairs, best first, or those of `only` one object. Each assumes that those before are drawn."""

    def option(obj: int, errors: np.ndarray, frames: np.ndarray) -> tuple[float, int, np.ndarray, int, np.ndarray]:
        return *(_worst if obj in project.drafted else _best)(errors), obj, frames

    spans = [span for span in lived_spans(project) if only in (None, span.obj)]
    links = [(gain, frame, obj) for gain, frame, obj in _doubtful_links(project) if only in (None, obj)]
    options = [option(span.obj, _errors(project, span), np.array(span.frames)) for span in spans]
    options += [(gain, 0, np.zeros(1), obj, np.array([frame])) for gain, frame, obj in links]
    chosen: list[tuple[int, int]] = []
    while options and len(chosen) < count:
        _, at, left, obj, frames = options.pop(max(range(len(options)), key=lambda k: options[k][0]))
        pair = int(frames[at]), obj
        if pair not in chosen:
            chosen.append(pair)
        options += [option(obj, left[side], frames[side]) for side in (np.s_[:at], np.s_[at + 1 :]) if len(left[side])]
    return chosen


def lost(project: Project) -> list[tuple[int, int]]:
    """(frame, object) for each stretch in which an object is lost: the frame of it that is nearest a keyframe."""
    found = []
    for span in lived_spans(project):
        records = [project.record_of(span.obj, frame) for frame in span.frames]
        gone = [bool(r and r.status is not Status.ABSENT and r.measures.confidence < LOST_BELOW) for r in records]
        keys = [end for end in span.ends if span.obj in project.keyframes.get(end, {})] or [span.frames.start]
        for start, stop in stretches(gone):
            stretch = {record.status for record in records[max(start - 1, 0) : stop + 1] if record}
            if Status.ABSENT in stretch and Status.LOST not in stretch:
                continue  # the last scraps of an object that ends or leaves are always doubtful
            ends = span.frames[start], span.frames[stop - 1]
            found.append((min((abs(frame - key), frame) for frame in ends for key in keys)[1], span.obj))
    return sorted(found)


def _doubtful_links(project: Project) -> Iterator[tuple[float, int, int]]:
    """(gain, frame, object). Were a link or a division false, all the frames that follow would be wrong."""
    if project.linked or project.traits.cells or project.new_objects:
        for frame in project.records:
            for obj, record in project.records[frame].items():
                if record.status is Status.TRACKED and (doubt := 1 - record.extras.columns.get(LINK_CONFIDENCE, 1.0)):
                    yield doubt * (project.frames.stop - frame), frame, obj
    born = births(project)
    for mother, daughters in daughters_of(project.parents).items():
        if mother not in project.divisions:
            frame, obj = born[daughters[-1]], daughters[-1]
            if doubt := 1 - project.records[frame][obj].extras.columns.get(DIVISION_CONFIDENCE, 1.0):
                yield len(daughters) * doubt * (project.frames.stop - frame), frame, obj


def _errors(project: Project, span: Span) -> np.ndarray:
    """The expected error on each frame. Slices add up to a volume, so there it counts in pixels."""
    measures = [record.measures if (record := project.record_of(span.obj, t)) else Measures() for t in span.frames]
    errors = np.nan_to_num([1 - each.confidence for each in measures], nan=1.0)
    if not project.traits.slices:
        return errors
    ends = (project.records[end].get(span.obj) for end in span.ends if end in project.frames)
    drawn = max((end.measures.area for end in ends if end and end.outline), default=0)
    return errors * np.maximum(np.nan_to_num([each.area_high for each in measures], nan=drawn), 1)


def _best(errors: np.ndarray) -> tuple[float, int, np.ndarray]:
    """The gain of the best keyframe in one span, its place, and the errors that it would leave.

    Error grows back with the root of the distance from a keyframe, as a random walk's does.
    """
    places = np.unique(np.linspace(0, len(errors) - 1, _CANDIDATES).round().astype(int))
    apart = np.abs(np.arange(len(errors)) - places[:, None])
    left = errors * (1 - np.exp(-np.sqrt(apart / max(len(errors) / 4, 1))))
    best = int(left.sum(axis=1).argmin())
    return float(errors.sum() - left[best].sum()), int(places[best]), left[best]


def _worst(errors: np.ndarray) -> tuple[float, int, np.ndarray]:
    """As `_best`, in a draft. Its errors do not grow from a keyframe, so one is mended where it is largest."""
    at = int(errors.argmax())
    start, stop = next(each for each in stretches(errors >= errors[at] / 2) if each[0] <= at < each[1])
    reach = min(max((stop - start) / 2, 1), max(np.count_nonzero(errors) * _MENDED_AT_ONCE, 1))
    left = errors * (1 - np.exp(-np.square((np.arange(len(errors)) - at) / reach)))
    return float(errors.sum() - left.sum()), at, left
