"""From the cell network's answers to single cells."""

import cv2
import numpy as np
from scipy.special import expit

from napari_contourtrack.imaging.groups import joined_groups
from napari_contourtrack.networks.cells import CORE, INSIDE, SEAM
from napari_contourtrack.tracking.linking.regions import Region, labelled_pixels

_SEED, _FAINT_SEED = 0.0, -2.0  # log-odds of a core, and of one in a piece that has no better
# By the examples' solidity, the chance of a seam below which two cores are one cell. An arm often has a core.
_SOLIDITIES, _SEAMLESS = (0.85, 0.92), (0.35, 0.0)
_ARM = 0.5  # the most area of one, against its cell's
_LEAST_AREA = 6  # samples
_WORTHS = -1.0, 3.0


def regions_in(answers: np.ndarray, solidity: float) -> list[Region]:
    """Each core takes the samples that it reaches before another does, going downhill and across seams last."""
    from skimage.segmentation import watershed  # slow to import

    inside, core = answers[INSIDE] > 0, answers[CORE]
    count, faint = cv2.connectedComponents((inside & (core > _FAINT_SEED)).view(np.uint8), connectivity=4)
    strong = inside & (core > _SEED)
    alone = np.bincount(faint[strong], minlength=count) == 0
    seeds = cv2.connectedComponents((strong | (alone[faint] & (faint > 0))).view(np.uint8), connectivity=4)[1]
    labels = watershed(expit(answers[SEAM]) - expit(core), seeds, mask=inside, connectivity=2)
    if seamless := np.interp(solidity, _SOLIDITIES, _SEAMLESS):
        labels = _joined(labels, expit(answers[SEAM]), float(seamless))
    return [
        Region(pixels, float(np.clip(1 + core.ravel()[pixels].max(), *_WORTHS)))
        for pixels in labelled_pixels(labels).values()
        if len(pixels) >= _LEAST_AREA
    ]


def _joined(labels: np.ndarray, seam: np.ndarray, seamless: float) -> np.ndarray:
    """A small region takes the label of a large neighbour, if their common border is no seam."""
    count, keys, chances = int(labels.max()) + 1, [], []
    for here, there in (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1]):
        low, high = np.minimum(labels[here], labels[there]), np.maximum(labels[here], labels[there])
        border = (low > 0) & (low < high)
        keys.append(low[border].astype(int) * count + high[border])
        chances.append(seam[here][border])
    pairs, which = np.unique(np.concatenate(keys), return_inverse=True)
    pairs = pairs[np.bincount(which, np.concatenate(chances)) < seamless * np.bincount(which)]
    areas = np.bincount(labels.ravel())[np.array(np.divmod(pairs, count))]
    pairs = pairs[areas.min(axis=0) < _ARM * areas.max(axis=0)]
    first, second = np.divmod(pairs, count)
    return joined_groups(first, second, count)[labels]
