"""Where a ventricle ends at its base. The blood goes on into the atrium, so the wall has to tell.

As in the clinic, a slice is the ventricle's while more than half of the way around the blood is muscle. Where the
atrium lies among dark tissue, its narrowness tells: a ventricle is wide up to its valve.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.outline import Outline, bounds, mask_on
from napari_contourtrack.tracking.domains.sections import Sections

_SECTORS = 16
_BAND, _LEAST_BAND = (0.05, 0.15), (1.0, 2.3)  # where the wall is looked for: in the cavity's sizes, and in pixels
_ALIKE = 0.25  # of the contrast between blood and muscle
_WALLED = 0.7  # of the way around: an object with less wall even in its middle is no ventricle
_WIDE = 0.75  # of the middle's area: a smaller end is the apex, where the wall is blurred
_NECK = 0.65  # of the area on the slice before


@dataclass(frozen=True)
class Wall:
    """In the middle of a cavity: the wall's brightness against the blood's, its share of the way, and the area."""

    level: float
    share: float
    area: float

    @classmethod
    def of(cls, volume: Sections, obj: int, index: int) -> Wall | None:
        """None unless the object is bright there, within a darker wall."""
        outline = volume.solid(obj, index)
        if outline is None or obj in volume.rings or (levels := _around(volume, index, outline)) is None:
            return None
        level = float(np.median(levels))
        share = _share(levels, level)
        return cls(level, share, volume.areas(obj)[index]) if 0 <= level < 1 - _ALIKE and share >= _WALLED else None

    def is_open(self, volume: Sections, index: int, outline: Outline, at_any_width: bool = False) -> bool:
        """Whether a wide section has no more than half of the middle's wall."""
        levels = _around(volume, index, outline) if at_any_width or area_of(outline) >= _WIDE * self.area else None
        return levels is not None and _share(levels, self.level) <= self.share / 2


def area_of(outline: Outline) -> int:
    return int(np.count_nonzero(mask_on(outline, Grid.over(bounds(outline)))))


def beyond_neck(areas: np.ndarray, start: int) -> list[int]:
    """The slices towards the base from the first, seen from `start`, on which a wide cavity has narrowed at once."""
    present = np.flatnonzero(areas)
    side = 1 if areas[present[-1]] > areas[present[0]] else -1  # the narrower end is the apex
    outwards = [int(index) for index in present[::side] if (index - start) * side >= 0]
    for place, (before, index) in enumerate(pairwise(outwards), 1):
        if areas[index] < _NECK * areas[before] and areas[before] >= _NECK * areas.max():
            return outwards[place:]
    return []


def _share(levels: np.ndarray, level: float) -> float:
    return float(np.mean(np.abs(levels - level) < _ALIKE * (1 - level)))


def _around(volume: Sections, index: int, outline: Outline) -> np.ndarray | None:
    """The brightness just outside the outline in each direction, against that inside. A coil's gain cancels."""
    box = bounds(outline)
    near, far = np.maximum(np.multiply(_BAND, max(box.shape)), _LEAST_BAND)
    window = box.grown(far + 1)
    mask, (values,) = mask_on(outline, Grid.over(window)), volume.grey(range(index, index + 1), window)
    if not mask.any() or (blood := np.percentile(values[mask], 75)) <= 0:
        return None
    away = 0.5 - signed_distance(mask)
    band = (away > near) & (away <= far)
    rows, columns = (np.argwhere(band) - np.argwhere(mask).mean(axis=0)).T
    sectors = ((np.arctan2(rows, columns) / (2 * np.pi) + 0.5) * _SECTORS).astype(int) % _SECTORS
    return np.array([np.median(values[band][sectors == k]) for k in np.unique(sectors)]) / blood if band.any() else None
