"""Of the pixels given an uncertainty near p, what share is wrong?"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import napari_contourtrack as ct
from benchmarks.output import OUTPUT
from benchmarks.scoring.protocols import Trial

EDGES = np.array([0, 0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.01])
_FEWEST_PIXELS = 100


def counts(trial: Trial, result: ct.Result) -> np.ndarray:
    """Per band of uncertainty: the pixels in it, the sum of their uncertainties, and how many are wrong."""
    frames = [frame for frame in trial.labelled if frame not in trial.task.outlines]
    frames = frames[:: len(frames) // 12 + 1]
    scored = ~trial.ignored[frames]
    said = np.asarray(result.uncertainty[frames])[scored]
    wrong = (np.asarray(result.labels[frames]) != trial.truth[frames])[scored]
    return np.array([np.histogram(said, EDGES, weights=each)[0] for each in (None, said.astype(float), wrong * 1.0)])


def show_and_plot(by_group: dict[str, np.ndarray]) -> None:
    tables = {}
    for group, (pixels, *sums) in by_group.items():
        enough = pixels >= _FEWEST_PIXELS
        tables[group] = pd.DataFrame(np.transpose(sums)[enough] / pixels[enough, None], EDGES[:-1][enough])
        tables[group].columns = ["said", "wrong"]
    print("\nPixels by their uncertainty\n" + pd.concat(tables, axis=1).sort_index().round(2).to_string(na_rep=""))
    figure = Figure(figsize=(5, 5), layout="constrained")
    axes = figure.add_subplot(xlabel="uncertainty", ylabel="share of pixels that are wrong")
    axes.plot([0, 0.8], [0, 0.8], color="grey", linestyle=":")
    for group, table in tables.items():
        axes.plot(table.said, table.wrong, marker="o", label=group)
    axes.legend()
    OUTPUT.mkdir(exist_ok=True)
    figure.savefig(OUTPUT / "reliability.png")
