"""Dividing cells. A family is a cell with no parent and all its descendants, and is known by that cell's id.

score      Each true cell's best IoU with a found cell of its family, averaged over all frames but the first.
late       The same over the last third of the frames.
divisions  How many the reference has.
found      How many of those the result has too, in the same family and within four frames.
false      The result's other divisions.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.scoring.measures import objects_in

_TOLERANCE = 4  # frames
_MISSING, _CUT = 0.05, 0.05  # the shares of damaged masks


class Division(NamedTuple):
    family: int
    frame: int


@dataclass(frozen=True, eq=False)
class Lineage:
    """Label images through time, and each cell's parent. A parent of 0 is none."""

    labels: np.ndarray
    parents: Mapping[int, int]

    @classmethod
    def of(cls, labels: np.ndarray, table: pd.DataFrame | None) -> Lineage:
        return cls(labels, {} if table is None else dict(zip(table["object"], table["parent"], strict=True)))

    def family_of(self, cell: int) -> int:
        while self.parents.get(cell):
            cell = self.parents[cell]
        return cell

    def divisions(self) -> list[Division]:
        """One per parent, on the frame where a child first shows. Those whose children last longest come first."""
        frame_of: dict[int, int] = {}
        for frame in range(len(self.labels) - 1, -1, -1):
            for cell in objects_in(self.labels[frame]):
                if parent := self.parents.get(cell):
                    frame_of[parent] = frame
        return [Division(self.family_of(parent), frame) for parent, frame in frame_of.items()]


def lineage_scores(found: Lineage, true: Lineage) -> dict[str, float]:
    overlaps = best_overlaps(found, true)
    is_late = overlaps["frame"] >= 2 * len(true.labels) / 3
    scores = {"score": overlaps["iou"].mean(), "late": overlaps["iou"][is_late].mean()}
    return scores | division_counts(found.divisions(), true.divisions())


def best_overlaps(found: Lineage, true: Lineage) -> pd.DataFrame:
    """The frame, cell and best IoU of each true cell after the first frame."""
    rows = []
    for frame in range(1, len(true.labels)):
        areas = np.bincount(found.labels[frame].ravel())
        for cell in objects_in(true.labels[frame]):
            common = np.bincount(found.labels[frame][true.labels[frame] == cell], minlength=len(areas))
            ious = common / (common.sum() + areas - common)
            relatives = [each for each in np.flatnonzero(common) if found.family_of(each) == true.family_of(cell)]
            rows.append((frame, cell, ious[relatives].max(initial=0)))
    return pd.DataFrame(rows, columns=["frame", "cell", "iou"])


def division_counts(claimed: Sequence[Division], true: Sequence[Division]) -> dict[str, int]:
    """Each true division in turn takes the first claimed one that fits it and is still free."""
    free = list(claimed)
    for division in true:
        for other in free:
            if other.family == division.family and abs(other.frame - division.frame) <= _TOLERANCE:
                free.remove(other)
                break
    return {"divisions": len(true), "found": len(claimed) - len(free), "false": len(free)}


def by_colony(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A row for each case, and one for all."""
    table = pd.DataFrame(rows).drop(columns="group").set_index("case")
    table.loc["all"] = pd.concat([table[["score", "late"]].mean(), table[["divisions", "found", "false"]].sum()])
    return table


def unlinked_masks(truth: np.ndarray, damaged: bool = False) -> np.ndarray:
    """What a linker is given: the true masks, with new ids on every frame but the first.

    If `damaged`, one mask in twenty is missing there, and one in twenty is cut in two.
    """
    rng, masks = np.random.default_rng(0), truth.astype(np.uint16)
    for frame in range(1, len(masks)):
        if damaged:
            _damage(masks[frame], rng)
        new_ids = np.concatenate([[0], rng.permutation(masks[frame].max()) + 1])
        masks[frame] = new_ids[masks[frame]]
    return masks


def _damage(labels: np.ndarray, rng: np.random.Generator) -> None:
    for cell in objects_in(labels):
        luck = rng.random()
        if luck < _MISSING:
            labels[labels == cell] = 0
        elif luck < _MISSING + _CUT:
            pixels = np.argwhere(labels == cell)
            height, width = np.ptp(pixels, axis=0)
            lengthwise = pixels[:, 0 if height > width else 1]
            far_half = pixels[lengthwise > lengthwise.mean()]
            labels[tuple(far_half.T)] = labels.max() + 1
