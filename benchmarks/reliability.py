"""Of the pixels given an uncertainty near p, what share is wrong? Prints the table and draws the plot."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.cases import OUTPUT, cases_of, scorer

EDGES = np.array([0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.01])


def bands(group: str) -> pd.DataFrame:
    """Per band of uncertainty: the pixels in it, their mean uncertainty, and the share that is wrong."""
    score, totals = scorer(), np.zeros((3, len(EDGES) - 1))
    for case in cases_of(group):
        stack, outlines, truth = score.load(case, "one")
        result = score.product()(stack, outlines, score.PRESETS[group], None)
        ignore = score.tifffile.imread(case / "ignore.tif") > 0 if (case / "ignore.tif").exists() else truth < 0
        frames = [frame for frame in range(0, len(stack), len(stack) // 12 + 1) if frame not in outlines]
        said = np.asarray(result.uncertainty[frames])[~ignore[frames]]
        wrong = (np.asarray(result.labels[frames]) != truth[frames])[~ignore[frames]]
        totals += [np.histogram(said, EDGES, weights=weight)[0] for weight in (None, said.astype(float), wrong * 1.0)]
    table = pd.DataFrame({"pixels": totals[0], "said": totals[1], "wrong": totals[2]}, EDGES[:-1]).query(
        "pixels >= 100"
    )
    return table[["said", "wrong"]].div(table.pixels, axis=0)


def main() -> None:
    tables = {group: bands(group) for group in ("davis", "street", "heart", "glioma", "hippocampus")}
    print(pd.concat(tables, axis=1).round(3).to_string(na_rep=""))
    figure = Figure(figsize=(5, 5), layout="constrained")
    axes = figure.add_subplot(xlabel="uncertainty", ylabel="share of pixels that are wrong")
    axes.plot([0, 0.8], [0, 0.8], color="grey", linestyle=":")
    for group, table in tables.items():
        axes.plot(table.said, table.wrong, marker="o", label=group)
    axes.legend()
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / "reliability.png")


if __name__ == "__main__":
    main()
