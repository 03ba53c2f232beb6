"""Cells in volumes through time: those that lie on top of each other are parted at the waist between them."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import depth_within_frames
from napari_contourtrack.model.outline import Outline, bounds, mask_on, outline_of_pixels
from napari_contourtrack.tracking.domains.domain import Domain
from napari_contourtrack.tracking.domains.sections import Section, Sections

_MARGIN = 0.4  # of an object's width, around it
_CORE = 0.7  # of the greatest depth in an object's cross-sections
_WAIST = 0.85  # of the thickness on both sides
_ANOTHER = 0.5  # of an object's thickness: the least that a neighbour beyond a waist has
_DIMMEST = 0.3  # of the usual contrast: a darker seam counts no more
_CHANGED = 0.05  # of a cross-section's area: what differs less stays as it was tracked


class Nuclei(Domain):
    def parted(self, volume: Sections, known: Mapping[Section, Outline]) -> dict[Section, Outline | None]:
        objects = {obj for obj, _ in known} - volume.rings.keys() - {ring.inner for ring in volume.rings.values()}
        found = {
            (obj, index): records[obj].outline
            for index, records in enumerate(volume.records)
            for obj in objects & records.keys()
        }
        outlines = {at: outline for at, outline in found.items() if outline}
        changes: dict[Section, Outline | None] = {}
        for obj in sorted(objects):
            changes |= _parted(volume, obj, outlines, {at: each for at, each in known.items() if at[0] in objects})
        return changes


def _parted(
    volume: Sections, obj: int, outlines: Mapping[Section, Outline], known: Mapping[Section, Outline]
) -> dict[Section, Outline | None]:
    """Trackers find well what is nucleus, and mix up whose it is. So all of that is shared out anew, from the cores."""
    own = Window.covering(bounds(each) for at, each in (*outlines.items(), *known.items()) if at[0] == obj)
    window = own.grown(_MARGIN * max(own.shape)) & Window.whole(volume.shape)
    tracked, carried = (_painted(each, window, len(volume.slices)) for each in (outlines, known))
    if not (inside := (tracked > 0) | (carried > 0))[carried == obj].any():
        return {}
    thickness = _thickness(inside, volume.grey(volume.slices, window))
    core = _core(carried == obj)
    rivals = _beyond_waists(thickness, core)
    for other in set(np.unique(carried).tolist()) - {0, obj}:
        rivals |= _core(carried == other)
    if not rivals.any():
        return {}

    from skimage.segmentation import watershed  # slow to import

    mask = watershed(-thickness, np.where(core, 1, 2 * rivals), mask=inside) == 1
    before, changes = tracked == obj, dict[Section, Outline | None]()
    for index in np.flatnonzero((mask != before).sum(axis=(1, 2)) > _CHANGED * before.sum(axis=(1, 2))).tolist():
        changes[obj, index] = outline_of_pixels(window, mask[index]) if mask[index].any() else None
    return changes


def _painted(outlines: Mapping[Section, Outline], window: Window, slices: int) -> np.ndarray:
    labels, grid = np.zeros((slices, *window.shape), int), Grid.over(window)
    for (obj, index), outline in outlines.items():
        if bounds(outline).meets(window):
            labels[index][mask_on(outline, grid)] = obj
    return labels


def _core(mask: np.ndarray) -> np.ndarray:
    depth = depth_within_frames(mask)
    return depth > _CORE * depth.max()


def _thickness(inside: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """It is least at a waist, and on a seam."""
    depth = depth_within_frames(inside)  # so that the step between slices need not be known
    smooth = ndimage.gaussian_filter(grey, (0, depth.max() / 3, depth.max() / 3))
    ground = np.median(smooth[~inside]) if not inside.all() else 0
    contrast = (smooth - ground) / (np.median(smooth[inside] - ground) or np.inf)
    return ndimage.gaussian_filter(depth * np.sqrt(contrast.clip(_DIMMEST, 1)), (0.4, 1, 1))


def _beyond_waists(thickness: np.ndarray, core: np.ndarray) -> np.ndarray:
    """The middle of whatever lies above and below the core, past a waist. It need not be a tracked object."""
    column = thickness * core.any(axis=0)
    profile, beyond = column.max(axis=(1, 2)), np.zeros_like(core)
    middle = int((thickness * core).max(axis=(1, 2)).argmax())
    for way in np.arange(middle, len(profile)), np.arange(middle, -1, -1):
        thickest = narrowest = profile[middle]
        for index in way:
            if narrowest < _WAIST * min(thickest, profile[index]) and profile[index] > _ANOTHER * thickest:
                beyond[index] = (column[index] > _WAIST * profile[index]) & ~core[index].any()
            elif profile[index] > thickest:
                thickest = narrowest = profile[index]
            narrowest = min(narrowest, profile[index])
    return beyond
