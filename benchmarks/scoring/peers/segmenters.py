"""Other ways to make a first outline from a box or clicks."""

import cv2
import numpy as np

from benchmarks.scoring.first_outlines import Prompt
from benchmarks.scoring.peers import images

_DISC = 0.1  # the radius about a click, as a share of the frame's shorter side
_MARGIN = 30  # pixels around the box, from which GrabCut learns the background


def ellipse(image: np.ndarray, prompt: Prompt) -> np.ndarray:
    """It never looks at the image: the ellipse that fills the box, or else a disc about each click inside."""
    rows, columns = np.indices(image.shape[:2], sparse=True)
    if prompt.box:
        top, left, bottom, right = prompt.box
        down = (rows - (top + bottom) / 2) / ((bottom - top + 1) / 2)
        across = (columns - (left + right) / 2) / ((right - left + 1) / 2)
        return np.hypot(down, across) <= 1
    mask = np.zeros(image.shape[:2], bool)
    for row, column in prompt.inside:
        mask |= np.hypot(rows - row, columns - column) < _DISC * min(mask.shape)
    return mask


def grabcut(image: np.ndarray, prompt: Prompt) -> np.ndarray:
    """Two rounds from the ellipse. Each click is a dot of a brush, and what lies outside the box is background."""
    guess = ellipse(image, prompt)
    allowed = np.full(guess.shape, prompt.box is None)
    if prompt.box:
        top, left, bottom, right = prompt.box
        allowed[top : bottom + 1, left : right + 1] = True
    classes = np.full(guess.shape, cv2.GC_BGD, np.uint8)
    classes[allowed] = np.where(guess[allowed], cv2.GC_PR_FGD, cv2.GC_PR_BGD)

    brush = min(guess.shape) // 100 or 1
    for row, column in prompt.inside:
        cv2.circle(classes, (column, row), brush, cv2.GC_FGD, cv2.FILLED)
    for row, column in prompt.outside:
        cv2.circle(classes, (column, row), brush, cv2.GC_BGD, cv2.FILLED)

    near, found = images.surroundings(allowed, _MARGIN), classes == cv2.GC_FGD
    found[near] = images.grabcut(images.as_bytes(image[None])[0][near], classes[near], rounds=2)
    return found
