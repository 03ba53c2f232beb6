"""A whole tracker from a step that carries a mask to the next frame."""

from itertools import pairwise

import numpy as np

from benchmarks.scoring.peers.images import as_bytes, signed_distance
from benchmarks.scoring.peers.steps import Step
from benchmarks.scoring.protocols import Task
from benchmarks.scoring.trackers import Answer


def propagate(task: Task, step: Step) -> Answer:
    """Objects are followed one by one. Where they overlap, the higher id wins."""
    stack = as_bytes(task.stack)
    labels = np.zeros(stack.shape[:3], np.min_scalar_type(max(task.objects)))
    for obj in task.objects:
        given = {frame: outlines == obj for frame, outlines in task.outlines.items()}
        for frame, mask in _followed(stack, given, step).items():
            labels[frame, mask] = obj
    return Answer(labels)


def _followed(stack: np.ndarray, given: dict[int, np.ndarray], step: Step) -> dict[int, np.ndarray]:
    """Between two given frames a mask is carried from each, and the nearer one weighs more."""

    def carried(frames: range) -> dict[int, np.ndarray]:
        masks = {frames[0]: given[frames[0]]}
        for previous, frame in pairwise(frames):
            mask = masks[previous]
            masks[frame] = step(stack[previous], stack[frame], mask) if mask.any() else mask
        return masks

    found = carried(range(min(given), -1, -1)) | carried(range(max(given), len(stack)))
    for early, late in pairwise(sorted(given)):
        forwards, backwards = carried(range(early, late)), carried(range(late, early, -1))
        for frame in range(early + 1, late):
            from_early, from_late = signed_distance(forwards[frame]), signed_distance(backwards[frame])
            found[frame] = (late - frame) * from_early + (frame - early) * from_late > 0
    return found | given
