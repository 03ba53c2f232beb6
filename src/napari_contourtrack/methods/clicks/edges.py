"""From the network's coarse answer to the image's own edges, at full resolution."""

import math

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window

_SURE = 8.0
_LEAST_STEP = 1.3  # pixels to a sample: on a finer grid the network has seen the pixels themselves
_ZOOM = 2.5  # from one level to the next, at most
_REACH = 2.0  # samples of the level before, to either side, in which the two sides' colours are averaged
_COLOUR_WEIGHT = 2.5  # the most log-odds that colour adds
_NOISE = 0.05  # of the image's range: sides that differ less say little


def at_full_resolution(log_odds: Field, frame: Frame, also: Window) -> Field:
    """On the frame's pixels, around the positive part and the window `also`."""
    step = log_odds.grid.step
    window = (extent(log_odds.values, log_odds.grid) | also).grown(2 * step + 1) & Window.whole(frame.shape)
    log_odds = Field(log_odds.grid, log_odds.values.clip(-_SURE, _SURE))
    levels = math.ceil(math.log(step, _ZOOM)) if step > _LEAST_STEP else 0
    for level in reversed(range(levels)):
        log_odds = _sharpened(log_odds, frame, Grid.over(window, step ** (level / levels)))
    grid = Grid.over(window)
    return Field(grid, log_odds.on(grid, -_SURE))


def _sharpened(coarse: Field, frame: Frame, grid: Grid) -> Field:
    """Each sample leans to the side whose local mean colour it is nearer."""
    view, zoom = frame.view(grid), coarse.grid.step / grid.step
    log_odds, box = coarse.on(grid, -_SURE), (2 * round(_REACH * zoom) + 1,) * 2
    means = []
    for side in 1, -1:
        weights = ((side * log_odds).clip(0, 3) * view.seen)[..., None]
        total = np.atleast_3d(cv2.blur(np.concatenate([weights * view.pixels, weights], axis=2), box))
        means.append(total)
    near = (means[0][..., -1] > 0.05) & (means[1][..., -1] > 0.05) & view.seen
    inner, outer = (total[near][:, :-1] / total[near][:, -1:] for total in means)
    apart, pixels = inner - outer, np.atleast_3d(cv2.GaussianBlur(view.pixels, (3, 3), 0.7))[near]
    leaning = 2 * ((pixels - (inner + outer) / 2) * apart).sum(axis=1) / (np.square(apart).sum(axis=1) + _NOISE**2)
    change = np.zeros(grid.shape, np.float32)
    change[near] = _COLOUR_WEIGHT * leaning.clip(-1, 1)
    # Steeper by the zoom, so that the next level may move the outline by as many of its own samples.
    sharper = (log_odds + cv2.GaussianBlur(change, (5, 5), 0.8)) * np.float32(zoom / 2)
    return Field(grid, sharper.clip(-_SURE, _SURE))
