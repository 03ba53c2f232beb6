"""Score the default method on a few cases, and fail if it has got worse. CI runs this.

The cases are the real ones where those are laid out, and generated ones elsewhere.
"""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.generated_cases import write_cases
from benchmarks.scoring.accuracy import run
from benchmarks.scoring.cases import CASES, VARIABLE, Case, cases_of
from benchmarks.scoring.groups import Kind
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.trackers import Tracker, track

# The limits lie a little beyond what was measured, since processors round differently. A storm's is the most km.
REAL_LIMITS = {  # for every third case of each group
    "davis": 0.78,
    "street": 0.9,
    "cine": 0.9,
    "heart": 0.87,
    "glioma": 0.855,
    "hippocampus": 0.84,
    "liver": 0.82,
    "kidney": 0.92,
    "em": 0.91,
    "storm": 20.0,
}
GENERATED_LIMITS = {"video": 0.72, "cine": 0.92, "heart": 0.94, "organ": 0.95, "colony": 0.88, "storm": 5.0}


def failures(cases: Mapping[str, Sequence[Case]], limits: Mapping[str, float], tracker: Tracker = track) -> list[str]:
    """Print each mean score beside its limit, and return the names of those beyond it."""
    failed = []
    for name, members in cases.items():
        score = np.mean([run(trial_of(case), tracker)["score"] for case in members])
        if members[0].kind is Kind.STORM:
            passed, wanted = score <= limits[name], f"km, at most {limits[name]}"
        else:
            passed, wanted = score >= limits[name], f"at least {limits[name]}"
        print(f"{name:12}{score:8.3f}  {wanted}{'' if passed else '  FAILED'}", flush=True)
        if not passed:
            failed.append(name)
    return failed


def on_real_cases() -> list[str]:
    cases = {group: members[::3] for group in REAL_LIMITS if (members := cases_of(group))}
    if not cases:
        sys.exit(f"{CASES} holds none of the groups {', '.join(REAL_LIMITS)}. See docs/benchmark-data.md.")
    print(f"The guard runs on the real cases in {CASES}.")
    if missing := [group for group in REAL_LIMITS if group not in cases]:
        print(f"These groups are not there, and go unchecked: {', '.join(missing)}.")
    return failures(cases, REAL_LIMITS)


def on_generated_cases(tracker: Tracker = track) -> list[str]:
    print(f"There are no real cases in {CASES}, so the guard runs on generated ones.")
    print("These show a broken tracker, but not a small loss on real images. See docs/benchmark-data.md.")
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        cases = {name: [case] for name, case in write_cases(Path(folder)).items()}
        return failures(cases, GENERATED_LIMITS, tracker)


def main() -> None:
    # Whoever sets the variable expects real cases, so a mistyped path must not pass on generated ones.
    expects_real = CASES.is_dir() or os.environ.get(VARIABLE)
    if failed := on_real_cases() if expects_real else on_generated_cases():
        sys.exit(f"Accuracy has dropped on: {', '.join(failed)}. The limits are in benchmarks/guard.py.")


if __name__ == "__main__":
    main()
