"""Dividing cells from the first frame's outlines or from masks, and false divisions of cells that only crawl."""

import warnings
from collections.abc import Callable

import numpy as np

import napari_contourtrack as ct
from benchmarks.scoring.accuracy import run, scores_of
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.lineage import by_colony, unlinked_masks
from benchmarks.scoring.measures import iou
from benchmarks.scoring.peers.linking import laptrack
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.trackers import Answer
from tests.crawling import crawling

_SCENES = 10


def main() -> None:
    print(by_colony(run(trial_of(case)) for case in cases_of("colony")).round(3).to_string())
    overlaps, divided = [], 0
    for stack, truth in map(crawling, range(_SCENES)):
        result = ct.track(stack, {0: truth[0]}, preset="cells")
        labels, divided = np.asarray(result.labels), divided + result.lineage["parent"].nunique() - 1
        overlaps += [iou(labels[t] == k, truth[t] == k) for t in range(1, len(stack)) for k in (1, 2, 3)]
    print(f"{3 * _SCENES} crawling cells: IoU {np.mean(overlaps):.3f}, {divided} false divisions")


def linking() -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # they count the repairs
        _linked_by(lambda stack, masks: ct.link(stack, masks, preset="cells"))


def linking_by_laptrack() -> None:
    _linked_by(lambda _, masks: laptrack(masks))


def _linked_by(linker: Callable[[np.ndarray, np.ndarray], ct.Result | Answer]) -> None:
    trials = [trial_of(case) for case in cases_of("colony")]
    for title, damaged in ("True masks", False), ("Damaged masks", True):
        rows = (scores_of(each, linker(each.task.stack, unlinked_masks(each.truth, damaged))) for each in trials)
        print(f"\n{title}\n{by_colony(rows).round(3).to_string()}", flush=True)
