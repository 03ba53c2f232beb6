"""Fit the constants of tracking/finishing/weights.py, and print their error on each kind of data left out of the fit.

Run it after any change to a tracker. It takes the evidence from the engine as frames are finished.
"""

import argparse
import pprint
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit
from scipy.stats import spearmanr

from benchmarks.output import show
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.groups import MAIN_GROUPS
from benchmarks.scoring.measures import iou
from benchmarks.scoring.protocols import Trial, trial_of
from benchmarks.scoring.trackers import track
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods import METHODS
from napari_contourtrack.tracking import stages
from napari_contourtrack.tracking.finishing import calibration, weights
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.fusion import fuse
from napari_contourtrack.tracking.running import run

Seen = dict[tuple[int, int], list[Detection]]  # by frame and object

RIDGE = 3e-3
ROUNDING = 0.02  # of the absolute error, near 0
MISSED = 0.05  # the share of true areas that lie below the interval, and above it


@contextmanager
def recorded() -> Iterator[Seen]:
    """The detections that the passes finish meanwhile. Slices stay as the passes leave them."""
    seen: Seen = {}
    finish = run.finish

    def spy(detections: list[Detection], *rest: object) -> dict:
        for each in (each for each in detections if each.log_odds):
            seen.setdefault((each.frame, each.obj), []).append(each)
        return finish(detections, *rest)

    with mock.patch.object(run, "finish", spy), mock.patch.object(stages, "spans_to_revise", lambda *_: []):
        yield seen


def rows_of(trial: Trial, seen: Seen, labels: np.ndarray) -> Iterator[dict]:
    """A row per frame and object that was found: its detections, its truth, and how it scored."""
    for (frame, obj), detections in sorted(seen.items()):
        found, true = (labels[frame] == obj) & ~trial.ignored[frame], trial.truth[frame] == obj
        if found.any() and frame in trial.labelled:
            box = Window.of_mask(found | true)
            box = box.grown(max(box.shape) / 2) & Window.whole(found.shape)
            wrong = np.where(trial.ignored[frame], np.float32(np.nan), found != true)[box.slices]
            yield {
                "case": str(trial.case.folder),
                "group": trial.case.group,
                "preset": trial.task.preset,
                "detections": detections,
                "wrong": Field(Grid.over(box), wrong.copy()) if frame % 4 == 0 else None,
                "iou": iou(found, true),
                "log_ratio": np.log((true.sum() + 1) / (found.sum() + 1)),
            }


def weighed(found: list[dict]) -> pd.DataFrame:
    """Every case weighs the same within its group, and small groups weigh less."""
    rows = pd.DataFrame(found)
    sizes = rows.groupby("case").iou.transform("size") * rows.groupby("group").case.transform("nunique") ** 0.5
    return rows.assign(weight=1 / sizes)


def gather(protocol: str, method: str = "adaptive", every: int = 1, frames: int | None = None) -> pd.DataFrame:
    return gather_from([case for group in MAIN_GROUPS for case in cases_of(group)[::every]], protocol, method, frames)


def gather_from(cases: list[Case], protocol: str, method: str, frames: int | None = None) -> pd.DataFrame:
    found = []
    for case in cases:
        trial = trial_of(case, protocol)
        if frames:
            trial = trial.shortened(frames)
        with recorded() as seen:
            result = track(trial.task, method=method)
        found += rows_of(trial, seen, np.asarray(result.labels))
    return weighed(found)


def fit(signs: pd.DataFrame, target: np.ndarray, weight: np.ndarray, trouble: bool = True) -> dict[str, float]:
    """Logistic regression on a target that may be any share between 0 and 1.

    Signs of `trouble` may only lower the result: what the few cases say otherwise would not hold on others.
    They are fitted by the absolute error, so that a few lost frames do not drag all others down.
    """
    mean, spread = signs.mean().to_numpy(), signs.std().to_numpy() + 1e-9
    design = np.column_stack([np.ones(len(signs)), (signs.to_numpy(float) - mean) / spread])
    weight, target = np.asarray(weight) / np.sum(weight), np.asarray(target)
    ridge = np.r_[0, np.full(len(mean), RIDGE if trouble else 1e-5)]

    def loss(beta: np.ndarray, absolute: bool) -> tuple[float, np.ndarray]:
        score = design @ beta
        said = expit(score)
        if absolute:
            costs = np.hypot(said - target, ROUNDING)
            slopes = (said - target) / costs * said * (1 - said)
        else:
            costs, slopes = np.logaddexp(0, score) - target * score, said - target
        return weight @ costs + ridge @ beta**2 / 2, (weight * slopes) @ design + ridge * beta

    bounds = [(None, None)] + [(None, 0 if trouble else None)] * len(mean)
    beta = minimize(loss, np.zeros(design.shape[1]), (False,), jac=True, bounds=bounds, tol=1e-9).x
    if trouble:  # from there, since the absolute error is flat far from its minimum
        bounds[0] = beta[0] - 1, beta[0] + 1
        beta = minimize(loss, beta, (True,), jac=True, bounds=bounds, tol=1e-9).x
    values = [beta[0] - beta[1:] @ (mean / spread), *beta[1:] / spread]
    fitted = {name: round(float(value), 2) for name, value in zip(["base", *signs], values, strict=True)}
    return {name: value for name, value in fitted.items() if value or name == "base"}


def predict(signs: pd.DataFrame, fitted: dict[str, float]) -> np.ndarray:
    return expit(fitted["base"] + signs.to_numpy() @ [fitted.get(name, 0) for name in signs])


def signs_for(rows: pd.DataFrame, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that a model of the confidence is fitted on, and their signs."""
    rows = rows[rows.preset == "video"] if model == "video" else rows
    signs = pd.DataFrame([each[0].evidence.signs for each in rows.detections], rows.index)
    signs = signs.dropna() if model == "network" else signs.dropna(axis=1)
    return rows.loc[signs.index], signs


def show_left_out(rows: pd.DataFrame, signs: pd.DataFrame, title: str) -> None:
    said = pd.Series(np.nan, signs.index)
    for group in rows.group.unique():
        out = rows.group == group
        said[out] = predict(signs[out], fit(signs[~out], rows.iou[~out], rows.weight[~out]))
    cases = rows.assign(said=said, gap=(said - rows.iou).abs()).groupby(["group", "case"], sort=False)
    scores = {"gap": cases.gap.mean(), "rho": cases.apply(lambda case: spearmanr(case.said, case.iou).statistic)}
    table = pd.DataFrame(scores).groupby("group", sort=False).mean()
    show(f"{title}, with each kind left out of the fit", table)


def fit_confidence(rows: pd.DataFrame, model: str) -> dict[str, float]:
    rows, signs = signs_for(rows, model)
    show_left_out(rows, signs, f"The model {model!r}")
    return fit(signs, rows.iou, rows.weight)


def said_by(rows: pd.DataFrame, method: str = "adaptive") -> list[list[float]]:
    return [
        [calibration.confidence(d.evidence, method, row.preset) for d in row.detections] for row in rows.itertuples()
    ]


def fit_area(rows: pd.DataFrame) -> tuple[float, float]:
    """How many doubts the true log area lies below and above. The rows have a `confidence`."""
    errors = rows.log_ratio / rows.confidence.map(calibration.area_doubt)
    low, high = np.quantile(errors, (MISSED, 1 - MISSED), weights=rows.weight, method="inverted_cdf")
    return round(float(-low), 2), round(float(high), 2)


def fit_pixels(rows: pd.DataFrame) -> dict[str, float]:
    rows, samples = rows[rows.wrong.notna()], []
    for row in rows.itertuples():
        fused = fuse(row.detections, (10**6, 10**6))
        grid, planes = calibration.pixel_signs(fused.log_odds, row.detections[0].evidence.looks, row.confidence)
        signs = dict(zip(calibration.PIXEL_SIGNS[1:], planes[1:], strict=True)) | {"wrong": row.wrong.on(grid, np.nan)}
        some = pd.DataFrame({name: sign.ravel()[::7] for name, sign in signs.items()}).dropna()
        samples.append(some.assign(weight=row.weight / max(len(some), 1)))
    pixels = pd.concat(samples)
    return fit(pixels.drop(columns=["wrong", "weight"]), pixels.wrong, pixels.weight, trouble=False)


def fit_fused(rows: pd.DataFrame) -> dict[str, float]:
    rows = rows[rows.detections.map(len) == 2]
    apart = [fuse(detections, (10**6, 10**6)).disagreement for detections in rows.detections]
    return fit(pd.DataFrame(map(calibration.fused_signs, said_by(rows), apart)), rows.iou, rows.weight)


def fit_method(method: str) -> tuple[float, float]:
    """The offset and slope that bring the default method's scores to another's. A third of the cases is enough."""
    rows = gather("one", method, every=3, frames=40)
    fitted = fit(pd.DataFrame({"score": logit([said[0] for said in said_by(rows)])}), rows.iou, rows.weight, False)
    return fitted["base"], fitted["score"]


def left_out() -> None:
    rows = gather("one")
    for model in "network", "plain":
        fit_confidence(rows, model)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=[name for name in METHODS if name != "sam2"])  # see sam2.py
    methods = parser.parse_args().methods
    if "adaptive" in methods:  # each fit stands on those before it
        rows = gather("one")
        weights.CONFIDENCE |= {model: fit_confidence(rows, model) for model in ("network", "plain", "video")}
        rows["confidence"] = [said[0] for said in said_by(rows)]
        weights.AREA, weights.PIXELS = fit_area(rows), fit_pixels(rows)
        weights.FUSED = fit_fused(gather("keys", every=2, frames=41))
    weights.METHODS |= {method: fit_method(method) for method in methods if method != "adaptive"}
    for name in "CONFIDENCE", "METHODS", "FUSED", "AREA", "PIXELS":
        print(f"{name} = {pprint.pformat(getattr(weights, name), sort_dicts=False)}")


if __name__ == "__main__":
    main()
