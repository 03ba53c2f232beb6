"""How a solid's cross-sections end: they stand out less and less from what surrounds them, and shrink."""

import numpy as np

from napari_contourtrack.motion.outlined import OutlinedView

_FAINT = 0.45  # of the keyframe's distinctness: below this the outline wears away
_WITHER = 0.15  # object sizes per frame, for each unit that it is fainter
_SMALLEST = 0.22  # of the keyframe's size
_END = 0.3  # it has ended when its distinctness and half its size add up to less
_BAND, _LEAST_BAND = 0.15, 2  # around the outline: in object sizes, and in samples
LEAST_DISTINCT = 0.3  # an object that stands out less even on its keyframe cannot be seen to fade


def distinctness(by_looks: np.ndarray, view: OutlinedView) -> float:
    """How much more the inside looks like the object than a band around it does."""
    distance, band = view.distance, max(_BAND * view.place.size / view.grid.step, _LEAST_BAND)
    around = (distance < 0) & (distance > -band)
    return float(by_looks[distance > 0].mean() - (by_looks[around].mean() if around.any() else 0))


def erosion(distinct: float) -> float:
    """In object sizes per frame. Here and below, the arguments are shares of the keyframe's values."""
    return _WITHER * min(max(_FAINT - distinct, 0), 1)


def has_ended(distinct: float, size: float) -> bool:
    return size < _SMALLEST or max(distinct, 0) + size / 2 < _END
