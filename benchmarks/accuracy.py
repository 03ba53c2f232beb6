"""The default method and its peers on the real cases."""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import reliability
from benchmarks.cases import GROUPS, cases_of, means, scorer, show


def default() -> None:
    """One run of each case gives its scores, and the pixels' reliability."""
    scores, pixels = [], {}
    for group in GROUPS:
        for case in cases_of(group):
            row, result = _scored(case)
            scores.append(row)
            pixels[group] = pixels.get(group, 0) + reliability.counts(case, result)
    show("adaptive, one", scorer().summarise(pd.DataFrame(scores)).drop(columns="fps"))
    show("adaptive, one, storms", means(scorer().product(), groups=["storm"]).drop(columns="fps"))
    reliability.show_and_plot(pixels)


def protocols() -> None:
    for protocol in "keys", "open":
        show(f"adaptive, {protocol}", means(scorer().product(), protocol).score)
    show("adaptive, one, no preset", means(scorer().product(presets=False)).score)


def corrections() -> None:
    for protocol in "even", "guided":
        show(f"adaptive, {protocol}", means(scorer().product(), protocol).score)


def peer(name: str, protocol: str = "one") -> None:
    show(f"{name}, {protocol}", means(scorer().peer(name), protocol).score)


def quick_peers() -> None:
    peer("hold")
    peer("flow")
    peer("flow", "keys")


def _scored(case: Path) -> tuple[dict[str, Any], Any]:
    """The scorer's row, and the result that it is of."""
    product, results = scorer().product(), []

    def tracker(*arguments: Any) -> Any:
        results.append(product(*arguments))
        return results[-1]

    return scorer().score_case(tracker, case, "one"), results[0]
