"""The IoU of a first outline from a box or from clicks, for object 1 on the frame that the protocol `one` gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.accuracy import by_group, with_mean
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.groups import TIME_LAPSES, VIDEOS, VOLUMES
from benchmarks.scoring.measures import iou
from benchmarks.scoring.protocols import trial_of
from benchmarks.scoring.user import Box, click_on_frame, loose_box


@dataclass
class Prompt:
    box: Box | None = None
    inside: list[tuple[int, ...]] = field(default_factory=list)
    outside: list[tuple[int, ...]] = field(default_factory=list)


Segmenter = Callable[[np.ndarray, Prompt], np.ndarray]


def segment(image: np.ndarray, prompt: Prompt, method: str = "adaptive") -> np.ndarray:
    """The plugin as a segmenter."""
    outline = ct.segment(image, box=prompt.box, inside=prompt.inside, outside=prompt.outside, method=method)
    return outline.to_mask(image.shape[:2])


def clicked(segmenter: Segmenter, image: np.ndarray, true: np.ndarray, box: Box | None, clicks: int) -> np.ndarray:
    """The mask after the box, if there is one, and so many clicks."""
    prompt = Prompt(box)
    found = segmenter(image, prompt) if box else np.zeros_like(true)
    for _ in range(clicks):
        click = click_on_frame(found, true)
        if click is None:
            break
        (prompt.inside if click.side == "inside" else prompt.outside).append(click.point)
        found = segmenter(image, prompt)
    return found


def first_outline_scores(case: Case, segmenter: Segmenter = segment) -> dict[str, float]:
    task = trial_of(case).task
    image, true = task.stack[task.first_given], task.outlines[task.first_given] == 1
    box = loose_box(true, np.random.default_rng(len(task.stack)))
    ways = {"box": (box, 0), "box+3": (box, 3), "1 click": (None, 1), "5 clicks": (None, 5)}
    return {name: iou(clicked(segmenter, image, true, *way), true) for name, way in ways.items()}


def first_outline_means(
    segmenter: Segmenter = segment, groups: Sequence[str] = (*VIDEOS, *TIME_LAPSES, *VOLUMES)
) -> pd.DataFrame:
    rows = ({"group": case.group} | first_outline_scores(case, segmenter) for case in cases_of(*groups))
    return with_mean(by_group(rows))
