"""Generated films of eight kinds of cells: tracked from the first frame's outlines, and linked from faulty masks.

The networks have learnt on other films of the same generator, so real ones score lower.
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.cases import scorer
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
    """As for the real colonies, over the families that are on the first frame and never leave the picture whole."""
    score, labels = scorer("score_lineage"), np.asarray(result.labels)
    said, firsts = result.lineage.set_index("object")["parent"].to_dict(), set(np.unique(made.labels[0]).tolist())
    overlaps, followed = [], firsts - {0}
    for truth, found in zip(made.labels[1:], labels[1:], strict=True):
        followed = {k for k in np.unique(truth).tolist() if k in followed or made.parents.get(k) in followed}
        areas = np.bincount(found.ravel())
        for cell in followed:
            shared, family = np.bincount(found[truth == cell]), score.founder(cell, made.parents)
            kin = [k for k in np.flatnonzero(shared).tolist() if score.founder(k, said) == family]
            overlaps.append(max((shared[k] / (shared.sum() + areas[k] - shared[k]) for k in kin), default=0))
    true, spare = (
        [each for each in score.divisions(*lineage) if each[0] in firsts]
        for lineage in ((made.labels, made.parents), (labels, said))
    )
    claimed = len(spare)
    for family, frame in true:
        if near := [other for other in spare if other[0] == family and abs(other[1] - frame) <= score.SLACK]:
            spare.remove(near[0])
    return {
        "score": float(np.mean(overlaps)),
        "divisions": len(true),
        "found": claimed - len(spare),
        "false": len(spare),
    }


def tracked(made: Film) -> ct.Result:
    return ct.track(made.image, {0: made.labels[0]}, preset="cells")


def linked(made: Film) -> ct.Result:
    with warnings.catch_warnings(action="ignore"):
        return ct.link(made.image, segmented(made.labels, np.random.default_rng(0), *_FAULTS), preset="cells")


def table(tool: Callable[[Film], ct.Result], each: int) -> pd.DataFrame:
    rows = pd.DataFrame([{"kind": kind} | scores(made, tool(made)) for kind, made in films(each)])
    return rows.groupby("kind", sort=False).agg({"score": "mean", "divisions": "sum", "found": "sum", "false": "sum"})


def main(each: int = 3) -> None:
    for title, tool in ("From the first frame's outlines", tracked), ("From faulty masks", linked):
        print(f"\n{title}\n{table(tool, each).round(3).to_string()}", flush=True)
