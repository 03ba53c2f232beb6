"""Fit the confidence of slices that were revised in three dimensions, and print its error on each kind left out."""

import pprint
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks import calibrate
from benchmarks.cases import VOLUMES, cases_of, scorer
from napari_contourtrack.tracking.whole import stage


@contextmanager
def recorded() -> Iterator[calibrate.Seen]:
    """The detections that the revision finishes meanwhile."""
    seen: calibrate.Seen = {}
    finish = stage.finish

    def spy(detections: list, *rest: Any, **more: Any) -> dict:
        seen.update({(each.frame, each.obj): [each] for each in detections if each.log_odds})
        return finish(detections, *rest, **more)

    with mock.patch.object(stage, "finish", spy):
        yield seen


def gather(settings: dict[str, Any], every: int) -> pd.DataFrame:
    """From one outline on the uncut volume where it has ends, and on a few cases from one on every fifth slice."""
    score, rows = scorer(), []
    for group in VOLUMES:
        runs = [(case, "open" if group in score.SOLIDS else "one") for case in cases_of(group)[::every]]
        for case, protocol in [*runs, (cases_of(group)[0], "keys")]:
            stack, outlines, truth = score.load(case, protocol)
            drawn = score.stated(outlines, np.unique(truth)[1:].tolist())
            with recorded() as seen:
                labels = np.asarray(ct.track(stack, drawn, preset="slices", settings=settings).labels)
            rows += rows_of(f"{case} {protocol}", group, seen, labels, truth)
    return calibrate.weighed(rows)


def rows_of(case: str, group: str, seen: calibrate.Seen, labels: np.ndarray, truth: np.ndarray) -> Iterator[dict]:
    for (frame, obj), detections in seen.items():
        found, true = labels[frame] == obj, truth[frame] == obj
        if found.any():
            iou, ratio = scorer().iou(found, true), np.log((true.sum() + 1) / (found.sum() + 1))
            yield {"case": case, "group": group, "detections": detections, "iou": iou, "log_ratio": ratio}


def fitted(rows: pd.DataFrame, title: str) -> dict[str, float]:
    signs = pd.DataFrame([each[0].evidence.signs for each in rows.detections], rows.index).fillna(0)
    calibrate.show_left_out(rows, signs, title)
    return calibrate.fit(signs, rows.iou, rows.weight)


def main() -> None:
    network = fitted(gather({}, every=1), "Slices")
    plain = fitted(gather({"network": 0}, every=3), "Slices without the network")
    print(f"VOLUMES = {pprint.pformat({'network': network, 'plain': plain}, sort_dicts=False)}")


if __name__ == "__main__":
    main()
