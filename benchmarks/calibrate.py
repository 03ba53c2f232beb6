"""Fit the constants of tracking/weights.py, and print them with their error on cases left out of the fit.

Run it after any change to a tracker. It takes the evidence from the engine as frames are finished.
"""

import argparse
import pprint
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import expit, logit

from benchmarks.cases import cases_of, scorer
from napari_contourtrack.methods import METHODS
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.window import Window
from napari_contourtrack.tracking.finishing import calibration, weights
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.fusion import fuse
from napari_contourtrack.tracking.running import run

GROUPS = ("davis", "street", "heart", "glioma", "hippocampus")
FOLDS = 5


def watch(case: Path, protocol: str, method: str, frames: int | None = None) -> Iterator[dict]:
    """A row per frame and object that was found: its detections, its truth, and how it scored."""
    score, (stack, outlines, truth) = scorer(), scorer().load(case, protocol)
    seen: list[Detection] = []
    finish = run.finish

    def spy(detections: list[Detection], *rest: object) -> dict:
        seen.extend(detections)
        return finish(detections, *rest)

    preset = score.PRESETS[case.parent.name]
    with mock.patch.object(run, "finish", spy):
        labels = np.asarray(score.product(method)(stack[:frames], outlines, preset, None).labels)
    ignore = score.tifffile.imread(case / "ignore.tif") > 0 if (case / "ignore.tif").exists() else truth < 0
    for frame, obj in sorted({(s.frame, s.obj) for s in seen if s.log_odds}):
        found, true = (labels[frame] == obj) & ~ignore[frame], truth[frame] == obj
        if found.any():
            yield {
                "case": str(case),
                "group": case.parent.name,
                "preset": preset,
                "detections": [s for s in seen if (s.frame, s.obj) == (frame, obj) and s.log_odds],
                "wrong": np.where(ignore[frame], np.float32(np.nan), found != true) if frame % 4 == 0 else None,
                "iou": score.iou(found, true),
                "log_ratio": np.log((true.sum() + 1) / (found.sum() + 1)),
            }


def gather(protocol: str, method: str = "adaptive", every: int = 1, frames: int | None = None) -> pd.DataFrame:
    """Every case weighs the same within its group, and small groups weigh less."""
    cases = [case for group in GROUPS for case in cases_of(group)[::every]]
    rows = pd.DataFrame([row for case in cases for row in watch(case, protocol, method, frames)])
    rows["weight"] = (
        1 / rows.groupby("case").iou.transform("size") / rows.groupby("group").case.transform("nunique") ** 0.5
    )
    return rows.assign(fold=pd.factorize(rows.case)[0] % FOLDS)


def fit(signs: pd.DataFrame, target: np.ndarray, weight: np.ndarray, trouble: bool = True) -> dict[str, float]:
    """Logistic regression on a target that may be any share between 0 and 1.

    Signs of `trouble` may only lower the result: what the few cases say otherwise would not hold on others.
    """
    mean, spread = signs.mean().to_numpy(), signs.std().to_numpy() + 1e-9
    design = np.column_stack([np.ones(len(signs)), (signs.to_numpy(float) - mean) / spread])
    weight, target = np.asarray(weight) / np.sum(weight), np.asarray(target)
    ridge = np.r_[0, np.full(len(mean), 3e-3 if trouble else 1e-5)]

    def loss(beta: np.ndarray) -> tuple[float, np.ndarray]:
        score = design @ beta
        value = weight @ (np.logaddexp(0, score) - target * score) + ridge @ beta**2 / 2
        return value, (weight * (expit(score) - target)) @ design + ridge * beta

    bounds = [(None, None)] + [(None, 0 if trouble else None)] * len(mean)
    beta = minimize(loss, np.zeros(design.shape[1]), jac=True, bounds=bounds, tol=1e-9).x
    values = [beta[0] - beta[1:] @ (mean / spread), *beta[1:] / spread]
    return {name: round(float(value), 2) + 0.0 for name, value in zip(["base", *signs], values, strict=True)}


def predict(signs: pd.DataFrame, fitted: dict[str, float]) -> np.ndarray:
    return expit(fitted["base"] + signs.to_numpy() @ [fitted[name] for name in signs])


def fit_confidence(rows: pd.DataFrame, preset: str | None) -> dict[str, float]:
    rows = rows[rows.preset == preset] if preset else rows
    signs, said = pd.DataFrame([s[0].evidence.signs for s in rows.detections], rows.index), rows.iou * np.nan
    for fold in range(FOLDS):
        out = rows.fold == fold
        said[out] = predict(signs[out], fit(signs[~out], rows.iou[~out], rows.weight[~out]))
    gaps = (said - rows.iou).abs().groupby([rows.group, rows.case]).mean().groupby("group").mean()
    print(f"gap on cases left out, preset {preset}: {gaps.round(3).to_dict()}")
    return fit(signs, rows.iou, rows.weight)


def said_by(rows: pd.DataFrame, method: str = "adaptive") -> list[list[float]]:
    return [
        [calibration.confidence(s.evidence, method, row.preset) for s in row.detections] for row in rows.itertuples()
    ]


def fit_area(rows: pd.DataFrame) -> tuple[float, float]:
    """How many doubts the true log area lies below and above, one time in twenty each."""
    errors = rows.log_ratio / [calibration.area_doubt(said[0]) for said in said_by(rows)]
    low, high = np.quantile(errors, (0.05, 0.95), weights=rows.weight, method="inverted_cdf")
    return round(float(-low), 2), round(float(high), 2)


def fit_pixels(rows: pd.DataFrame) -> dict[str, float]:
    rows, samples = rows[rows.wrong.notna()], []
    for row, said in zip(rows.itertuples(), said_by(rows), strict=True):
        fused = fuse(row.detections, row.wrong.shape)
        grid, signs = calibration.pixel_signs(fused.log_odds, row.detections[0].evidence.looks, said[0])
        wrong = Field(Grid.over(Window.whole(row.wrong.shape)), row.wrong).on(grid)
        some = pd.DataFrame({name: sign.ravel()[::3] for name, sign in (signs | {"wrong": wrong}).items()}).dropna()
        samples.append(some.assign(weight=row.weight / len(some)))
    pixels = pd.concat(samples)
    return fit(pixels.drop(columns=["wrong", "weight"]), pixels.wrong, pixels.weight, trouble=False)


def fit_fused(rows: pd.DataFrame) -> dict[str, float]:
    rows = rows[rows.detections.map(len) == 2]
    apart = [fuse(detections, (10**6, 10**6)).disagreement for detections in rows.detections]
    return fit(pd.DataFrame(map(calibration.fused_signs, said_by(rows), apart)), rows.iou, rows.weight)


def fit_method(method: str) -> tuple[float, float]:
    """The offset and slope that bring the default method's scores to another's. Half the cases are enough."""
    rows = gather("one", method, every=2, frames=60)
    fitted = fit(pd.DataFrame({"score": logit([said[0] for said in said_by(rows)])}), rows.iou, rows.weight, False)
    return fitted["base"], fitted["score"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(METHODS))
    methods = parser.parse_args().methods
    if "adaptive" in methods:  # each fit stands on those before it
        rows = gather("one")
        weights.CONFIDENCE = {preset: fit_confidence(rows, preset) for preset in ("video", "slices", None)}
        weights.AREA, weights.PIXELS = fit_area(rows), fit_pixels(rows)
        weights.FUSED = fit_fused(gather("keys", every=2))
    weights.METHODS |= {method: fit_method(method) for method in methods if method != "adaptive"}
    for name in "CONFIDENCE", "METHODS", "FUSED", "AREA", "PIXELS":
        print(f"{name} = {pprint.pformat(getattr(weights, name), sort_dicts=False)}")


if __name__ == "__main__":
    main()
