"""A first answer to a box, also where the object fills little of it.

The network expects an object that fills its box. So what stands out from the box's surroundings is tried too, and
wins if it is clearly the better answer: for a box that is far too large, or an object that is thin or bent.
"""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame, View
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.clicks.answers import SIDE, SLOPE, Candidate, answer, parts_at, without_strays
from napari_contourtrack.networks.click import Prompts, crop_for
from napari_contourtrack.networks.planes import ODDS, Planes

_STANDS_OUT = 0.35  # on the scale of the planes' odds: about three times as common in the box as around it
_LEAST_SPAN = 0.2  # of each side of the box: what is smaller is a speck
_MOST_MISFIT = 0.4  # between what stands out and what the network makes of it
_APART = 2.5  # samples, from which two borders are different ones
# In expected overlap: the worth of standing out, and of lying on stronger edges, and the lead that is needed.
_BY_ODDS, _BY_EDGES, _LEAD = 0.5, 0.2, 0.45


def boxed(frame: Frame, prompts: Prompts) -> Candidate:
    alone = Prompts(prompts.box)
    filling = _asked(frame.levelled(alone.window), alone, None)
    smaller = _standing_out(_asked(filling.frame, alone, filling.log_odds))
    if smaller is None or smaller.prompts.box is None:
        has_clicks = len(prompts.inside) or len(prompts.outside)
        return _asked(frame.levelled(prompts.window), prompts, None) if has_clicks else filling
    held = np.vstack([smaller.prompts.box, prompts.inside])
    return replace(smaller, prompts=replace(prompts, box=np.array([held.min(axis=0), held.max(axis=0)])))


def _asked(frame: Frame, prompts: Prompts, last: Field | None) -> Candidate:
    log_odds, overlap = answer(frame, prompts, last, crop_for(prompts, None, SIDE))
    return Candidate(frame, prompts, without_strays(log_odds, prompts), overlap)


def _standing_out(filling: Candidate) -> Candidate | None:
    """The largest part of the box that is unlike the box's surroundings, if that is better than what fills the box."""
    grid, box = filling.log_odds.grid, filling.prompts.box
    assert box is not None
    view = filling.frame.view(grid)
    within = _within(box, grid) & view.seen
    if not within.any():
        return None
    odds = cv2.GaussianBlur(np.ascontiguousarray(Planes.learnt(view, within).of(view)[..., ODDS]), (5, 5), 0.8)
    part = parts_at((odds > _STANDS_OUT) & within, grid, np.empty((0, 2)), large=1)
    points = grid.to_frame(np.argwhere(part))
    if not len(points) or (np.ptp(points, axis=0) <= _LEAST_SPAN * np.ptp(box, axis=0)).any():
        return None

    blur = np.minimum(grid.step, np.ptp(points, axis=0) / 4)  # which stands out too
    around = Prompts(np.array([points.min(axis=0) + blur, points.max(axis=0) - blur]))
    smaller = _asked(filling.frame.levelled(around.window), around, Field(grid, SLOPE * signed_distance(part)))
    old, new = filling.log_odds.values > 0, smaller.log_odds.on(grid, -8) > 0
    if misfit(new, part) > _MOST_MISFIT:
        return None
    more_unlike = odds[new].mean() - (odds[old].mean() if old.any() else 0)
    lead = smaller.overlap - filling.overlap + _BY_ODDS * more_unlike + _BY_EDGES * _sharper(view, new, old)
    return smaller if lead > _LEAD else None


def _within(box: np.ndarray, grid: Grid) -> np.ndarray:
    (rows, columns), middle, half = grid.axes, box.mean(axis=0), np.ptp(box, axis=0) / 2 + 0.5
    return np.asarray((np.abs(rows - middle[0]) <= half[0]) & (np.abs(columns - middle[1]) <= half[1]))


def _sharper(view: View, new: np.ndarray, old: np.ndarray) -> float:
    """The logarithm of how much stronger the image's edges are along the new border than where the old one differs."""
    smooth = np.atleast_3d(cv2.GaussianBlur(view.pixels, (5, 5), 1))
    edges = np.hypot(*np.gradient(smooth, axis=(0, 1))).mean(axis=2) + 1e-6
    from_new = np.abs(signed_distance(new))
    along_new, along_old = from_new < 1, (np.abs(signed_distance(old)) < 1) & (from_new > _APART)
    if not (along_new.any() and along_old.any()):
        return 0.0
    return float(np.clip(np.log(np.median(edges[along_new]) / np.median(edges[along_old])), -1, 3))
