"""Measures on plain arrays."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import spearmanr


def objects_in(labels: np.ndarray) -> list[int]:
    return np.unique(labels[labels > 0]).tolist()


def frames_holding(labels: np.ndarray) -> np.ndarray:
    return np.flatnonzero(labels.any(axis=(1, 2)))


def iou(found: np.ndarray, true: np.ndarray) -> float:
    """The intersection of two masks over their union. Two empty masks agree."""
    either = np.count_nonzero(found | true)
    return np.count_nonzero(found & true) / either if either else 1.0


def dice(found: np.ndarray, true: np.ndarray) -> float:
    """The intersection of two masks over their mean size. Two empty masks agree."""
    sizes = np.count_nonzero(found) + np.count_nonzero(true)
    return 2 * np.count_nonzero(found & true) / sizes if sizes else 1.0


def mean_iou(found: Iterable[np.ndarray], true: Iterable[np.ndarray]) -> float:
    """Over pairs of masks, so that a frame counts the same however large the object is on it."""
    return float(np.mean([iou(*pair) for pair in zip(found, true, strict=True)]))


def rank_correlation(first: ArrayLike, second: ArrayLike) -> float:
    """Spearman's. It is 0 if either side has only one value, and so ranks nothing."""
    if len(np.unique(first)) < 2 or len(np.unique(second)) < 2:
        return 0.0
    return float(spearmanr(first, second).statistic)


def average_precision(suspicion: np.ndarray, is_wrong: np.ndarray) -> float:
    """The mean, over the wrong items, of the share that is wrong among all items that are at least as suspect."""
    if not is_wrong.any():
        return 0.0
    of_all, of_wrong = np.sort(suspicion), np.sort(suspicion[is_wrong])
    flagged = len(of_all) - np.searchsorted(of_all, of_wrong)
    rightly_flagged = len(of_wrong) - np.searchsorted(of_wrong, of_wrong)
    return float(np.mean(rightly_flagged / flagged))
