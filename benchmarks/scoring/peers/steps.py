"""Ways to carry a mask, which is not empty, from one frame of bytes to the next."""

from collections.abc import Callable

import cv2
import numpy as np
from skimage.color import rgb2gray
from skimage.draw import polygon2mask
from skimage.filters import gaussian
from skimage.measure import find_contours
from skimage.segmentation import active_contour, morphological_chan_vese

from benchmarks.scoring.peers.images import as_grey, grabcut, signed_distance, surroundings

Step = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

_MARGIN = 20  # pixels around the mask that a contour may move into
_SNAKE_POINTS, _FEWEST_SNAKE_POINTS = 150, 6
_FEWEST_GRABCUT_PIXELS = 30  # on each side, to fit its mixture of colours


def hold(previous: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return mask


def flow(previous: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """OpenCV's DIS optical flow. It warps the signed distance, so that moves of less than a pixel can count."""
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    sources = dis.calc(as_grey(image), as_grey(previous), None)
    sources[..., 0] += np.arange(mask.shape[1], dtype=np.float32)
    sources[..., 1] += np.arange(mask.shape[0], dtype=np.float32)[:, None]
    return cv2.remap(signed_distance(mask), sources, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE) > 0


def flow_then_grabcut(previous: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """One round of GrabCut decides a band along the border that the flow gave."""
    moved = flow(previous, image, mask)
    area = np.count_nonzero(moved)
    if area < _FEWEST_GRABCUT_PIXELS:
        return moved
    near = surroundings(moved, _MARGIN)
    if np.count_nonzero(~moved[near]) < _FEWEST_GRABCUT_PIXELS:
        return moved
    depth, reach = signed_distance(moved)[near], max(0.06 * np.sqrt(area), 2.0)
    classes = np.full(depth.shape, cv2.GC_BGD, np.uint8)
    classes[depth > -reach] = cv2.GC_PR_BGD
    classes[depth > 0] = cv2.GC_PR_FGD
    classes[depth > reach] = cv2.GC_FGD
    return _pasted(grabcut(image[near], classes, rounds=1), near, mask.shape)


def chan_vese(previous: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    near = surroundings(mask, _MARGIN)
    greys = as_grey(image)[near].astype(float)
    return _pasted(morphological_chan_vese(greys, num_iter=10, init_level_set=mask[near]), near, mask.shape)


def snake(previous: np.ndarray, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """scikit-image's active contour, from the mask's longest border."""
    near = surroundings(mask, _MARGIN)
    borders = find_contours(np.pad(mask[near], 1), 0.5)
    points = max(borders, key=len) - 1
    if len(points) < _FEWEST_SNAKE_POINTS:
        return mask
    start = points[:: len(points) // _SNAKE_POINTS or 1]
    greys = image[near] / 255 if image.ndim == 2 else rgb2gray(image[near])
    settled = active_contour(gaussian(greys, sigma=1.5), start, alpha=0.001, beta=0.01, gamma=0.05, max_num_iter=50)
    return _pasted(polygon2mask(greys.shape, settled), near, mask.shape)


def _pasted(part: np.ndarray, place: tuple[slice, ...], shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, bool)
    mask[place] = part
    return mask
