"""Scores on the real cases, for every protocol, method and peer.

python -m benchmarks.accuracy [default] [peers] [methods] [robust] [clicks]
"""

import importlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.cases import CASES, scorer
from benchmarks.parts import run_parts
from napari_contourtrack.methods import METHODS

Tracker = Callable[..., Any]


def means(tracker: Tracker, protocol: str = "one", groups: list[str] | None = None) -> pd.DataFrame:
    return scorer().summarise(scorer().score(tracker, CASES, protocol, groups))


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{pd.DataFrame(table).T.round(3).to_string(na_rep='')}", flush=True)


def default() -> None:
    for protocol in "one", "keys", "open", "trained", "even", "guided":
        show(f"adaptive, {protocol}", means(scorer().product(), protocol))
    show("adaptive, one, no preset", means(scorer().product(presets=False)).score)


def peers() -> None:
    for peer in "hold", "chan-vese", "snake", "flow", "flow-grabcut":
        show(peer, means(scorer().peer(peer))[["score", "fps"]])


def methods() -> None:
    for method in list(METHODS)[1:]:
        show(f"{method}, one", means(scorer().product(method))[["score", "fps", "gap"]])
        if method in ("level-set-prior", "spline-cues"):
            show(f"{method}, trained", means(scorer().product(method), "trained").score)


def changed(move: Callable, shade: Callable) -> Tracker:
    """The default method on a changed stack. `move` is its own inverse."""

    def tracker(stack: np.ndarray, outlines: dict, preset: str, training: None) -> np.ndarray:
        moved = {frame: move(drawn[None])[0] for frame, drawn in outlines.items()}
        return move(np.asarray(ct.track(shade(move(stack)), moved, preset=preset).labels))

    return tracker


def robust() -> None:
    trackers = {
        "transposed, inverted": changed(lambda a: a.swapaxes(1, 2), lambda a: a.max() - a),
        "flipped, rescaled": changed(lambda a: a[:, ::-1, ::-1], lambda a: a * np.float32(0.01) + 5),
    }
    for name, tracker in trackers.items():
        show(f"adaptive, one, {name}", means(tracker).score)


def clicks() -> None:
    """First outlines, and tracking from those that a box and three clicks give."""
    track, user = scorer().product(), importlib.import_module("score_clicks")
    show("segment", user.means(user.product, CASES))

    def clicked(image: np.ndarray, true: np.ndarray) -> np.ndarray:
        box, points = user.loose_box(true, np.random.default_rng(0)), ([], [])
        found = user.product(image, box, *points)
        for _ in range(3):
            if (found != true).any():
                side, point = user.next_click(found, true)
                points[side].append(point)
                found = user.product(image, box, *points)
        return found

    def tracker(stack: np.ndarray, outlines: dict, preset: str, training: None) -> np.ndarray:
        ((frame, true),) = outlines.items()
        drawn = np.zeros_like(true)
        # Of nested objects the inner ones come last, so that they keep their pixels.
        for obj in sorted(np.unique(true)[1:], key=lambda obj: -np.ptp(np.argwhere(true == obj), axis=0).sum()):
            drawn[clicked(stack[frame], true == obj)] = obj
        return np.asarray(track(stack, {frame: drawn}, preset, training).labels)

    show("adaptive, one, from a box and three clicks", means(tracker, groups=list(user.GROUPS)).score)


if __name__ == "__main__":
    run_parts(__doc__, default, peers, methods, robust, clicks)
