"""The papers' methods on the real cases, and what weighing, our additions and training shapes gain."""

from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.output import show
from benchmarks.scoring.accuracy import by_group, means, run, score_of, scores_of
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.groups import MAIN_GROUPS
from benchmarks.scoring.protocols import Trial, shapes_in, trial_of
from benchmarks.scoring.trackers import Answer, track
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.methods.protocol import Settings

MRI = "heart", "glioma", "hippocampus", "liver"
# By method, the settings that switch each addition off.
ADDITIONS: dict[str, list[dict[str, Any]]] = {
    "level-set-prior": [
        {"network": 0},
        {"appearance": "gaussian"},
        {"motion": "random-walk"},
        {"own_shape": 0},
        {"least_trust": 1},
        {"pose": "rigid"},
    ],
    "level-set-flow": [
        {"network": 0},
        {"drift": "blended", "photometry": 0.25},
        {"noise_length": 0},
        {"noise_from_data": False, "lost_noise": 0},
        {"adaptation": 0},
    ],
    "spline-cues": [{"network": 0}, {"regions": 0}, {"velocity": "intensity"}, {"stiffness": 0}, {"regulation": 1}],
    "spline-metropolis": [{"flow": False}, {"regions": 0}, {"stiffness": 0}],
    "spline-condensation": [{"flow": False}, {"regions": 0}],
}
_FRAMES = 10  # of each video in the sample for the additions


def method(name: str) -> None:
    """All of one method's figures. They share many runs, and each is made once."""
    rows = [_scores(name, case) for case in cases_of(*MAIN_GROUPS, "storm")]
    show(f"{name}, one", by_group(rows).filter(["score", "holds", "ap", "ap_edge"]))
    if name in ("level-set-prior", "spline-cues"):
        show(f"{name}, trained", means(partial(track, method=name), "trained").score)
        _other_patients(name)
    if name in ("level-set-prior", "level-set-flow", "spline-cues"):
        _weighing(name)
    switches = {}, *ADDITIONS[name], {"published": True}
    samples = {str(settings): _sample(name, settings) for settings in switches}
    show(f"{name}, with each addition off", pd.DataFrame(samples, index=["video", "MRI"]))


def _weighing(method: str) -> None:
    """On the cases that the weighing was not tuned on."""
    table = pd.DataFrame(
        {
            str(settings): {group: _mean(method, cases_of(group)[1::2], settings) for group in MRI}
            for settings in ({}, {"sharpness": 0})
        }
    )
    table.loc["mean"] = table.mean()
    show(f"{method}, with and without weighing", table)


def _other_patients(method: str) -> None:
    """Every other case, with every third outline of the remaining patients as training shapes."""
    for group in "hippocampus", "liver":
        others, cases = cases_of(group)[::2], cases_of(group)[1::2]
        shapes = [shape for case in others for shape in shapes_in(trial_of(case).truth[::3])]
        tracker = partial(track, method=method)
        taught = np.mean([run(trial_of(case).with_training(shapes), tracker)["score"] for case in cases])
        print(f"{group}: {_mean(method, cases):.3f}, with {len(shapes)} shapes of other patients {taught:.3f}")


def _sample(method: str, settings: dict) -> tuple[float, float]:
    """The mean IoU at the start of every other davis video, and the mean Dice of three MRI volumes."""
    videos = [_at_start(method, case, resolve_settings(method, "video", settings)) for case in cases_of("davis")[::2]]
    return float(np.mean(videos)), _mean(method, [c for group in MRI[:3] for c in cases_of(group)[1::10]], settings)


def _mean(method: str, cases: list[Case], settings: dict | None = None) -> float:
    return float(np.mean([_scores(method, case, settings)["score"] for case in cases]))


def _scores(method: str, case: Case, settings: dict | None = None) -> dict[str, Any]:
    return _from_one_outline(method, case, resolve_settings(method, case.preset, settings))


@cache
def _from_one_outline(method: str, case: Case, settings: Settings) -> dict[str, Any]:
    """On MRI the row has an `ap`, that of the particles' spread, if the method has one."""
    trial = trial_of(case)
    result = track(trial.task, method=method, settings=settings.model_dump())
    spread = result.images.get("spread") if case.group in MRI else None
    return scores_of(trial, Answer(np.asarray(result.labels), result.table, uncertainty=spread))


@cache
def _at_start(method: str, case: Case, settings: Settings) -> float:
    trial = _start_of(case)
    return score_of(trial, np.asarray(track(trial.task, method=method, settings=settings.model_dump()).labels))


@cache
def _start_of(case: Case) -> Trial:
    return trial_of(case).shortened(_FRAMES)
