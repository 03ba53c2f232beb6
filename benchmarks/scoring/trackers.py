"""What a tracker is to the scores, and the plugin as one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.protocols import Task


@dataclass(frozen=True, eq=False)
class Answer:
    """The parts of a result that are scored. Most peers give only labels."""

    labels: np.ndarray
    table: pd.DataFrame | None = None
    uncertainty: Any = None
    lineage: pd.DataFrame | None = None

    @classmethod
    def of(cls, result: ct.Result | Answer) -> Answer:
        if isinstance(result, Answer):
            return result
        return cls(np.asarray(result.labels), result.table, result.uncertainty, result.lineage)


Tracker = Callable[[Task], ct.Result | Answer]


def track(task: Task, **options: Any) -> ct.Result:
    """`ct.track` with the task's preset and training, unless `options` name others."""
    objects = task.objects
    keyframes = {frame: keyframe(labels, objects) for frame, labels in task.outlines.items()}
    usual = {"preset": task.preset, "training": task.training, "channel_axis": channel_axis(task.stack), "seed": 0}
    return ct.track(task.stack, keyframes, **usual | options)


def keyframe(labels: np.ndarray, objects: Sequence[int]) -> dict[int, np.ndarray | None]:
    """Each object's mask, or None to say that it is absent. A plain label image would leave that open."""
    masks = {obj: labels == obj for obj in objects}
    return {obj: mask if mask.any() else None for obj, mask in masks.items()}


def channel_axis(stack: np.ndarray) -> int | None:
    return -1 if stack.ndim == 4 else None
