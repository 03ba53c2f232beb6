"""Whether the values of a frame are objects, and their outlines if they are."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.coerce import MAX_OBJECT, label_outlines
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline

MAX_OBJECTS_A_FRAME = 5000
MOST_FLAT_VALUES = 32  # a frame with more may be a picture
WHITES = (255, 65535)

_EDGE_WIDTH = 3  # pixels, to which resizing or smoothing blurs a mask
_FEW, _MOST = 0.05, 0.7  # shares of the pixels of such an edge that lie in flat patches, and that near


def outlines_in(location: Path, image: np.ndarray, declared: bool) -> dict[int, Outline | None]:
    """Labels that the file has `declared` as such are not suspected of being a picture."""
    marked = (image != 0) & (image == image)  # NaN is background
    objects, numbers = np.unique(image[marked], return_inverse=True)
    if not len(objects):
        return {}
    counted = np.zeros(image.shape, np.int32)
    counted[marked] = numbers + 1
    lowest, highest, many = objects[0].item(), objects[-1].item(), len(objects) > MOST_FLAT_VALUES
    if not declared and _has_soft_edges(counted, objects):
        raise ContourTrackError(
            f"{location.name} looks like a mask with soft edges: a frame has {len(objects):,} greys, and each would "
            "be an object. Threshold it to black and white."
        )
    # In a picture, unlike in labels, most pixels differ from their neighbours.
    grainy = many and not declared and ((image[:, 1:] != image[:, :-1]) & marked[:, 1:]).sum() > 0.6 * len(numbers)
    if grainy or lowest < 0 or (objects.dtype.kind == "f" and not (objects % 1 == 0).all()):
        raise ContourTrackError(
            f"{location.name} looks like an image, not labels: a frame has {len(objects):,} values from "
            f"{lowest:g} to {highest:g}. Give 0 for the background and a whole number for each object."
        )
    if highest > MAX_OBJECT:
        raise ContourTrackError(
            f"{location.name} has the object {highest:,}; the limit is {MAX_OBJECT:,}. Renumber it."
        )
    check_objects(location, len(objects))
    return {int(objects[number - 1]): outline for number, outline in label_outlines(counted).items()}


def check_objects(location: Path, count: int) -> None:
    if count > MAX_OBJECTS_A_FRAME:
        raise ContourTrackError(
            f"{location.name} has {count:,} objects on a frame; the limit is {MAX_OBJECTS_A_FRAME:,}. "
            "Keep those to track."
        )


def _has_soft_edges(counted: np.ndarray, values: np.ndarray) -> bool:
    """One value is the body, and the others make no patches of their own but line its edge."""
    from scipy.ndimage import maximum_filter

    count, white = len(values), values[-1] in WHITES
    counted = counted[Window.of_mask(counted > 0).slices]
    main = count if white else int(np.bincount(counted.ravel())[1:].argmax()) + 1
    # Below white, a few thin objects beside a thick one are likelier than a mask.
    if count < (2 if white else 4) or (values[main - 1] < MOST_FLAT_VALUES and not (values % 1).any()):
        return False
    body, edge = counted == main, (counted > 0) & (counted != main)
    if count > MOST_FLAT_VALUES and white and body.sum() > edge.sum():
        return True
    corner = counted[1:, 1:]
    flat = (corner == counted[:-1, 1:]) & (corner == counted[1:, :-1]) & (corner == counted[:-1, :-1])
    if not (flat & body[1:, 1:]).any():
        return False
    near = maximum_filter(body, 2 * _EDGE_WIDTH + 1)
    return bool((flat & edge[1:, 1:]).sum() < _FEW * edge.sum() and near[edge].mean() > _MOST)
