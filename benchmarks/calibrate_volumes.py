"""Fit the confidence of slices that were revised in three dimensions, and print its error on each kind left out."""

import pprint
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import calibrate
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.groups import SOLIDS, VOLUMES
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.trackers import track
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
    """From one outline, on the uncut volume where it has ends. One case of each kind also gets further outlines."""
    rows = []
    for group in VOLUMES:
        solid, cases = group in SOLIDS, cases_of(group)
        runs = [(case, "open" if solid else "one", False) for case in cases[::every]] + [(cases[0], "keys", False)]
        runs += [(cases[1], "open", True)] if solid else []
        for number, (case, protocol, sideways) in enumerate(runs):
            trial = trial_of(case, protocol)
            with recorded() as seen:
                result = track(trial.task, settings=settings, side_outlines=_sides(trial.truth) if sideways else None)
            found = calibrate.rows_of(trial, seen, np.asarray(result.labels))
            rows += [row | {"case": f"{group} {number}"} for row in found]
    return calibrate.weighed(rows)


def _sides(truth: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
    row, column = (int(truth.sum(axis=others).argmax()) for others in ((0, 2), (0, 1)))
    return {(1, row): truth[:, row], (2, column): truth[:, :, column]}


def signs_of(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame([each[0].evidence.signs for each in rows.detections], rows.index).fillna(0)


def fitted(rows: pd.DataFrame, title: str) -> dict[str, float]:
    calibrate.show_left_out(rows, signs_of(rows), title)
    return calibrate.fit(signs_of(rows), rows.iou, rows.weight)


def main() -> None:
    rows = gather({}, every=1)
    network, plain = fitted(rows, "Slices"), fitted(gather({"network": 0}, every=3), "Slices without the network")
    print(f"VOLUMES = {pprint.pformat({'network': network, 'plain': plain}, sort_dicts=False)}")
    rows["confidence"] = calibrate.predict(signs_of(rows), network)
    print(f"VOLUME_AREA = {calibrate.fit_area(rows[rows.iou > 0])}")
    print(f"VOLUME_PIXELS = {pprint.pformat(calibrate.fit_pixels(rows), sort_dicts=False)}")


if __name__ == "__main__":
    main()
