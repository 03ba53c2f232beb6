"""A pixel belongs to one region at most. Only neighbours compete."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy.special import expit, log_expit

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.neighbours import Neighbours
from napari_contourtrack.imaging.place import extent
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.outline import Outline, bounds, mask_on, pixels_of, zero_level

_TIE_BREAK = 1e-4  # of two equal claims, the lower id's wins
_CONTESTED = -1.5  # the log-odds above which a claim can tip a neighbour's border


def compete(claims: Mapping[int, Field], held: Iterable[Outline], shape: tuple[int, int]) -> Callable[[int], Field]:
    """A function from an object to its log-odds against its strongest rival, be that an object or the background.

    The background keeps only the probability that no object claims, so neighbours that are both
    unsure of their border leave no gap. Pixels under `held` outlines are lost to all. A claim that
    meets no rival comes back as the same object.
    """
    fixed = [outline for outline in held if outline.closed]
    if len(claims) == 1 and not fixed:
        return claims.__getitem__
    windows = {obj: extent(claims[obj].values > _CONTESTED, claims[obj].grid).grown(1) for obj in sorted(claims)}
    rivals_of, taken = Neighbours(shape, windows), TakenPixels(shape, fixed)

    def kept(obj: int) -> Field:
        grid, values = claims[obj].grid, claims[obj].values
        rivals = [
            claims[other].on(grid, -CERTAIN) + np.float32(_TIE_BREAK if other < obj else -_TIE_BREAK)
            for other in rivals_of.meeting(windows[obj])
            if other != obj
        ]
        if rivals:
            background = np.maximum(expit(-values) - sum(map(expit, rivals)), np.exp(np.float32(-CERTAIN)))
            values = np.minimum(log_expit(values) - np.log(background), values - np.max(rivals, axis=0))
        for outline in taken.near(windows[obj]):
            values = np.where(mask_on(outline, grid), np.minimum(-np.abs(values), -1), values)
        return claims[obj] if values is claims[obj].values else Field(grid, values)

    return kept


class TakenPixels:
    """Outlines that keep their pixels, filed by place so that each new one is compared only with its neighbours."""

    def __init__(self, shape: tuple[int, int], outlines: Iterable[Outline] = ()) -> None:
        self._shape, self._outlines, self._places = shape, list[Outline](), Neighbours[int](shape)
        for outline in outlines:
            self.add(outline)

    def add(self, outline: Outline) -> None:
        self._places.add(len(self._outlines), bounds(outline))
        self._outlines.append(outline)

    def near(self, window: Window) -> list[Outline]:
        return [self._outlines[number] for number in self._places.meeting(window)]

    def left_of(self, outline: Outline) -> Outline | None:
        """As `uncovered`."""
        return uncovered(outline, self.near(bounds(outline)), self._shape)


def uncovered(outline: Outline, above: Iterable[Outline], shape: tuple[int, int]) -> Outline | None:
    """What regions lying `above` leave of an outline: the same object if they take no pixel."""
    near = [other for other in above if other.closed and bounds(other).meets(bounds(outline))]
    if not (near and outline.closed):
        return outline
    window, mask = pixels_of(outline, shape)
    grid, left = Grid.over(window), mask
    for other in () if window.empty else near:
        left = left & ~mask_on(other, grid)
    if np.array_equal(left, mask):
        return outline
    visible = zero_level(Field(grid, left - np.float32(0.5)))
    return visible and visible.with_centre(outline.centre)
