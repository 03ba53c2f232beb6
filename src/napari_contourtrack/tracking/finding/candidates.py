"""Ask a finder about a whole stack, and weigh the parts that it takes for an object."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import expit

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.learnt import Finder, Usual
from napari_contourtrack.networks import finder as network
from napari_contourtrack.networks.overview import Overview
from napari_contourtrack.networks.runtime import ask_finder

_PAD = 8  # samples around a plane, as the finder has seen beyond the edges of its patches
_CORE = 0.5  # of a part's highest chance
_WEIGHED = 12  # the largest so many parts
# Beyond the usual sizes: a factor that is free, and then a spread of its logarithm.
_SIZE_LEEWAY, _SIZE_SPREAD = 1.3, 1.0
_PLACE_WEIGHT = 0.3  # what a part loses at most, among the others, by lying elsewhere than usual
_PLACE_SPREAD = 0.25  # of the stack's sides


@dataclass(frozen=True, eq=False)
class Candidate:
    """
    Attributes:
        chances: float32 (planes, rows, columns) on `frames` and `grid`: the finder's, within and just around the part.
        beyond: The frames of a solid's other planes, on which the finder does not see it.
        sureness: From 0 to 1: how far it looks like the object, and has its size.
        rank: The same, with a little regard to its place.
    """

    frames: np.ndarray
    grid: Grid
    chances: np.ndarray
    beyond: np.ndarray
    sureness: float
    rank: float


def chances_in(overview: Overview, finder: Finder, solid: bool) -> np.ndarray:
    """float16 (objects, planes, rows, columns)."""
    count, rows, columns = overview.greys.shape
    margins = ((0, 0), *((_PAD, _PAD + -side % network.MULTIPLE) for side in (rows, columns)))
    chances = np.empty((len(finder.objects), count, rows, columns), np.float16)
    for plane in range(count):
        greys = np.pad(overview.greys[network.planes_around(plane, count, solid)].astype(np.float32), margins, "edge")
        hues = None if overview.hues is None else np.pad(overview.hues[plane].astype(np.float32), margins)
        log_odds = ask_finder(finder.network, network.inputs(greys, hues))
        chances[:, plane] = expit(log_odds[: len(chances), _PAD : _PAD + rows, _PAD : _PAD + columns])
    return chances


def candidates(overview: Overview, chances: np.ndarray, usual: Usual, solid: bool) -> list[Candidate]:
    """For one object, the best first. Through time, each frame has its own."""
    joined = ndimage.generate_binary_structure(3, 1)
    joined[[0, 2]] &= solid
    parts, count = ndimage.label(chances > _CORE, joined)
    sizes, boxes = np.bincount(parts.ravel(), minlength=count + 1)[1:], ndimage.find_objects(parts)
    found = []
    for label in np.argsort(-sizes, kind="stable")[: _WEIGHED if solid else _WEIGHED * len(chances)].tolist():
        planes, *within = boxes[label]
        rows, columns = (slice(max(part.start - 3, 0), part.stop + 3) for part in within)
        own, values = parts[planes, rows, columns] == label + 1, chances[planes, rows, columns].astype(np.float32)
        sureness = float(values[own].mean()) * _size_fit(int(sizes[label]), usual)
        centre = np.array([(part.start + part.stop) / 2 for part in boxes[label]]) / chances.shape
        away = np.square((centre - usual.place)[0 if solid else 1 :] / _PLACE_SPREAD).sum()
        rank = sureness * (1 - _PLACE_WEIGHT * (1 - math.exp(-away / 2)))
        values *= ndimage.maximum_filter(own, (1, 5, 5))
        grid = overview.grid.cropped(
            Window(rows.start, columns.start, rows.start + own.shape[1], columns.start + own.shape[2])
        )
        beyond = np.delete(overview.frames, planes if solid else slice(None))
        found.append(Candidate(overview.frames[planes], grid, values, beyond, sureness, rank))
    return sorted(found, key=lambda each: -each.rank)


def _size_fit(size: int, usual: Usual) -> float:
    least, most = usual.sizes
    beyond = max(math.log(least / _SIZE_LEEWAY / size), math.log(size / most / _SIZE_LEEWAY), 0)
    return math.exp(-((beyond / _SIZE_SPREAD) ** 2))
