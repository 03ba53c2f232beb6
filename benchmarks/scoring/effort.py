"""The whole job on object 1 of an uncut volume or a video. Every frame is scored, the given ones too."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.accuracy import by_group, overlap, with_mean
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.groups import SOLIDS
from benchmarks.scoring.measures import dice, frames_holding
from benchmarks.scoring.protocols import TEACHERS, trial_of
from benchmarks.scoring.trackers import channel_axis, keyframe
from benchmarks.scoring.user import click_in_stack, loose_box, peak_of, quick_depth

_REPORTED_CLICKS = 0, 3, 10, 20
_HARMLESS_DROP = 0.002
_REVIEW_CLICKS = _SUGGESTIONS = 3
_BALL = 0.45  # the planted error's radius, over the side of a cube as large as the object
_SURFACE = 1.5  # pixels deep


@dataclass(frozen=True, eq=False)
class Job:
    """
    Attributes:
        start: The frame on which the user begins.
        options: What the user tells `ct.track` about the data.
    """

    case: Case
    stack: np.ndarray
    true: np.ndarray
    start: int
    options: dict[str, Any]

    @classmethod
    def of(cls, case: Case) -> Job:
        trial = trial_of(case, "open")
        options = {"preset": case.preset, "spacing": case.spacing, "channel_axis": channel_axis(trial.task.stack)}
        return cls(case, trial.task.stack, trial.truth == 1, trial.task.first_given, options)

    def rng(self) -> np.random.Generator:
        """The same numbers in every run, and others for most other cases."""
        return np.random.default_rng(len(self.stack))

    def outline_from_box(self) -> ct.Outline:
        return ct.segment(self.stack[self.start], box=loose_box(self.true[self.start], self.rng()))

    def score(self, found: np.ndarray) -> float:
        return overlap(found, self.true, self.case.kind)


def mask_of(result: ct.Result) -> np.ndarray:
    return np.asarray(result.labels) == 1


def from_clicks(job: Job, **options: Any) -> dict[str, float]:
    """The score after a box and so many clicks.

    `worse` is the share of clicks that lowered it, and `wait` the time of a click over that of the first Track.
    """
    outline = job.outline_from_box()
    began = time.perf_counter()
    result = ct.track(job.stack, {job.start: {1: outline}}, **job.options, **options)
    found = mask_of(result)
    first_track = time.perf_counter() - began

    scores, waits = [job.score(found)], []
    for _ in range(max(_REPORTED_CLICKS)):
        click = click_in_stack(found, job.true)
        began = time.perf_counter()
        if click:
            result = result.mend(1, **{click.side: [click.point]})
            found = mask_of(result)
        waits.append(time.perf_counter() - began)
        scores.append(job.score(found))
    row = {str(clicks): scores[clicks] for clicks in _REPORTED_CLICKS}
    return row | {"worse": np.mean(np.diff(scores) < -_HARMLESS_DROP), "wait": np.mean(waits) / first_track}


def from_planes(job: Job, **options: Any) -> dict[str, float]:
    """The score from true outlines.

    `one` has the largest cross-section. `parallel` adds the slices a quarter and three quarters through the object,
    and `planes` instead the two side views through the cross-section's deepest point.
    """
    quartiles = [round(each) for each in np.quantile(frames_holding(job.true), [0.25, 0.75])]
    row, column = peak_of(quick_depth(job.true[job.start]))
    side_views = {(1, row): {1: job.true[:, row, :]}, (2, column): {1: job.true[:, :, column]}}
    ways = {"one": ([], None), "parallel": (quartiles, None), "planes": ([], side_views)}
    scores = {}
    for name, (more_frames, sides) in ways.items():
        keyframes = {frame: keyframe(job.true[frame], [1]) for frame in (job.start, *more_frames)}
        scores[name] = job.score(mask_of(ct.track(job.stack, keyframes, side_outlines=sides, **job.options, **options)))
    return scores


def from_draft(job: Job) -> dict[str, float]:
    """Proofreading a volume with one planted error.

    `hit` says whether one of three suggested slices has at least half as much error as the worst. `kept` is the Dice
    with the draft before any click, and `mended` the share of wrong voxels that three clicks remove.
    """
    draft = with_planted_error(job.true, job.options["spacing"], job.rng())
    errors = np.count_nonzero(draft != job.true, axis=(1, 2))
    result = ct.review(job.stack, draft.astype(np.uint8), **job.options)
    suggested = [frame for frame, _ in result.suggest(_SUGGESTIONS)]
    row = {"hit": float(2 * errors[suggested].max(initial=0) >= errors.max()), "kept": dice(mask_of(result), draft)}
    for _ in range(_REVIEW_CLICKS):
        if click := click_in_stack(mask_of(result), job.true):
            result = result.mend(1, **{click.side: [click.point]})
    return row | {"mended": 1 - np.count_nonzero(mask_of(result) != job.true) / errors.sum()}


def with_planted_error(true: np.ndarray, spacing: Sequence[float], rng: np.random.Generator) -> np.ndarray:
    """A ball about a point of the surface is added or taken away, with equal chance."""
    depths = np.array([quick_depth(mask) for mask in true])
    centre = rng.choice(np.argwhere(true & (depths <= _SURFACE)))
    axes = zip(np.indices(true.shape, sparse=True), centre, spacing, strict=True)
    distance = np.sqrt(sum(((places - middle) * step) ** 2 for places, middle, step in axes))
    ball = distance <= _BALL * np.cbrt(np.count_nonzero(true) * np.prod(spacing))
    is_added = rng.random() < 0.5
    return true | ball if is_added else true & ~ball


@cache
def model_of(group: str) -> ct.Model:
    """It has learnt object 1 of the group's first cases."""
    jobs = map(Job.of, cases_of(group)[:TEACHERS])
    return ct.learn([(job.stack, job.true.astype(np.uint8)) for job in jobs], preset="slices")


def effort_means(
    work: Callable[[Job], dict[str, float]], groups: Sequence[str] = SOLIDS, of_each: slice = slice(None)
) -> pd.DataFrame:
    cases = [case for group in groups for case in cases_of(group)[of_each]]
    if cases and work is from_clicks:
        work(Job.of(cases[0]))  # compiles the kernels, which would count as the first Track's time
    return with_mean(by_group({"group": case.group} | work(Job.of(case)) for case in cases))
