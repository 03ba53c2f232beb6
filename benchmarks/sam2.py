"""The method `sam2`: its accuracy, clicks and calibration, its worth as a cue, and SAM 2 as its makers run it."""

import pprint
import time
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import calibrate
from benchmarks.output import show
from benchmarks.scoring.accuracy import by_group, run
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.first_outlines import first_outline_means, segment
from benchmarks.scoring.groups import MAIN_GROUPS, VIDEOS
from benchmarks.scoring.measures import mean_iou
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.trackers import Tracker, track
from napari_contourtrack.methods import METHODS

_PAPERS = [name for name in METHODS if name not in ("adaptive", "sam2")]
_VOLUMES = "glioma", "kidney", "heart"  # the first case of each is given to the stock network
_CUE_FRAMES, _TIMED_FRAMES = 30, 20
_STOCK_FRAMES = 9  # by then its memory is full


def sampled_cases() -> list[Case]:
    """All videos, and every fourth case of the other groups."""
    return [case for group in MAIN_GROUPS for case in cases_of(group)[:: 1 if group in VIDEOS else 4]]


def accuracy() -> None:
    for method in "sam2", "adaptive":
        show(method, _means(partial(track, method=method, settings={"whole_volume": False}), sampled_cases()))


def clicks() -> None:
    show("segment, sam2", first_outline_means(partial(segment, method="sam2"), VIDEOS))


def cue() -> None:
    scores = {method: {weight: _start_of_davis(method, weight) for weight in (0, 1)} for method in _PAPERS}
    show("the start of each davis video, by the setting sam2", pd.DataFrame(scores).T)


def calibration() -> None:
    """One sign is left out: it takes a huge weight, and ranks the frames of other videos worse."""
    rows, fitted = calibrate.gather_from(sampled_cases(), "one", "sam2"), {}
    videos = rows.preset == "video"
    for model, some in ("sam video", rows[videos].assign(group=rows.case)), ("sam", rows[~videos]):
        signs = pd.DataFrame([each[0].evidence.signs for each in some.detections], some.index)
        signs = signs.drop(columns="softness lately")
        calibrate.show_left_out(some, signs, model)
        fitted[model] = calibrate.fit(signs, some.iou, some.weight)
    pprint.pprint(fitted, sort_dicts=False)


def stock() -> None:
    """The stock network is timed on its last frame alone, since it costs less until its memory is full."""
    from benchmarks.scoring.peers.stock_sam import follow, stock_sam

    trial, ours = trial_of(cases_of("davis")[1]), partial(track, method="sam2")
    ends = [time.process_time() for _ in follow(trial.task.stack[:_STOCK_FRAMES], [trial.truth[0] == 1])]
    ours(trial.shortened(2).task)
    began = time.process_time()
    np.asarray(ours(trial.shortened(_TIMED_FRAMES).task).labels)
    seconds = (time.process_time() - began) / _TIMED_FRAMES
    print(f"CPU seconds a frame: sam2 {seconds:.2f}, stock {ends[-1] - ends[-2]:.2f}")
    trackers: dict[str, Tracker] = {"stock": stock_sam, "sam2": ours, "adaptive": track}
    cases = [cases_of(group)[0] for group in _VOLUMES]
    show("one volume of each", pd.DataFrame({name: _means(each, cases).score for name, each in trackers.items()}))


def _means(tracker: Tracker, cases: list[Case]) -> pd.DataFrame:
    return by_group(run(trial_of(case), tracker) for case in cases)


def _start_of_davis(method: str, weight: float) -> float:
    overlaps = []
    for case in cases_of("davis"):
        trial = trial_of(case).shortened(_CUE_FRAMES)
        labels = np.asarray(track(trial.task, method=method, settings={"sam2": weight}).labels)
        overlaps.append(mean_iou(labels[1:-1] == 1, trial.truth[1:-1] == 1))
    return float(np.mean(overlaps))
