"""An outline from a box or from clicks: first what is meant, seen from afar, and then its border from near by."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.clicks.answers import parts_at
from napari_contourtrack.methods.clicks.prompts import obeying
from napari_contourtrack.networks.click import Prompts
from napari_contourtrack.networks.sam import network
from napari_contourtrack.networks.sam.crop import SURE, Crop, window_around
from napari_contourtrack.networks.sam.network import BOTTOM_RIGHT, INSIDE, OUTSIDE, TOP_LEFT, Masks

_SIDE = 672  # of the pictures. A click can afford more than a tracker's step.
_FURTHEST = 1400  # pixels: what is further from the clicks need not be in view
_BOX_ZOOM = 2.5  # the first look at a box takes in this many times the second
_WHOLE = 1  # of the network's four masks, this one leans to the whole object
_MOST_COVERED = 0.85  # of the view: a larger reading is the whole scene
_FIRM = 0.5  # the share of a reading that stays when its threshold rises from log-odds -1 to 1
_SAME = 0.15  # the misfit up to which two readings are of one thing
_STRAY = 0.03  # of the largest part's area: a smaller part without a click is left out


@dataclass(frozen=True, eq=False)
class Reading:
    """One thing that the prompts may mean."""

    crop: Crop
    log_odds: np.ndarray

    @property
    def mask(self) -> np.ndarray:
        return self.log_odds > 0

    @property
    def field(self) -> Field:
        return self.crop.on_frame(self.log_odds)

    @property
    def is_firm(self) -> bool:
        return bool(np.count_nonzero(self.log_odds > 1) > _FIRM * np.count_nonzero(self.log_odds > -1))

    def disobeyed(self, prompts: Prompts) -> int:
        """How many clicks are on the wrong side."""
        field = self.field
        inside, outside = (
            np.array([field.on(Grid(row, column, 1, (1, 1)), -SURE).item() for row, column in points])
            for points in (prompts.inside, prompts.outside)
        )
        return int(np.count_nonzero(inside <= 0) + np.count_nonzero(outside > 0))


def clicked(frame: Frame, prompts: Prompts) -> Field | None:
    """Log-odds on the frame. Each repeat of a click steps to a smaller part, and from the smallest to the whole."""
    _, firsts = np.unique(prompts.inside, axis=0, return_index=True)
    repeats = len(prompts.inside) - len(firsts)
    prompts = Prompts(prompts.box, prompts.inside[np.sort(firsts)], prompts.outside)
    if prompts.box is None:
        view = _view_around(prompts.window, frame.shape)
        frame = frame.levelled(view)
        choices = _whole_and_parts(frame, prompts, Crop(view, _SIDE))
        found = _from_near_by(frame, prompts, choices[repeats % len(choices)])
    else:
        frame = frame.levelled(prompts.window)
        found = _boxed(frame, prompts)
    settled = found.crop.settled(found.log_odds, frame)
    grid = Grid.over((settled.grid.window | Prompts(inside=prompts.inside).window) & Window.whole(frame.shape))
    values = settled.on(grid, -SURE)
    if not (values > 0).any():
        return None
    values = np.where(parts_at(values > 0, grid, prompts.inside, _STRAY), values, -np.abs(values))
    return obeying(Field(grid, values), prompts, 1.5 * found.field.grid.step)


def _view_around(window: Window, shape: tuple[int, int]) -> Window:
    """The whole frame, unless it is huge or very long."""
    return window_around(window.grown(min(*shape, _FURTHEST)), shape)


def _boxed(frame: Frame, prompts: Prompts) -> Reading:
    crop = Crop(window_around(prompts.window, frame.shape, _BOX_ZOOM), _SIDE)
    whole = _readings(crop, _answer(frame, Prompts(prompts.box), crop))[_WHOLE]
    return _from_near_by(frame, prompts, whole)


def _whole_and_parts(frame: Frame, prompts: Prompts, crop: Crop) -> list[Reading]:
    """What the clicks may mean, from the whole to its smallest part."""
    readings = _distinct(_readings(crop, _answer(frame, Prompts(inside=prompts.inside[:1]), crop))[_WHOLE:])
    if len(prompts.inside) + len(prompts.outside) == 1:
        return readings
    nearest = _most_obedient(readings, prompts)
    together = _most_obedient(_readings(crop, _answer(frame, prompts, crop, nearest.log_odds)), prompts)
    return _distinct([together, *(each for each in readings if not each.disobeyed(prompts))])


def _distinct(readings: list[Reading]) -> list[Reading]:
    """By size, from the largest that is firm. A larger one is a guess at the background, and comes last.

    The expected IoU is no guide: of a whole car it is near 0 if the click is on a letter.
    """
    kept: list[Reading] = []
    for reading in readings:
        is_object = 0 < reading.mask.mean() < _MOST_COVERED
        if is_object and all(misfit(reading.mask, other.mask) > _SAME for other in kept):
            kept.append(reading)
    kept.sort(key=lambda each: -each.mask.sum())
    whole = next((place for place, each in enumerate(kept) if each.is_firm), 0)
    return kept[whole:] + kept[:whole] or readings[:1]


def _from_near_by(frame: Frame, prompts: Prompts, chosen: Reading) -> Reading:
    """Without a box of the user's, the network is given that of what was `chosen`."""
    field, corners = chosen.field, prompts.box
    box = prompts.window
    if corners is None:
        box |= extent(field.values, field.grid)
        corners = np.array([[box.top, box.left], [box.bottom - 1, box.right - 1]])
    crop = Crop(window_around(box, frame.shape), _SIDE)
    before = crop.sampled(field, -SURE, _SIDE // 4)
    readings = _readings(crop, _answer(frame, Prompts(corners, prompts.inside, prompts.outside), crop, before))
    return _most_obedient([*readings[: _WHOLE + 1], chosen], prompts)


def _most_obedient(readings: list[Reading], prompts: Prompts) -> Reading:
    """Of equals, the first."""
    return min(readings, key=lambda each: each.disobeyed(prompts))


def _answer(frame: Frame, prompts: Prompts, crop: Crop, last: np.ndarray | None = None) -> Masks:
    """Clicks beyond the crop are left out."""
    corners = np.empty((0, 2)) if prompts.box is None else prompts.box
    points = crop.placed(np.vstack([corners, prompts.inside, prompts.outside]))
    kinds = np.repeat([INSIDE, OUTSIDE], [len(prompts.inside), len(prompts.outside)])
    kinds = np.r_[[TOP_LEFT, BOTTOM_RIGHT][: len(corners)], kinds].astype(int)
    within = ((points >= 0) & (points <= 1)).all(axis=1)
    sam = network.loaded()
    return sam.answer(sam.encode(crop.picture(frame)), points[within], kinds[within].tolist(), last)


def _readings(crop: Crop, masks: Masks) -> list[Reading]:
    return [Reading(crop, each) for each in masks.log_odds]
