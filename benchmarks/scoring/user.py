"""A simulated user who knows the reference: the box that they drag, and where they click next."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import cv2
import numpy as np
from scipy import ndimage

Box = tuple[int, int, int, int]  # top, left, bottom, right, all of them inside it
_SLIP = 0.05  # the most by which a side of the box is off, as a share of the object's extent


class Click(NamedTuple):
    """`side` says where the point truly lies, and is the name of the argument that takes it."""

    side: Literal["inside", "outside"]
    point: tuple[int, ...]


def loose_box(true: np.ndarray, rng: np.random.Generator) -> Box:
    pixels = np.argwhere(true)
    corners = np.array([pixels.min(axis=0), pixels.max(axis=0)])
    slips = rng.uniform(-_SLIP, _SLIP, (2, 2)) * (corners[1] - corners[0])
    (top, left), (bottom, right) = np.rint(corners + slips).clip(0, np.subtract(true.shape, 1)).astype(int).tolist()
    return top, left, bottom, right


def exact_depth(mask: np.ndarray) -> np.ndarray:
    """Each pixel's distance from the nearest one that is not in the mask, or is beyond the frame."""
    return ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1]


def quick_depth(mask: np.ndarray) -> np.ndarray:
    """Within about 2% of the exact depth, and fast enough for every frame of a stack."""
    return cv2.distanceTransform(np.pad(mask.astype(np.uint8), 1), cv2.DIST_L2, cv2.DIST_MASK_5)[1:-1, 1:-1]


def peak_of(values: np.ndarray) -> tuple[int, ...]:
    return tuple(int(index) for index in np.unravel_index(values.argmax(), values.shape))


def click_on_frame(found: np.ndarray, true: np.ndarray) -> Click | None:
    """At the (row, column) that lies deepest in an error. None if there is no error."""
    return _deepest_error(found, true, exact_depth)


def click_in_stack(found: np.ndarray, true: np.ndarray) -> Click | None:
    """At the (frame, row, column) that lies deepest in an error, as seen within its frame."""
    return _deepest_error(found, true, _depth_by_frame)


def _depth_by_frame(masks: np.ndarray) -> np.ndarray:
    depths = np.zeros(masks.shape, np.float32)
    for frame, mask in enumerate(masks):
        if mask.any():
            depths[frame] = quick_depth(mask)
    return depths


def _deepest_error(found: np.ndarray, true: np.ndarray, depth: Callable[[np.ndarray], np.ndarray]) -> Click | None:
    if np.array_equal(found, true):
        return None
    missing, surplus = depth(true & ~found), depth(found & ~true)
    if missing.max() >= surplus.max():
        return Click("inside", peak_of(missing))
    return Click("outside", peak_of(surplus))
