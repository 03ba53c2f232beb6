"""What learning from a group's first stacks gains on its others, and how long it takes."""

import time

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.accuracy import run
from benchmarks.scoring.cases import CASES, Case, cases_of
from benchmarks.scoring.protocols import TEACHERS, trial_of

_ORGANS = "heart", "hippocampus", "liver", "kidney"
# The cases to learn from, and those to track.
_OTHER_KINDS = {
    "mandible": ("pt004 pt007", "pt020 pt022"),
    "sarcoma_ct": ("sts01 sts02 sts03", "sts05 sts18"),
    "carotid": ("c22-1069 c22-1353 c22-2247", "c26-0468 c29-4687"),
    "street": ("walker1", "walker3"),
    "colony": ("ecoli-east", "ecoli-north"),
}


def main(stacks: int = TEACHERS) -> None:
    """The same cases are scored, however few `stacks` are learnt from."""
    rows = {}
    for group in filter(cases_of, _ORGANS):
        cases = cases_of(group)
        finished, start = [case.read() for case in cases[:stacks]], time.perf_counter()
        model = ct.learn(finished, preset="slices")
        row = {"seconds": time.perf_counter() - start}
        row |= model.scores[["without", "with_model"]].mean().add_prefix("held back, ").to_dict()
        runs = {"learnt": ("one", model)}
        if stacks == TEACHERS:
            runs |= {"unlearnt": ("one", None), "open, learnt": ("open", model), "open, unlearnt": ("open", None)}
        for name, (protocol, training) in runs.items():
            scored = [run(trial_of(case, protocol).with_training(training)) for case in cases[TEACHERS:]]
            means = pd.DataFrame(scored)[["score", "gap", "cover"]].mean()
            row |= means.add_prefix(f"{name}: ").to_dict()
        rows[group] = row
        print(f"{group}: {model}", flush=True)
    table = pd.DataFrame(rows)
    print(f"\nFrom {stacks} stacks\n{table.assign(mean=table.mean(axis=1)).round(3).to_string()}")


def other_kinds(*groups: str) -> None:
    """CT, video and cells: each group's own score from one outline, without and with a model."""
    for group in groups or _OTHER_KINDS:
        shown, tracked = ([Case(CASES / group / name) for name in each.split()] for each in _OTHER_KINDS[group])
        model = ct.learn(list(map(_finished, shown)), preset=shown[0].preset)
        scores = [[run(trial_of(case).with_training(each))["score"] for case in tracked] for each in (None, model)]
        print(f"{group}: {np.round(scores[0], 3)} without, {np.round(scores[1], 3)} with. {model}", flush=True)


def _finished(case: Case) -> tuple[np.ndarray, np.ndarray]:
    stack, truth = case.read()
    return stack, truth * np.isin(range(len(truth)), [0, *case.labelled_frames(len(truth))])[:, None, None]


if __name__ == "__main__":
    main()
