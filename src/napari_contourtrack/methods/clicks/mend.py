"""Change an outline near a click, and leave the rest alone."""

from typing import Any

import cv2
import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.clicks.answers import SIDE, SLOPE, answer, parts_at
from napari_contourtrack.methods.clicks.edges import at_full_resolution
from napari_contourtrack.methods.clicks.prompts import as_prompts, as_shown, obeying
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of, zero_level
from napari_contourtrack.networks.click import crop_for

_MEMBERS = 3
_LEAST_REACH, _REACH = 0.35, 4.0  # of a change: in object sizes, and in the click's distances from the outline
_SLIVER = 1.0  # samples: a change that is no wider than twice this joins no others, or it would run all the way round


def mend(
    image: Any, outline: Outline, *, inside: Any = (), outside: Any = (), contrast_limits: Any = None
) -> Outline | None:
    """Take in the part under each click `inside`, and leave out that under each `outside`. None if nothing is left.

    Clicks that are on their side already only keep their places there.
    """
    frame = as_shown(image, contrast_limits)
    prompts = as_prompts(None, inside, outside, frame.shape)
    window, held = pixels_of(outline, frame.shape)
    frame, last = frame.levelled(window | prompts.window), Field(Grid.over(window), held.astype(np.float32))
    crop = crop_for(prompts, last, SIDE)
    last = Field(crop, SLOPE * signed_distance(mask_on(outline, crop)))
    found = answer(frame, prompts, last, crop, _MEMBERS)[0]
    new = at_full_resolution(found, frame, (bounds(outline) | prompts.window) & Window.whole(frame.shape))
    new, grid = obeying(new, prompts, 1.5 * crop.step), new.grid

    old, (rows, columns) = signed_distance(mask_on(outline, grid)), grid.axes
    differing, near = (new.values > 0) != (old > 0), np.zeros(grid.shape, bool)
    clicks = np.vstack([prompts.inside, prompts.outside])
    at = grid.from_frame(clicks)
    clicks = clicks[(at >= 0).all(axis=1) & (at < grid.shape).all(axis=1)]
    clicks = clicks[differing[*grid.from_frame(clicks).astype(int).T]]
    if not len(clicks):
        return outline
    for row, column in clicks:
        reach = max(_LEAST_REACH * np.sqrt(held.sum()), _REACH * abs(old[int(row - grid.top), int(column - grid.left)]))
        near |= (rows - row) ** 2 + (columns - column) ** 2 <= reach**2
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * max(round(_SLIVER * crop.step), 1) + 1,) * 2)
    wide = parts_at(cv2.morphologyEx(differing.view(np.uint8), cv2.MORPH_OPEN, disc) > 0, grid, clicks)
    changed = parts_at(differing & (near | wide), grid, clicks)
    taken = cv2.dilate(changed.view(np.uint8), np.ones((3, 3), np.uint8)) > 0
    taken &= changed | ~differing
    return zero_level(obeying(Field(grid, np.where(taken, new.values, old)), prompts, 1))
