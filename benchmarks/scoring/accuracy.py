"""A tracker's scores on a case, and their means over a group.

`score` is the mean IoU per frame for a video or time-lapse, and the Dice of the whole volume for slices, both
averaged over the objects. Storms and colonies have scores of their own.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.groups import MAIN_GROUPS, Kind
from benchmarks.scoring.lineage import Lineage, lineage_scores
from benchmarks.scoring.measures import dice, mean_iou, objects_in
from benchmarks.scoring.protocols import CORRECTIONS, GROUPS_OF, WITH_CORRECTIONS, Trial, trial_of
from benchmarks.scoring.storms import furthest_from_one, storm_scores
from benchmarks.scoring.trackers import Answer, Tracker, keyframe, track
from benchmarks.scoring.uncertainty import uncertainty_scores

Row = dict[str, Any]


def overlap(found: np.ndarray, true: np.ndarray, kind: Kind) -> float:
    """Of one object's masks through a stack."""
    return dice(found, true) if kind is Kind.VOLUME else mean_iou(found, true)


def score_of(trial: Trial, labels: np.ndarray) -> float:
    found, true = labels[trial.scored], trial.truth[trial.scored]
    found[trial.ignored[trial.scored]] = 0
    objects = [1] if trial.case.kind is Kind.VIDEO else objects_in(trial.truth)
    return float(np.mean([overlap(found == obj, true == obj, trial.case.kind) for obj in objects]))


def scores_of(trial: Trial, result: ct.Result | Answer) -> Row:
    """The group, the case's name, and every score that the result allows."""
    case, answer = trial.case, Answer.of(result)
    row: Row = {"group": case.group, "case": case.name}
    if case.kind is Kind.STORM:
        return row | storm_scores(answer, case.best_track())
    if case.kind is Kind.COLONY:
        return row | lineage_scores(Lineage.of(answer.labels, answer.lineage), Lineage.of(trial.truth, case.lineage()))
    row["score"] = score_of(trial, answer.labels)
    if answer.uncertainty is not None and trial.protocol not in WITH_CORRECTIONS:
        row |= uncertainty_scores(trial, answer)
    return row


def run(trial: Trial, tracker: Tracker = track) -> Row:
    """Track, and score."""
    result = tracker(trial.task)
    if trial.protocol == "guided":
        result = _corrected(result, trial.truth)
    return scores_of(trial, result)


def means(tracker: Tracker = track, protocol: str = "one", groups: Sequence[str] = MAIN_GROUPS) -> pd.DataFrame:
    """A row for each of the groups that the protocol is for."""
    cases = [case for case in cases_of(*groups) if case.group in GROUPS_OF[protocol]]
    return by_group(run(trial_of(case, protocol), tracker) for case in cases)


def by_group(rows: Iterable[Row]) -> pd.DataFrame:
    """The mean of each score. Of `last_area` it is the worst, since growing and shrinking would cancel."""
    table = pd.DataFrame(rows)
    if table.empty:
        return pd.DataFrame(columns=["score"])
    scores = table.columns.drop(["group", "case"], errors="ignore")
    return table.groupby("group", sort=False).agg(
        {name: furthest_from_one if name == "last_area" else "mean" for name in scores}
    )


def with_mean(table: pd.DataFrame) -> pd.DataFrame:
    """With a last row in which every group counts the same, however many cases it has."""
    return pd.concat([table, pd.DataFrame([table.mean()], index=["mean"])])


def _corrected(result: ct.Result | Answer, truth: np.ndarray) -> ct.Result:
    if isinstance(result, Answer):
        raise ValueError("The protocol `guided` needs a result that can suggest frames. Use `even` for a peer.")
    for _ in range(CORRECTIONS):
        [(frame, obj)] = result.suggest(1)
        result = result.retrack({frame: keyframe(truth[frame], [obj])})
    return result
