"""A whole study by a simulated user, who works on each case until it is good enough: the actions, first to last."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.measures import dice
from benchmarks.scoring.user import click_in_stack, loose_box
from napari_contourtrack.study.learning import is_due

GOOD_ENOUGH = {"hippocampus": 0.9, "liver": 0.93}  # Dice
_USELESS = 0.5  # the Dice of a draft that the user drops
_MOST_CLICKS = 20


def main(groups: Sequence[str] = tuple(GOOD_ENOUGH)) -> None:
    for group in groups:
        with tempfile.TemporaryDirectory() as folder:
            print(f"\n{group}\n{_study(group, Path(folder)).round(3).to_string(index=False)}", flush=True)


def _study(group: str, folder: Path) -> pd.DataFrame:
    """The study learns from what the user has made, and never from the truth. `actions alone` are without it."""
    cases = {f"{case.name}.tif": case for case in cases_of(group)}
    for name, case in cases.items():
        shutil.copy(case.folder / "image.tif", folder / name)
    study, rows = ct.Study(folder, objects=[group], preset="slices"), []
    for name, case in cases.items():
        stack, labels = case.read()
        result, row = _finished(partial(study.track, name), study.open(name), stack, labels == 1, group)
        study.save(name, result)
        alone = _finished(partial(ct.track, stack, preset="slices"), None, stack, labels == 1, group)[1]
        rows.append({"case": name} | row | {"actions alone": alone["actions"]})
        if is_due(study._folder.read()) and len(rows) < len(cases):
            print(study.learn(), flush=True)
    return pd.DataFrame(rows)


def _finished(
    track: Callable[..., ct.Result], result: ct.Result | None, stack: np.ndarray, true: np.ndarray, group: str
) -> tuple[ct.Result, dict[str, float]]:
    """A box with its Track is one action, and so is each click. The key that finishes the case is not counted."""

    def overlap() -> float:
        return dice(np.asarray(result.labels) == 1, true) if result else 0.0

    boxes = clicks = 0
    if result is None or overlap() < _USELESS:
        frame, boxes = int(true.sum(axis=(1, 2)).argmax()), 1
        box = loose_box(true[frame], np.random.default_rng(len(true)))
        result = track({frame: {1: ct.segment(stack[frame], box=box)}})
    first = overlap()
    while overlap() < GOOD_ENOUGH[group] and clicks < _MOST_CLICKS:
        side, point = click_in_stack(np.asarray(result.labels) == 1, true)
        result, clicks = result.mend(1, **{side: [point]}), clicks + 1
    return result, {"actions": boxes + clicks, "boxes": boxes, "first Dice": first, "last Dice": overlap()}


if __name__ == "__main__":
    main()
