"""Generated films of eight kinds of cells: tracked from the first frame's outlines, and linked from faulty masks.

The networks have learnt on other films of the same generator, so real ones score lower.
"""

import math
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

import cv2
import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.lineage import Division, Lineage, best_overlaps, division_counts
from benchmarks.scoring.measures import objects_in
from napari_contourtrack.networks.scenes.films import Film, film, habits
from napari_contourtrack.networks.scenes.films.segmenter import segmented

# Each kind with the pixels across a cell, the cells across the picture, and the frames.
KINDS = {
    habits.nuclei: (27, 9, 40),
    habits.fading_nuclei: (27, 9, 40),
    habits.small_cells: (13, 11, 50),
    habits.armed_cells: (40, 8, 30),
    habits.spread_cells: (45, 6, 30),
    habits.round_cells: (20, 8, 40),
    habits.rods: (18, 8, 30),
    habits.yeast: (30, 7, 30),
}
_SEED = 1000  # not that of any training
_MOST_COVER = 0.16
_FAULTS = 0.04, 0.04, 0.1, 0.6  # missing, cut, merged, and the wobble of edges in pixels


def films(each: int) -> Iterator[tuple[str, Film]]:
    for number, (kind, (width, across, frames)) in enumerate(KINDS.items()):
        for repeat in range(each):
            rng = np.random.default_rng([_SEED, number, repeat])
            own = kind(rng)
            own = replace(own, cover=min(own.cover, _MOST_COVER), cycle=max(own.cycle, 0.7 * frames))
            yield kind.__name__, film(own, frames, width * across, width, rng)


def scores(made: Film, result: ct.Result) -> dict[str, float]:
    """As for the real colonies, over the cells of the first frame and their descendants, until they leave the picture.

    A division counts if both daughters show. Otherwise nothing tells it from a move.
    """
    labels, followed = np.zeros_like(made.labels), set(objects_in(made.labels[0]))
    for frame, truth in enumerate(made.labels):
        followed = {cell for cell in objects_in(truth) if cell in followed or made.parents.get(cell) in followed}
        labels[frame] = truth * np.isin(truth, list(followed))
    true, found = Lineage(labels, made.parents), Lineage.of(np.asarray(result.labels), result.lineage)
    shown, firsts = Counter(map(made.parents.get, objects_in(labels))), objects_in(labels[0])
    parents = {cell: mother for cell, mother in made.parents.items() if shown[mother] == 2}
    divisions = [Division(true.family_of(each.family), each.frame) for each in Lineage(labels, parents).divisions()]
    claimed = [each for each in found.divisions() if each.family in firsts]
    return {"score": best_overlaps(found, true)["iou"].mean()} | division_counts(claimed, divisions)


def tracked(made: Film) -> ct.Result:
    return ct.track(made.image, {0: made.labels[0]}, preset="cells")


def linked(made: Film) -> ct.Result:
    with warnings.catch_warnings(action="ignore"):
        return ct.link(made.image, segmented(made.labels, np.random.default_rng(0), *_FAULTS), preset="cells")


def table(tool: Callable[[Film], ct.Result], each: int) -> pd.DataFrame:
    rows = pd.DataFrame([{"kind": kind} | scores(made, tool(made)) for kind, made in films(each)])
    return rows.groupby("kind", sort=False).agg({"score": "mean", "divisions": "sum", "found": "sum", "false": "sum"})


def main(each: int = 2) -> None:
    for title, tool in ("From the first frame's outlines", tracked), ("From faulty masks", linked):
        print(f"\n{title}\n{table(tool, each).round(3).to_string()}", flush=True)


def growth(frames: int = 100) -> None:
    """The processor time to link 2,000 cells against that for 200, at the same density."""
    _seconds_to_link(20, 5)
    few, many = (_seconds_to_link(count, frames) for count in (200, 2000))
    print(f"Linking on {frames} frames: 200 cells {few:.1f} s, 2,000 cells {many:.1f} s, ratio {many / few:.1f}")


def _seconds_to_link(count: int, frames: int) -> float:
    """Discs that wander from the points of a lattice. One in 500 is missing on each frame."""
    rng, across = np.random.default_rng(0), math.ceil(math.sqrt(count))
    places = 20 * (np.column_stack(np.divmod(np.arange(count), across)) + 1.0)
    masks = np.zeros((frames, 20 * across + 20, 20 * across + 20), np.uint16)
    for frame, labels in enumerate(masks):
        places += rng.normal(0, 0.3, places.shape)
        for obj, place in zip(rng.permutation(count) + 1, np.rint(places).astype(int), strict=True):
            if not frame or rng.random() > 0.002:
                cv2.circle(labels, place.tolist(), 5, int(obj), -1)
    stack, began = np.where(masks, np.uint8(160), np.uint8(40)), time.process_time()
    with warnings.catch_warnings(action="ignore"):
        ct.link(stack, masks, preset="cells")
    return time.process_time() - began
