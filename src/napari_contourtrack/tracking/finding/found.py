"""What a model has found in a stack, and how far to trust it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.outline import Outline, mask_on
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.finding.candidates import Candidate

_SURE = 0.8  # the least that the finder's sureness, and its agreement with the tracker, may be
_MOST_BEYOND = 0.1  # of a tracked solid, that may lie beyond the ends that the finder sees
_RIVAL = 0.9  # of the best candidate's rank: another above that could as well be the object


class Found(Outlines):
    """A keyframe for each object that was found. `sought` has the candidates of every object, none if it was not."""

    def __init__(
        self, keyframes: Mapping[int, dict[int, Outline | None]], legend: Legend, sought: Mapping[int, list[Candidate]]
    ) -> None:
        super().__init__(keyframes, legend)
        self.sought = sought

    def doubt(self, tracked: Project) -> float:
        """From 0 to 1, for the object that is least sure."""
        return 1 - min((self._sureness(obj, tracked) for obj in self.sought), default=1.0)

    def remark(self, tracked: Project | None) -> str:
        """A sentence on each object that needs the user. Empty if all are sure."""
        sentences = []
        for obj, candidates in self.sought.items():
            name = self.legend.names.get(obj) or f"object {obj}"
            if not candidates:
                sentences.append(f"The model did not find {name}. If it is there, click on it or outline it.")
            elif _has_rival(candidates):
                sentences.append(f"The model found {name} in two places. If it chose wrongly, outline the other.")
            elif tracked and _share_beyond(candidates[0], obj, tracked) > _MOST_BEYOND:
                sentences.append(f"The model expects {name} to end sooner. Check its first and last slices.")
            elif tracked and self._sureness(obj, tracked) < _SURE:
                sentences.append(f"The model is not sure of {name}. If it is wrong, click on it or outline it.")
        return " ".join(sentences)

    def _sureness(self, obj: int, tracked: Project) -> float:
        if not self.sought[obj]:
            return 0.0
        best = self.sought[obj][0]
        return min(best.sureness, _agreement(best, obj, tracked)) * (1 - _share_beyond(best, obj, tracked))


def _has_rival(candidates: list[Candidate]) -> bool:
    """Through time, the object itself is a candidate on every other frame."""
    best, *others = candidates
    solid = len(best.frames) > 1
    return any(each.rank > _RIVAL * best.rank and (solid or best.frames[0] in each.frames) for each in others)


def _share_beyond(candidate: Candidate, obj: int, tracked: Project) -> float:
    """Of the tracked solid, on planes where the finder does not see it. A tracker may run on into a neighbour."""

    def size(frames: np.ndarray) -> float:
        records = (tracked.records[frame].get(obj) for frame in frames.tolist())
        return sum(record.measures.area for record in records if record and record.outline)

    beyond = size(candidate.beyond)
    return beyond / (beyond + size(candidate.frames)) if beyond else 0.0


def _agreement(candidate: Candidate, obj: int, tracked: Project) -> float:
    """The Dice of the finder with the tracker, which has seen only one of its planes. A leak of either lowers it."""
    grid, shared, total = candidate.grid, 0.0, 0.0
    for frame, chances in zip(candidate.frames.tolist(), candidate.chances, strict=True):
        record, own = tracked.records[frame].get(obj), chances > 0.5
        total += np.count_nonzero(own)
        if record and record.outline:
            shared += np.count_nonzero(mask_on(record.outline, grid) & own)
            total += record.measures.area / grid.step**2
    return min(2 * shared / total, 1.0)
