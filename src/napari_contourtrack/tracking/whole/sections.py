"""From the network's answers and the passes' outlines to the object's log-odds on each frame, at full resolution."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.levelset.surface import settled
from napari_contourtrack.tracking.finishing.detection import SLOPE
from napari_contourtrack.tracking.whole.answers import Answer
from napari_contourtrack.tracking.whole.span_volume import SpanVolume, indices_of, window_of

_PULL, _SMOOTHNESS = 0.25, 0.5  # of the level set
_WITHOUT_NETWORK = 6.0  # the log-odds that the passes' result counts for, where it is all that there is
_SLAB = 2**21  # voxels that are worked on at once
_OVERLAP = 2  # frames on either side of a slab that the level set sees too


@dataclass(frozen=True, eq=False)
class Section:
    """The object on one frame of a span.

    Attributes:
        doubts: How the network's two answers, the passes and the result differ there, each from 0 to 1, by name.
        unseen: The share of it that lies on missing values.
    """

    index: int
    log_odds: Field
    doubts: dict[str, float]
    unseen: float


def sections(volume: SpanVolume, answer: Answer) -> Iterator[Section]:
    """For each of the answer's frames, in rising order."""
    block, window = answer.block, window_of(answer.block.region)
    held, wanted = indices_of(block), sorted(answer.indices)
    length, reach = max(_SLAB // math.prod(window.shape), 2 * _OVERLAP), 2 + 1.5 * float(block.steps[1])
    for start in range(0, len(wanted), length):
        own = wanted[start : start + length]
        slab = range(max(own[0] - _OVERLAP, held.start), min(own[-1] + 1 + _OVERLAP, held.stop))
        evidence, grey = np.empty((2, len(slab), *window.shape), np.float32)
        missing = np.empty(evidence.shape, bool)
        for k, index in enumerate(slab):
            evidence[k], grey[k], missing[k] = _evidence(volume, answer, index, window)
        level_set = settled(evidence, grey, volume.spacing, reach, _PULL, _SMOOTHNESS)
        for index in own:
            at = index - slab.start
            yield _section(volume, answer, index, Field(Grid.over(window), level_set[at]), missing[at])


def _evidence(volume: SpanVolume, answer: Answer, index: int, window: Window) -> tuple[np.ndarray, ...]:
    """A frame's log-odds before the level set, its brightness, and where that is missing."""
    pixels, missing = volume.scaled(index, window)
    by_outline = SLOPE * signed_distance(volume.mask(index, window))
    evidence = np.clip(by_outline, -_WITHOUT_NETWORK, _WITHOUT_NETWORK)
    if answer.odds and index not in volume.keyframes:
        joint, weight = (answer.block.on_frame(each, index) for each in (answer.odds.joint, answer.odds.passes_weight))
        joint += weight * np.clip(by_outline, -1, 1)
        evidence = np.where(missing, evidence, joint)
    return evidence, pixels.mean(axis=2), missing


def _section(volume: SpanVolume, answer: Answer, index: int, log_odds: Field, missing: np.ndarray) -> Section:
    found, doubts = log_odds.values > 0, {}
    tracked = volume.mask(index, log_odds.grid.window & Window.whole(volume.shape[1:]))
    if found.any():
        doubts["passes apart"] = misfit(found, tracked)
    if found.any() and answer.odds:
        alone = answer.block.on_frame(answer.odds.alone, index) > 0
        doubts["answers apart"] = misfit(alone, answer.block.on_frame(answer.odds.guided, index) > 0)
    return Section(index, log_odds, doubts, float(missing[found].mean()) if found.any() else 0.0)
