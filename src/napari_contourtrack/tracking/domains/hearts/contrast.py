"""Whether the image shows a chamber at all. A tracker carries its outline through blank frames without a doubt."""

import numpy as np
from scipy.ndimage import binary_dilation

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.model.outline import bounds, mask_on
from napari_contourtrack.tracking.domains.sections import Sections

_BAND = 3  # pixels around the outline
_LEAST_STEP = 0.25  # between the means within and around, in standard deviations
_LEAST_RATIO = 1.25  # between those two standard deviations: texture alone can show an object


def is_seen(volume: Sections, obj: int) -> bool:
    """Over all its slices together, since a tip is often faint."""
    within, around = [], []
    for index in volume.slices:
        if outline := volume.solid(obj, index):
            window = bounds(outline).grown(_BAND)
            mask, (values,) = mask_on(outline, Grid.over(window)), volume.grey(range(index, index + 1), window)
            within.append(values[mask])
            around.append(values[binary_dilation(mask, iterations=_BAND) & ~mask])
    if not sum(map(len, within)):
        return False
    inside, outside = (np.concatenate(values, dtype=np.float64) for values in (within, around))
    low, high = sorted((inside.std(), outside.std()))
    return bool(abs(inside.mean() - outside.mean()) > _LEAST_STEP * high or high > _LEAST_RATIO * low)
