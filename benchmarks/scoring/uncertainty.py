"""Does a result know where it is wrong? An object counts on each scored frame where the result or the truth has it.

gap       The mean distance between `confidence` and the true IoU.
cover     The share of true areas that lie between `area_low` and `area_high`.
rho       The rank correlation of `confidence` with the true IoU.
rho_near  The same for nearness to a given frame, which needs no tracker. `rho` should beat it.
ap        The average precision with which the uncertainty image finds the wrong pixels.
ap_edge   The same for nearness to the outline. `ap` should beat it.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import ndimage
from skimage.segmentation import find_boundaries

from benchmarks.scoring.measures import average_precision, iou, objects_in, rank_correlation
from benchmarks.scoring.protocols import Trial
from benchmarks.scoring.trackers import Answer

_PIXEL_FRAMES = 12  # pixels are scored on at least so many frames, and fewer than twice as many
_FAR = 1e9  # pixels from the outline, on a frame that has none


def uncertainty_scores(trial: Trial, answer: Answer) -> dict[str, float]:
    return _of_outlines(trial, answer) | _of_pixels(trial, answer)


def _of_outlines(trial: Trial, answer: Answer) -> dict[str, float]:
    rows = pd.DataFrame(_facts(trial, answer.labels)).merge(answer.table, "left", on=["frame", "object"])
    confidence = rows["confidence"].fillna(1)  # a result with no row is sure that the object is absent
    is_covered = (rows["area_high"] >= rows["least_area"]) & (rows["area_low"] <= rows["most_area"])
    return {
        "rho": rank_correlation(confidence, rows["true_iou"]),
        "rho_near": rank_correlation(-rows["from_given"], rows["true_iou"]),
        "gap": (confidence - rows["true_iou"]).abs().mean(),
        "cover": is_covered.mean(),
    }


def _facts(trial: Trial, labels: np.ndarray) -> Iterator[dict[str, float]]:
    objects = objects_in(trial.truth)
    for frame in trial.scored:
        ignored = trial.ignored[frame]
        for obj in objects:
            found, true = (labels[frame] == obj) & ~ignored, trial.truth[frame] == obj
            if found.any() or true.any():
                yield {
                    "frame": frame,
                    "object": obj,
                    "true_iou": iou(found, true),
                    "from_given": min(abs(frame - given) for given in trial.task.outlines),
                    "least_area": np.count_nonzero(true),
                    "most_area": np.count_nonzero(true) + np.count_nonzero(ignored),
                }


def _of_pixels(trial: Trial, answer: Answer) -> dict[str, float]:
    frames = trial.scored[:: len(trial.scored) // _PIXEL_FRAMES or 1]
    labels, counted = answer.labels[frames], ~trial.ignored[frames]
    is_wrong = (labels != trial.truth[frames])[counted]
    uncertainty = np.array([np.asarray(answer.uncertainty[frame]) for frame in frames])
    nearness = -np.array([_distance_to_outline(each) for each in labels])
    return {
        "ap": average_precision(uncertainty[counted], is_wrong),
        "ap_edge": average_precision(nearness[counted], is_wrong),
    }


def _distance_to_outline(labels: np.ndarray) -> np.ndarray:
    outline = find_boundaries(labels)
    return ndimage.distance_transform_edt(~outline) if outline.any() else np.full(labels.shape, _FAR)
