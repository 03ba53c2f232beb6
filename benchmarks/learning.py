"""What learning from a group's first stacks gains on its others, and how long it takes."""

import time
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile

import napari_contourtrack as ct
from benchmarks.cases import CASES, cases_of, scored_frames, scorer

# The cases to learn from, and those to track.
_OTHER_KINDS = {
    "mandible": ("pt004 pt007", "pt020 pt022"),
    "sarcoma_ct": ("sts01 sts02 sts03", "sts05 sts18"),
    "carotid": ("c22-1069 c22-1353 c22-2247", "c26-0468 c29-4687"),
    "street": ("walker1", "walker3"),
    "colony": ("ecoli-east", "ecoli-north"),
}


def main(stacks: int = 5) -> None:
    """With five stacks these are the scorer's protocols `learnt` and `unlearnt`."""
    score, rows = scorer(), {}
    for group in filter(cases_of, score.ORGANS):
        cases = cases_of(group)
        finished, start = [score.load(case, "open")[::2] for case in cases[:stacks]], time.perf_counter()
        model = ct.learn(finished, preset="slices")
        row = {"seconds": time.perf_counter() - start}
        row |= model.scores[["without", "with_model"]].mean().add_prefix("held back, ").to_dict()
        runs = {"learnt": ("one", model)}
        if stacks == score.TEACHERS:
            runs |= {"unlearnt": ("one", None), "open, learnt": ("open", model), "open, unlearnt": ("open", None)}
        for name, (protocol, training) in runs.items():
            scored = [score.score_case(score.product(), case, protocol, training) for case in cases[score.TEACHERS :]]
            means = pd.DataFrame(scored)[["score", "gap", "cover"]].mean()
            row |= means.add_prefix(f"{name}: ").to_dict()
        rows[group] = row
        print(f"{group}: {model}", flush=True)
    table = pd.DataFrame(rows)
    print(f"\nFrom {stacks} stacks\n{table.assign(mean=table.mean(axis=1)).round(3).to_string()}")


def other_kinds(*groups: str) -> None:
    """CT, video and cells: each group's own score from one outline, without and with a model."""
    score = scorer()
    for group in groups or _OTHER_KINDS:
        shown, tracked = ([CASES / group / name for name in each.split()] for each in _OTHER_KINDS[group])
        model = ct.learn(list(map(_finished, shown)), preset=score.PRESETS.get(group, "cells"))
        scores = [[_score(case, training) for case in tracked] for training in (None, model)]
        print(f"{group}: {np.round(scores[0], 3)} without, {np.round(scores[1], 3)} with. {model}", flush=True)


def _finished(case: Path) -> tuple[np.ndarray, np.ndarray]:
    if case.parent.name == "colony":
        return tifffile.imread(case / "image.tif"), tifffile.imread(case / "truth.tif")
    stack, _, truth = scorer().load(case, "open")
    return stack, truth * np.isin(range(len(truth)), [0, *scored_frames(case, len(truth))])[:, None, None]


def _score(case: Path, model: ct.Model | None) -> float:
    tracker = scorer().product()
    if case.parent.name != "colony":
        return scorer().score_case(tracker, case, "one", model)["score"]
    return scorer("score_lineage").score_case(lambda *given: tracker(*given[:3], model), case)["score"]


if __name__ == "__main__":
    main()
