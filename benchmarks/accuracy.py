"""The default method and its peers on the real cases."""

from functools import partial

from benchmarks import reliability
from benchmarks.output import show
from benchmarks.scoring.accuracy import by_group, means, scores_of
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.groups import MAIN_GROUPS
from benchmarks.scoring.peers import PEERS
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.trackers import track


def default() -> None:
    """One run of each case gives its scores, and the pixels' reliability."""
    scores, pixels = [], {}
    for case in cases_of(*MAIN_GROUPS):
        trial = trial_of(case)
        result = track(trial.task)
        scores.append(scores_of(trial, result))
        pixels[case.group] = pixels.get(case.group, 0) + reliability.counts(trial, result)
    show("adaptive, one", by_group(scores))
    show("adaptive, one, storms", means(groups=["storm"]))
    reliability.show_and_plot(pixels)


def protocols() -> None:
    for protocol in "keys", "open":
        show(f"adaptive, {protocol}", means(track, protocol).score)
    show("adaptive, one, no preset", means(partial(track, preset=None)).score)


def corrections() -> None:
    for protocol in "even", "guided":
        show(f"adaptive, {protocol}", means(track, protocol).score)


def peer(name: str, protocol: str = "one") -> None:
    show(f"{name}, {protocol}", means(PEERS[name], protocol).score)


def quick_peers() -> None:
    peer("hold")
    peer("flow")
    peer("flow", "keys")
