"""What each rule of the default method is worth: the change in each group's score when it is switched off.

    python -m benchmarks.rules [--every 4] [--frames 30] [--protocol one open keys] [--rule CONVEXITY ...]

A negative figure says that the rule helps. Storms are left out, since their score is that of the centre.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks.output import OUTPUT
from benchmarks.scoring.accuracy import score_of
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.groups import TIME_LAPSES, VIDEOS, VOLUMES, Kind
from benchmarks.scoring.protocols import GROUPS_OF, trial_of
from benchmarks.scoring.trackers import track
from napari_contourtrack.methods import adaptive, resolve_settings
from napari_contourtrack.methods.adaptive.rules import ALL_RULES, SETTING_OF, Rule

# These act only where an object may end, or towards a second keyframe, so other rules are not tried there by default.
_ONLY_FOR = {"open": {Rule.FADING, Rule.ENDING, Rule.GRIP}, "keys": {Rule.GOAL, Rule.FIXED_CAMERA}}


@contextmanager
def without(rule: Rule | None) -> Iterator[None]:
    tracker = partial(adaptive.tracker_of, rules=ALL_RULES - {rule})
    with mock.patch.object(adaptive, "METHOD", replace(adaptive.METHOD, tracker=tracker)):
        yield


def overlaps(case: Case, protocol: str, rules: Sequence[Rule], limit: int) -> dict[str, float]:
    """The score with all rules and without each. `limit` cuts a video or time-lapse short."""
    trial = trial_of(case, protocol)
    if limit and case.kind is not Kind.VOLUME:
        trial = trial.shortened(limit)

    def scored(rule: Rule | None) -> float:
        with without(rule):
            return score_of(trial, np.asarray(track(trial.task).labels))

    if not trial.scored:
        return {}
    settings = resolve_settings("adaptive", case.preset)
    in_use = [rule for rule in rules if rule not in SETTING_OF or getattr(settings, SETTING_OF[rule])]
    return {"all": scored(None)} | {rule.name: scored(rule) for rule in in_use}


def changes(protocol: str, rules: Sequence[Rule], every: int, limit: int) -> pd.DataFrame:
    """A row per case. A rule that its preset does not use has no figure."""
    groups = [group for group in GROUPS_OF[protocol] if group in (*VIDEOS, *TIME_LAPSES, *VOLUMES)]
    cases = [case for group in groups for case in cases_of(group)[::every]]
    scores = pd.DataFrame({(case.group, case.name): overlaps(case, protocol, rules, limit) for case in cases}).T
    return scores.sub(scores.pop("all"), axis=0)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4, help="take one in so many cases of each group")
    parser.add_argument("--frames", type=int, default=30, help="of a video or time-lapse; 0 for all")
    parser.add_argument("--protocol", nargs="+", default=["one", *_ONLY_FOR], choices=["one", *_ONLY_FOR])
    parser.add_argument("--rule", nargs="+", choices=[rule.name for rule in Rule])
    options = parser.parse_args(arguments)
    OUTPUT.mkdir(exist_ok=True)
    for protocol in options.protocol:
        usual = [rule for rule in Rule if rule in _ONLY_FOR.get(protocol, ALL_RULES - {Rule.GOAL})]
        rules = [Rule[name] for name in options.rule] if options.rule else usual
        by_case = changes(protocol, rules, options.every, options.frames)
        by_case.to_csv(OUTPUT / f"rules-{protocol}.csv")
        by_group = by_case.groupby(level=0, sort=False).mean().T
        table = by_group.assign(mean=by_group.mean(axis=1))
        print(f"\n{protocol}, {len(by_case)} cases\n{table.round(3).to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
