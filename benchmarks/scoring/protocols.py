"""The protocols: which reference outlines a tracker is given, and on which frames it is scored.

one      The first frame, or the largest cross-section of a volume that is cut to the slices with an object.
open     The same on the uncut volume.
keys     Every 10th frame or 5th slice, and the last.
trained  As `one`, with the outlines of frames 5, 15, 25 and so on as training shapes.
even     As `one`, with three more outlines that are spread evenly.
guided   As `one`, with three more outlines on the frames that `suggest` names, one after the other.

Frames that the tracker was shown are not scored. `even` and `guided` are the exception: they choose different
frames, so only their finished work can be compared.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.scoring.cases import Case
from benchmarks.scoring.groups import SOLIDS, STORMS, TIME_LAPSES, VIDEOS, VOLUMES, Kind
from benchmarks.scoring.measures import frames_holding, objects_in

_CORRECTED_GROUPS = "davis", "glioma", "hippocampus", "liver", "em"
GROUPS_OF = {
    "one": (*VIDEOS, *TIME_LAPSES, *VOLUMES, *STORMS, "colony"),
    "open": SOLIDS,
    "keys": (*VIDEOS, *VOLUMES),
    "trained": VIDEOS,
    "even": _CORRECTED_GROUPS,
    "guided": _CORRECTED_GROUPS,
}
WITH_CORRECTIONS = "even", "guided"
CORRECTIONS = 3
TEACHERS = 5  # a model learns from so many of a group's first cases, and is scored on the others


@dataclass(frozen=True, eq=False)
class Task:
    """All that a tracker may see.

    Attributes:
        outlines: A label image for each given frame. An object that it lacks is absent there.
        training: Training shapes or a learnt model.
    """

    stack: np.ndarray
    outlines: dict[int, np.ndarray]
    preset: str
    training: Any = None

    @property
    def objects(self) -> list[int]:
        return objects_in(np.array(list(self.outlines.values())))

    @property
    def first_given(self) -> int:
        return min(self.outlines)


@dataclass(frozen=True, eq=False)
class Trial:
    """A case under a protocol.

    Attributes:
        ignored: The pixels that are not scored.
        labelled: The frames on which `truth` is a reference.
        scored: Those of them that count.
    """

    case: Case
    protocol: str
    task: Task
    truth: np.ndarray
    ignored: np.ndarray
    labelled: list[int]
    scored: list[int]

    def with_training(self, training: Any) -> Trial:
        return replace(self, task=replace(self.task, training=training))

    def shortened(self, count: int) -> Trial:
        """Its first `count` frames."""
        outlines = {frame: labels for frame, labels in self.task.outlines.items() if frame < count}
        return replace(
            self,
            task=replace(self.task, stack=self.task.stack[:count].copy(), outlines=outlines),
            truth=self.truth[:count].copy(),
            ignored=self.ignored[:count].copy(),
            labelled=[frame for frame in self.labelled if frame < count],
            scored=[frame for frame in self.scored if frame < count],
        )


def trial_of(case: Case, protocol: str = "one") -> Trial:
    if protocol not in GROUPS_OF:
        raise ValueError(f"There is no protocol {protocol!r}. Choose from: {', '.join(GROUPS_OF)}.")
    stack, truth = case.read()
    ignored = case.ignored(truth.shape)
    if case.kind is Kind.VOLUME and protocol != "open":
        held = frames_holding(truth)
        stack, truth, ignored = (each[held.min() : held.max() + 1] for each in (stack, truth, ignored))

    given = _given_frames(truth, case.kind, protocol)
    taught = range(5, len(truth), 10) if protocol == "trained" else range(0)
    task = Task(stack, {frame: truth[frame].copy() for frame in given}, case.preset, shapes_in(truth[taught]) or None)

    unscored = set() if protocol in WITH_CORRECTIONS else {*given, *taught}
    if case.kind is Kind.VIDEO:
        unscored.add(len(truth) - 1)  # as DAVIS does
    labelled = case.labelled_frames(len(truth))
    return Trial(case, protocol, task, truth, ignored, labelled, [each for each in labelled if each not in unscored])


def shapes_in(frames: np.ndarray) -> list[np.ndarray]:
    """Each object of each label image, cut out with a margin so that its place is not given away."""
    return [np.pad(labels[box] > 0, 2) for labels in frames for box in ndimage.find_objects(labels) if box]


def largest_section(truth: np.ndarray) -> int:
    """Of the slices with the most objects, the one on which they cover most."""
    sizes = [(len(objects_in(labels)), np.count_nonzero(labels)) for labels in truth]
    return sizes.index(max(sizes))


def spread_evenly(first: int, count: int, more: int) -> list[int]:
    """`first` and `more` others of `count` frames. Each in turn brings all frames nearest to a chosen one."""
    frames, chosen = np.arange(count), {first}

    def total_distance(candidate: int) -> int:
        return np.min([np.abs(frames - each) for each in (*chosen, candidate)], axis=0).sum()

    for _ in range(more):
        chosen.add(min(range(count), key=total_distance))
    return sorted(chosen)


def _given_frames(truth: np.ndarray, kind: Kind, protocol: str) -> list[int]:
    if protocol == "keys":
        last = len(truth) - 1
        return [*range(0, last, 5 if kind is Kind.VOLUME else 10), last]
    first = largest_section(truth) if kind is Kind.VOLUME else 0
    return spread_evenly(first, len(truth), CORRECTIONS) if protocol == "even" else [first]
