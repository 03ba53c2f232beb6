"""Score the default method on a few of the real cases, and fail if it has got worse. CI runs this."""

import sys

import numpy as np

from benchmarks.cases import cases_of, scorer

# Every third case of each group. The limits lie a little beyond what was measured, since processors round differently.
AT_LEAST = {
    "davis": 0.78,
    "street": 0.9,
    "cine": 0.9,
    "heart": 0.87,
    "glioma": 0.855,
    "hippocampus": 0.84,
    "liver": 0.82,
    "kidney": 0.92,
    "em": 0.91,
}
MOST_KM = 20.0


def mean_score(group: str) -> float:
    score = scorer()
    return float(np.mean([score.score_case(score.product(), case, "one")["score"] for case in cases_of(group)[::3]]))


def main() -> None:
    scores = {group: mean_score(group) for group in [*AT_LEAST, "storm"]}
    print({group: round(value, 3) for group, value in scores.items()})
    worse = [group for group, least in AT_LEAST.items() if not scores[group] >= least]
    if not scores["storm"] <= MOST_KM:
        worse.append("storm")
    if worse:
        sys.exit(f"Accuracy has dropped on: {', '.join(worse)}. The limits are in benchmarks/guard.py.")


if __name__ == "__main__":
    main()
