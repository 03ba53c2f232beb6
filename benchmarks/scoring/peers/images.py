"""The forms in which OpenCV and scikit-image want their images."""

import cv2
import numpy as np

_NOWHERE = -3.0  # so slightly outside that an object fades gradually when it is blended with an empty mask


def as_bytes(stack: np.ndarray) -> np.ndarray:
    """Other types are stretched over all but their extreme values."""
    if stack.dtype == np.uint8:
        return stack
    darkest, brightest = np.percentile(stack[:, ::4, ::4], [0.5, 99.9])
    brightness = (stack - darkest) / (brightest - darkest)
    return (255 * brightness.clip(0, 1)).astype(np.uint8)


def as_grey(image: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(image) if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)


def signed_distance(mask: np.ndarray) -> np.ndarray:
    """From the mask's border, and positive within it."""
    if not mask.any():
        return np.full(mask.shape, _NOWHERE, np.float32)
    inside = mask.astype(np.uint8)
    return _distance_to_zero(inside) - _distance_to_zero(1 - inside)


def surroundings(mask: np.ndarray, margin: int) -> tuple[slice, ...]:
    pixels = np.argwhere(mask)
    starts, stops = np.maximum(pixels.min(axis=0) - margin, 0), pixels.max(axis=0) + margin
    return tuple(map(slice, starts, stops))


def grabcut(image: np.ndarray, classes: np.ndarray, rounds: int) -> np.ndarray:
    """The foreground, from a first guess in OpenCV's four classes."""
    colour = cv2.cvtColor(image, cv2.COLOR_GRAY2RGB) if image.ndim == 2 else np.ascontiguousarray(image)
    cv2.setRNGSeed(0)
    classes, _, _ = cv2.grabCut(colour, classes.copy(), None, None, None, rounds, cv2.GC_INIT_WITH_MASK)
    return np.isin(classes, (cv2.GC_FGD, cv2.GC_PR_FGD))


def _distance_to_zero(image: np.ndarray) -> np.ndarray:
    return cv2.distanceTransform(image, cv2.DIST_L2, cv2.DIST_MASK_5)
