"""Dividing cells from the first frame's outlines, and false divisions of generated cells that only crawl."""

import numpy as np

import napari_contourtrack as ct
from benchmarks.cases import CASES, scorer
from tests.crawling import crawling

_SCENES = 10


def main() -> None:
    score = scorer()
    print(scorer("score_lineage").table(score.product(), CASES).round(3).to_string())
    overlaps, divided = [], 0
    for stack, truth in map(crawling, range(_SCENES)):
        result = ct.track(stack, {0: truth[0]}, preset="cells")
        labels, divided = np.asarray(result.labels), divided + result.lineage["parent"].nunique() - 1
        overlaps += [score.iou(labels[t] == k, truth[t] == k) for t in range(1, len(stack)) for k in (1, 2, 3)]
    print(f"{3 * _SCENES} crawling cells: IoU {np.mean(overlaps):.3f}, {divided} false divisions")
