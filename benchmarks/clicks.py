"""First outlines from a box or clicks, and tracking from them."""

import numpy as np

from benchmarks.cases import CASES, means, scorer, show


def default() -> None:
    user = scorer("score_clicks")
    for name, segment in {"segment": user.product, "ellipse": user.ellipse}.items():
        show(name, user.means(segment, CASES).drop(columns="ms"))
    show("adaptive, one, from a box and three clicks", means(_track_from_clicks).score)


def grabcut() -> None:
    user = scorer("score_clicks")
    show("grabcut", user.means(user.grabcut, CASES).drop(columns="ms"))


def _clicked(image: np.ndarray, true: np.ndarray) -> np.ndarray:
    user = scorer("score_clicks")
    box, points = user.loose_box(true, np.random.default_rng(0)), ([], [])
    found = user.product(image, box, *points)
    for _ in range(3):
        if (found != true).any():
            side, point = user.next_click(found, true)
            points[side].append(point)
            found = user.product(image, box, *points)
    return found


def _track_from_clicks(stack: np.ndarray, outlines: dict, preset: str, training: None) -> np.ndarray:
    ((frame, true),) = outlines.items()
    drawn = np.zeros_like(true)
    # Of nested objects the inner ones come last, so that they keep their pixels.
    for obj in sorted(np.unique(true)[1:], key=lambda obj: -np.ptp(np.argwhere(true == obj), axis=0).sum()):
        drawn[_clicked(stack[frame], true == obj)] = obj
    return np.asarray(scorer().product()(stack, {frame: drawn}, preset, training).labels)
