"""Pull a rough outline onto the image of one frame.

Kristjansson and Frey suggest Metropolis updates for this. Dynamic programming along the normals needs no random
numbers, and does not stop at the nearest edge.
"""

from __future__ import annotations

import math
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from napari_contourtrack.cues.histogram import HistogramCue
from napari_contourtrack.cues.likeness import likeness
from napari_contourtrack.methods.spline_base.geometry import (
    depth_in,
    detector_for,
    grid_around,
    on_frame,
    on_grid,
    size_of,
)
from napari_contourtrack.methods.spline_base.tracker import vote_scale
from napari_contourtrack.model.coerce import as_frame, as_outline
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline, bounds, has_pixels
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.spline.distance import distance_to
from napari_contourtrack.spline.fit import fit_spline, respread
from napari_contourtrack.spline.lines import BARRED, Lines, edge_scores, step_scores

_ROUNDS = 4
_HOLD = 3.0  # the log-probability that it costs to move the whole reach
_SPACING = 4.0  # samples
_STIFFNESS = 1.0
_REGIONS = 0.5
_RIM = 2  # samples on either side of the outline that are not learnt from
_STRIDE = 6  # samples between voters
_REACH = 0.15  # of the object's size
_LONGEST_LINE = 24  # samples to either side


def snap(image: Any, outline: Any, *, reach: float | None = None) -> Outline:
    """Move a rough outline to the nearby boundary in one image.

    Each round learns how the two sides look, and then finds the best smooth curve along the normals.
    It uses no random numbers. Where the image shows no boundary, the outline stays.

    Args:
        image: One frame, grey or with channels last. Only the part around the outline is read.
        outline: An `Outline`, a mask, or (row, column) vertices. An open curve goes to an edge or a thin line.
        reach: How far the outline may move, in pixels. Unset, it is 15% of the square root of the area, and at least 2.

    Returns:
        A B-spline, with its `control_points`.
    """
    frame = as_frame(image)
    outline = as_outline(outline, frame.shape)
    if not has_pixels(outline, frame.shape):
        raise ContourTrackError("The outline holds no pixel of the image. Draw it on the object, as (row, column).")
    if reach is not None and not (isinstance(reach, Real) and 0 < reach < math.inf):
        raise ContourTrackError(f"`reach` cannot be {reach!r}. Give a positive number of pixels.")
    frame, drawn = frame.levelled(bounds(outline)), fit_spline(outline)
    reach = max(_REACH * size_of(drawn), 2) if reach is None else min(reach, max(frame.shape))
    grid = grid_around(drawn, reach=reach)
    spline, reach = on_grid(drawn, grid), reach / grid.step
    example = Examples.outlined([frame.view(grid)], [depth_in(spline, grid.shape)])
    edges = detector_for(example.start, spline, reach).vectors(example.start.view, example.start.planes)
    low, high = grid.from_frame(np.array([(0, 0), frame.shape]) - 0.5)
    moved_by = distance_to(spline, grid.shape)
    rings = spline.rings()
    for _ in range(_ROUNDS):
        spline = respread(rings, spline.closed, _SPACING) or spline
        lines, depth = Lines.across(spline, min(reach, _LONGEST_LINE)), depth_in(spline, grid.shape)
        away = lines.read(moved_by) / reach
        scores = edge_scores(lines.edges_along(edges)) - _HOLD * away**2
        if spline.closed:
            scores += _REGIONS * step_scores(lines.read(_regions(example, depth)))
        allowed = ((away <= 1) & lines.within(lines.offsets[-1], depth)) | (lines.offsets == 0)
        offsets, _ = lines.best(np.where(allowed, scores, BARRED), _STIFFNESS)
        rings = lines.basis.split(lines.at(offsets).clip(low, high))
    snapped = on_frame(respread(rings, spline.closed, _SPACING) or spline, grid).outline()
    return snapped if has_pixels(snapped, frame.shape) else drawn.outline()


def _regions(example: Examples, depth: np.ndarray) -> np.ndarray:
    """The log-odds of being inside, if the outline is right more often than not."""
    view = example.start.view
    sure = replace(view, seen=view.seen & ((np.abs(depth) > _RIM) | (depth > depth.max() / 2)))
    outlined, scale = replace(example.start, view=sure, distance=depth), np.array(vote_scale(example), np.float32)
    colours = HistogramCue(replace(example, views=(outlined,))).of(outlined)
    votes = likeness(outlined.looks * scale, outlined.marked().values * np.append(scale, 1), _STRIDE)
    return np.tanh((colours + votes) / 2) * view.seen
