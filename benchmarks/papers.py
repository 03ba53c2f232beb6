"""The papers' methods on the real cases, and what weighing, our additions and training shapes gain."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

import napari_contourtrack as ct
from benchmarks.cases import GROUPS, cases_of, means, scorer, show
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
    rows = [_scores(name, case) for group in (*GROUPS, "storm") for case in cases_of(group)]
    show(f"{name}, one", scorer().summarise(pd.DataFrame(rows)).filter(["score", "holds", "ap", "ap_edge"]))
    if name in ("level-set-prior", "spline-cues"):
        show(f"{name}, trained", means(scorer().product(name), "trained").score)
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
        truths, cases = [scorer().load(case, "one")[2] for case in cases_of(group)[::2]], cases_of(group)[1::2]
        shapes = [
            np.pad(cut[box] > 0, 2) for truth in truths for cut in truth[::3] for box in ndimage.find_objects(cut)
        ]
        taught = np.mean([scorer().score_case(scorer().product(method), c, "one", shapes)["score"] for c in cases])
        print(f"{group}: {_mean(method, cases):.3f}, with {len(shapes)} shapes of other patients {taught:.3f}")


def _sample(method: str, settings: dict) -> tuple[float, float]:
    """The mean IoU at the start of every other davis video, and the mean Dice of three MRI volumes."""
    videos = [_at_start(method, case, resolve_settings(method, "video", settings)) for case in cases_of("davis")[::2]]
    return float(np.mean(videos)), _mean(method, [c for group in MRI[:3] for c in cases_of(group)[1::10]], settings)


def _mean(method: str, cases: list[Path], settings: dict | None = None) -> float:
    return float(np.mean([_scores(method, case, settings)["score"] for case in cases]))


def _scores(method: str, case: Path, settings: dict | None = None) -> dict[str, Any]:
    return _from_one_outline(method, case, resolve_settings(method, scorer().PRESETS[case.parent.name], settings))


@cache
def _from_one_outline(method: str, case: Path, settings: Settings) -> dict[str, Any]:
    """The scorer's row. On MRI it has an `ap`, that of the particles' spread, if the method has one."""

    def tracker(stack: np.ndarray, outlines: dict, preset: str, training: None) -> SimpleNamespace:
        result = _track(method, stack, outlines, preset, settings)
        spread = result.images.get("spread") if case.parent.name in MRI else None
        ranking = {} if spread is None else {"uncertainty": spread}
        return SimpleNamespace(labels=result.labels, table=result.table, **ranking)

    return scorer().score_case(tracker, case, "one")


@cache
def _at_start(method: str, case: Path, settings: Settings) -> float:
    stack, outlines, truth = _start_of(case)
    labels = np.asarray(_track(method, stack, outlines, "video", settings).labels)
    return float(np.mean([scorer().iou(labels[frame] == 1, truth[frame] == 1) for frame in range(1, len(stack))]))


@cache
def _start_of(case: Path) -> tuple[np.ndarray, dict, np.ndarray]:
    stack, outlines, truth = scorer().load(case, "one")
    return stack[:_FRAMES].copy(), outlines, truth[:_FRAMES].copy()


def _track(method: str, stack: np.ndarray, outlines: dict, preset: str, settings: Settings) -> ct.Result:
    objects = sorted({int(obj) for labels in outlines.values() for obj in np.unique(labels) if obj})
    drawn, channels = scorer().stated(outlines, objects), -1 if stack.ndim == 4 else None
    return ct.track(stack, drawn, method=method, preset=preset, settings=settings.model_dump(), channel_axis=channels)
