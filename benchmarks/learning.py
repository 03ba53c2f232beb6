"""What learning from a group's first stacks gains on its last five, and how long it takes."""

import time

import pandas as pd

import napari_contourtrack as ct
from benchmarks.cases import cases_of, scorer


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


if __name__ == "__main__":
    main()
