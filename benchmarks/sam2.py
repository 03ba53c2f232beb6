"""The method `sam2`: its accuracy, clicks and calibration, its worth as a cue, and SAM 2 as its makers run it.

`stock` needs the package transformers. `python -m benchmarks.sam2` prints the constants of its confidence.
"""

import pprint
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks import calibrate
from benchmarks.cases import CASES, GROUPS, cases_of, scorer, show
from napari_contourtrack.methods import METHODS

PAPERS = [name for name in METHODS if name not in ("adaptive", "sam2")]
_VOLUMES = "glioma", "kidney", "heart"  # the first case of each is given to the stock network
_CUE_FRAMES = 30
_TIMED_FRAMES = 9  # by then the stock network's memory is full


def sampled_cases() -> list[Path]:
    """All videos, and every fourth case of the other groups."""
    return [case for group in GROUPS for case in cases_of(group)[:: 1 if group in scorer().VIDEOS else 4]]


def accuracy() -> None:
    for method in "sam2", "adaptive":
        show(method, _means(scorer().product(method), sampled_cases()))


def clicks() -> None:
    def segment(image: np.ndarray, box: Any, inside: list, outside: list) -> np.ndarray:
        return ct.segment(image, box=box, inside=inside, outside=outside, method="sam2").to_mask(image.shape[:2])

    show("segment, sam2", scorer("score_clicks").means(segment, CASES, scorer().VIDEOS).drop(columns="ms"))


def cue() -> None:
    scores = {method: {weight: _start_of_davis(method, weight) for weight in (0, 1)} for method in PAPERS}
    show("the start of each davis video, by the setting sam2", pd.DataFrame(scores).T)


def stock() -> None:
    """The stock network is timed on its last frame alone, since it costs less until its memory is full."""
    score, stock_sam = scorer(), scorer("peer_sam2")
    stack, outlines, _ = score.load(CASES / "davis" / "breakdance", "one")
    ends = [time.process_time() for _ in stock_sam.onwards(stack[:_TIMED_FRAMES], [outlines[0] == 1])]
    tracker = score.product("sam2")
    tracker(stack[:2], outlines, "video", None)
    began = time.process_time()
    np.asarray(tracker(stack[:20], outlines, "video", None).labels)
    ours, theirs = (time.process_time() - began) / 20, ends[-1] - ends[-2]
    print(f"CPU seconds a frame: sam2 {ours:.2f}, stock {theirs:.2f}, which is {theirs / ours:.0f} times as long")
    trackers = {"stock": score.peer("sam2"), "sam2": tracker, "adaptive": score.product()}
    cases = [cases_of(group)[0] for group in _VOLUMES]
    show("one volume of each", pd.DataFrame({name: _means(each, cases).score for name, each in trackers.items()}))


def fit_confidence(rows: pd.DataFrame) -> dict[str, dict[str, float]]:
    """From SAM's own signs and a few others: so few cases would not bear more."""
    fitted = {}
    for model, some in ("sam video", rows[rows.preset == "video"]), ("sam", rows[rows.preset != "video"]):
        signs = pd.DataFrame([each[0].evidence.signs for each in some.detections], some.index)
        calibrate.show_left_out(some.assign(group=some.case.map(lambda path: Path(path).name)), signs, model)
        fitted[model] = calibrate.fit(signs, some.iou, some.weight)
    return fitted


def _means(tracker: Callable[..., Any], cases: list[Path]) -> pd.DataFrame:
    score = scorer()
    return score.summarise(pd.DataFrame([score.score_case(tracker, case, "one") for case in cases])).drop(columns="fps")


def _start_of_davis(method: str, weight: float) -> float:
    score, overlaps = scorer(), []
    for case in cases_of("davis"):
        stack, outlines, truth = score.load(case, "one")
        result = ct.track(stack[:_CUE_FRAMES], outlines, method=method, preset="video", settings={"sam2": weight})
        labels = np.asarray(result.labels)
        overlaps += [score.iou(labels[frame] == 1, truth[frame] == 1) for frame in range(1, _CUE_FRAMES - 1)]
    return float(np.mean(overlaps))


if __name__ == "__main__":
    pprint.pprint(fit_confidence(calibrate.gather_from(sampled_cases(), "one", "sam2")), sort_dicts=False)
